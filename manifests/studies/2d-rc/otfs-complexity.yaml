name: otfs-complexity
description: Complex multiplications over the size of the slot, by table 4.2 (dissertation figure 4.14).
extends: common/otfs.yaml
link: {modulation: 16qam}
sweep:
  snr_db: [15]
  link.waveform.symbols: [7, 14, 28] # keeps the pilots at 4.69 %
receivers:
  2D-RC: {kind: rc2d}
  1D-RC: {kind: rc1d}
  MPA: {kind: mpa}
  LSMR: {kind: lsmr}
  LMMSE: {kind: lmmse}
stop: {min_slots: 4, max_slots: 4}
claims:
  - {receiver: 2D-RC, beats: [MPA, LSMR], metric: multiplications, source: figure 4.14}
  - {receiver: 1D-RC, beats: 2D-RC, metric: multiplications, source: figure 4.14}
