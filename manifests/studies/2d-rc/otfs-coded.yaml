name: otfs-coded
description: Block errors of the OTFS receivers with LDPC at rate 0.3125 (dissertation figure 4.12).
extends: common/otfs.yaml
link:
  code: {kind: ldpc, rate: 0.3125, length: 2048, decoder: min-sum}
sweep:
  snr_db: {from: -1, to: 4, step: 1}
receivers:
  2D-RC: {kind: rc2d}
  # The dissertation's estimate has whole Doppler shifts (equation 4.14): its taps are periodic.
  MPA periodic: {kind: mpa, csi: &periodic {kind: spike, interpolation: periodic}}
  LSMR periodic: {kind: lsmr, csi: *periodic}
  LMMSE periodic: {kind: lmmse, csi: *periodic}
  LMMSE taps: {kind: lmmse, csi: taps}
  LMMSE perfect: {kind: lmmse, csi: perfect}
stop: {min_slots: 128, max_slots: 128, metric: bler}
claims:
  - {receiver: 2D-RC, beats: [MPA periodic, LSMR periodic, LMMSE periodic], by: 0 dB, at: 0.1, metric: bler, source: figure 4.12}
  - {receiver: 2D-RC, beats: [MPA periodic, LSMR periodic, LMMSE periodic], by: 2 dB, at: 0.1, metric: bler, source: figure 4.12}
  - {receiver: 2D-RC, beats: LMMSE taps, by: 0 dB, at: 0.1, metric: bler, source: best baseline}
