name: otfs-configuration
description: Random and configured 2D-RC against MPA and LSMR, in QPSK and 16-QAM (dissertation figures 5.4 to 5.7).
extends: common/otfs.yaml
sweep:
  snr_db: [10, 20]
  link.channel.profile: [C, A]
  link.modulation: [qpsk, 16qam]
receivers:
  vanilla random: {kind: rc2d, window: [1, 1]}
  vanilla configured: {kind: rc2d, window: [1, 1], weights: configured}
  windowed random: {kind: rc2d}
  windowed configured: {kind: rc2d, weights: configured}
  # The dissertation's estimate has whole Doppler shifts (equation 4.14): its taps are periodic.
  MPA periodic: {kind: mpa, csi: &periodic {kind: spike, interpolation: periodic}}
  LSMR periodic: {kind: lsmr, csi: *periodic}
  LMMSE taps: {kind: lmmse, csi: taps}
stop: {min_slots: 80, max_slots: 80}
claims:
  - {receiver: vanilla configured, beats: vanilla random, source: figures 5.4 to 5.7}
  - {receiver: windowed configured, beats: windowed random, source: figures 5.4 to 5.7}
  - {receiver: windowed configured, beats: vanilla configured, source: figures 5.4 to 5.7}
  - {receiver: windowed configured, beats: [MPA periodic, LSMR periodic], source: figures 5.4 to 5.7}
  - {receiver: windowed configured, beats: LMMSE taps, source: best baseline}
