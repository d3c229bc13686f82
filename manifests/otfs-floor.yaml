name: otfs-floor
description: Whether 2D-RC's error floor comes from its window or from the user's motion, in 16-QAM.
extends: common/otfs.yaml
seed: 7
link:
  modulation: 16qam
sweep:
  snr_db: [10, 15, 20, 25]
  link.channel.speed: [0 km/h, 150 km/h]
receivers:
  2D-RC: {kind: rc2d}
  2D-RC 8 rows: {kind: rc2d, window: [8, 14]}
  LMMSE: {kind: lmmse}
stop: {min_slots: 192, max_slots: 192}
claims:
  - {receiver: 2D-RC 8 rows, beats: 2D-RC, where: {snr_db: 25}}
  - {receiver: 2D-RC, with: {speed: 0 km/h}, beats: {speed: 150 km/h}, where: {snr_db: 25}}
  - {receiver: 2D-RC 8 rows, beats: LMMSE}
