name: otfs-qpsk
description: 2D-RC against 1D-RC, the model-based detectors and OFDM, in QPSK (dissertation figure 4.10 a and c).
extends: common/otfs.yaml
sweep:
  snr_db: [5, 10, 15, 20]
  link.waveform.variant: [rcp, cp]
receivers:
  2D-RC: {kind: rc2d}
  2D-RC no reservoir: {kind: rc2d, neurons: 0}
  1D-RC: {kind: rc1d}
  1D-RC no reservoir: {kind: rc1d, neurons: 0}
  MPA: {kind: mpa}
  LSMR: {kind: lsmr}
  LMMSE: {kind: lmmse}
  LMMSE periodic: {kind: lmmse, csi: {kind: spike, interpolation: periodic}}
  LMMSE perfect: {kind: lmmse, csi: perfect}
  OFDM: &ofdm
    kind: lmmse
    link: {waveform: {kind: ofdm}, pilots: {kind: stairwise, overhead: 4.69 %}}
  OFDM taps: {<<: *ofdm, csi: taps}
  OFDM taps-dd: {<<: *ofdm, csi: taps-dd}
  OFDM perfect: {<<: *ofdm, csi: perfect}
stop: {min_slots: 160, max_slots: 160}
claims:
  - {receiver: 2D-RC, beats: [1D-RC, MPA, LSMR, LMMSE, LMMSE periodic, OFDM], source: figure 4.10}
  - {receiver: MPA, beats: OFDM, where: {snr_db: [5, 10]}, source: figure 4.10}
  - {receiver: LSMR, beats: OFDM, where: {snr_db: [5, 10]}, source: figure 4.10}
  - {receiver: LMMSE, beats: OFDM, where: {snr_db: [5, 10]}, source: figure 4.10}
  - {receiver: 1D-RC, beats: OFDM, where: {snr_db: [5, 10]}, source: figure 4.10}
