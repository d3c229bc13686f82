name: otfs-history
description: Weights configured from the link's own past against weights from an unrelated channel that stands still, in 16-QAM.
extends: common/otfs.yaml
link:
  modulation: 16qam
sweep:
  snr_db: [15, 25]
receivers:
  windowed random: {kind: rc2d}
  windowed configured: {kind: rc2d, weights: configured}
  windowed unrelated:
    kind: rc2d
    weights: configured
    configuration: &unrelated
      channel: {kind: tdl, profile: A, delay_spread: 300 ns, carrier: 4 GHz, speed: 0 km/h}
  vanilla random: {kind: rc2d, window: [1, 1]}
  vanilla configured: {kind: rc2d, window: [1, 1], weights: configured}
  vanilla unrelated: {kind: rc2d, window: [1, 1], weights: configured, configuration: *unrelated}
stop: {min_slots: 192, max_slots: 192}
claims:
  - {receiver: windowed unrelated, beats: windowed random, source: ablation}
  - {receiver: windowed configured, beats: windowed unrelated, source: ablation}
  - {receiver: vanilla unrelated, beats: vanilla random, by: 2 %, source: ablation}
  - {receiver: vanilla configured, beats: vanilla unrelated, source: ablation}
