name: multimode-confusion
description: Which symbols MMRC-DF mistakes for which, at 15 dB (Multi-Mode StructNet, figure 13).
extends: common/multimode.yaml
confusion: true
sweep:
  snr_db: [15]
receivers:
  Multi-Mode StructNet: null
  MMRC-DF: {kind: mmrc, feedback: true}
  LMMSE per-subcarrier: null
  LMMSE taps-dd: null
stop: {min_slots: 128, max_slots: 128}
claims:
  - {receiver: MMRC-DF, above: 90 %, metric: neighbour_share, source: figure 13}
