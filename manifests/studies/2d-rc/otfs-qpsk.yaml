name: otfs-qpsk
description: 2D-RC against 1D-RC, the model-based detectors and OFDM, in QPSK (dissertation figure 4.10 a and c).
extends: common/otfs.yaml
sweep:
  snr_db: [5, 10, 15]
  link.waveform.variant: [rcp, cp]
receivers:
  2D-RC: {kind: rc2d}
  1D-RC: {kind: rc1d}
  # The dissertation's estimate has whole Doppler shifts (equation 4.14): its taps are periodic.
  MPA periodic: {kind: mpa, csi: &periodic {kind: spike, interpolation: periodic}}
  LSMR periodic: {kind: lsmr, csi: *periodic}
  LMMSE periodic: {kind: lmmse, csi: *periodic}
  OFDM:
    kind: lmmse
    link: {waveform: {kind: ofdm}, pilots: {kind: stairwise, overhead: 4.69 %}}
  # The other reading: the same spike, with straight lines between its readings.
  LSMR: {kind: lsmr, slots: 40, only: {variant: [cp]}}
  LMMSE: {kind: lmmse}
  # The best that we have on 2D-RC's own pilots, short of deciding the data twice.
  LMMSE taps: {kind: lmmse, csi: taps}
  LMMSE perfect: {kind: lmmse, csi: perfect}
stop: {min_slots: 256, max_slots: 256}
claims:
  - {receiver: 2D-RC, beats: 1D-RC, source: figure 4.10}
  - {receiver: 2D-RC, beats: [MPA periodic, LSMR periodic, LMMSE periodic], source: figure 4.10}
  - {receiver: 2D-RC, beats: OFDM, where: {snr_db: [5, 10]}, source: figure 4.10}
  - {receiver: 2D-RC, beats: [LSMR, LMMSE], source: "figure 4.10, other reading"}
  - {receiver: 2D-RC, beats: LMMSE taps, source: best baseline}
