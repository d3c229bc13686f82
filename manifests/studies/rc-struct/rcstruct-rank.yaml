name: rcstruct-rank
description: Condition numbers with and without rank adaptation, and the share of each rank (dissertation figures 2.8 and 2.10).
extends: common/rcstruct.yaml
link:
  adaptation: {rank: true, modulation: true}
sweep:
  ebn0_db: [0, 3, 6]
  link.adaptation.rank: [false, true]
receivers:  # These are statistics of the link, so one cheap receiver is enough.
  RC-Struct: null
  RCNet: null
  LMMSE per-subcarrier: null
  sphere per-subcarrier: null
  LMMSE: null
  sphere: null
  LMMSE taps-dd: null
  sphere taps-dd: null
  LMMSE perfect: {kind: lmmse, csi: perfect}
stop: {min_slots: 64, max_slots: 64}
claims:
  # Section 2.5.6 reports a lowered rank from 0 to 6 dB. At full rank nothing can change.
  - {receiver: LMMSE perfect, with: {rank: true}, beats: {rank: false}, metric: condition_after, source: figure 2.8}
