name: otfs-floor
description: Whether 2D-RC's error floor comes from its window or from the user's motion, in 16-QAM.
extends: common/otfs.yaml
link:
  modulation: 16qam
sweep:
  snr_db: [10, 15, 20, 25]
  link.channel.speed: [0 km/h, 150 km/h]
receivers:
  2D-RC: {kind: rc2d}
  2D-RC 8 rows: {kind: rc2d, window: [8, 14]}
  2D-RC no reservoir: {kind: rc2d, neurons: 0}
  LMMSE perfect: {kind: lmmse, csi: perfect}
stop: {until: claims, min_slots: 64, max_slots: 128}
claims:
  - {receiver: 2D-RC 8 rows, beats: 2D-RC, by: 25 %, where: {snr_db: 25}, source: ablation}
  - {receiver: 2D-RC, beats: 2D-RC no reservoir, by: 2 %, source: ablation}
