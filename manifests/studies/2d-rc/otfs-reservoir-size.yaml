name: otfs-reservoir-size
description: Training and validation NMSE of 2D-RC over neurons and window (dissertation figures 4.8 and 4.9).
extends: common/otfs.yaml
sweep:
  snr_db: [15]
  receivers.2D-RC.neurons: [0, 6, 16, 48]
  receivers.2D-RC.window: {1x1: [1, 1], 4x14: [4, 14], 8x14: [8, 14], 16x14: [16, 14]}
receivers:
  2D-RC: {kind: rc2d}
stop: {until: claims, min_slots: 48, max_slots: 64}
claims:
  - {receiver: 2D-RC, with: {neurons: 48}, beats: {neurons: 6}, where: {window: 4x14}, metric: training_nmse, source: figure 4.8}
  - {receiver: 2D-RC, with: {window: 16x14}, beats: {window: 4x14}, where: {neurons: 6}, metric: training_nmse, source: figure 4.8}
  - {receiver: 2D-RC, with: {window: 4x14}, beats: {window: 1x1}, where: {neurons: 6}, metric: validation_nmse, source: figure 4.9}
  - {receiver: 2D-RC, with: {window: 4x14}, beats: {window: 16x14}, where: {neurons: 6}, metric: validation_nmse, source: figure 4.9}
  - {receiver: 2D-RC, with: {neurons: 6}, beats: {neurons: 48}, where: {window: 4x14}, metric: validation_nmse, source: figure 4.9}
