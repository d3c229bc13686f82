name: rcstruct-rank
description: Condition numbers with and without rank adaptation, and the share of each rank (dissertation figures 2.8 and 2.10).
extends: common/rcstruct.yaml
link:
  adaptation: {rank: true, modulation: true}
sweep:
  ebn0_db: [0, 3, 6, 15]
  link.adaptation.rank: [false, true]
receivers:  # These are statistics of the link, so one cheap receiver is enough.
  RC-Struct: null
  RC-Struct no reservoir: null
  RCNet: null
  MMNet: null
  LMMSE: null
  sphere: null
  LMMSE taps: null
  LMMSE taps-dd: null
stop: {min_slots: 64, max_slots: 64}
claims:
  # Section 2.5.6 reports a lowered rank from 0 to 6 dB. At full rank nothing can change.
  - {receiver: LMMSE perfect, with: {rank: true}, beats: {rank: false}, metric: condition_after, where: {ebn0_db: [0, 3, 6]}, source: figure 2.8}
