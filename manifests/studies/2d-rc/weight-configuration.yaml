name: weight-configuration
description: Vanilla and windowed 2D-RC with random and configured weights, on CDL-C and CDL-A (dissertation chapter 5).
extends: common/otfs.yaml
seed: 1
link: {channel: {travel: sphere}}
sweep:
  snr_db: [10, 15, 20]
  link.channel.profile: [C, A]
receivers:
  vanilla random: {kind: rc2d, window: [1, 1]}
  vanilla configured: {kind: rc2d, window: [1, 1], weights: configured}
  windowed random: {kind: rc2d}
  windowed configured: {kind: rc2d, weights: configured}
  windowed no reservoir: {kind: rc2d, neurons: 0}
  LMMSE perfect: {kind: lmmse, csi: perfect}
stop: {min_slots: 128, max_slots: 128}
claims:
  - {receiver: vanilla configured, beats: vanilla random, source: figures 5.4 and 5.6}
  - {receiver: windowed configured, beats: [windowed random, vanilla configured], source: figures 5.4 and 5.6}
  - {receiver: windowed random, beats: vanilla random, source: figures 5.4 and 5.6}
