name: rcstruct-coded
description: Block errors of RC-Struct with both adaptations and LDPC at rate 0.3125 (dissertation table 2.3).
extends: common/rcstruct.yaml
link:
  adaptation: {rank: true, modulation: true}
  code: {kind: ldpc, rate: 0.3125, length: 2048, decoder: min-sum}
sweep:
  ebn0_db: [15]
receivers:
  RCNet: null
  LMMSE per-subcarrier: null
  sphere per-subcarrier: null
  LMMSE: null
  sphere: null
  LMMSE taps-dd: null
  sphere taps-dd: null
stop: {min_slots: 48, max_slots: 48, metric: bler}
claims:
  - {receiver: RC-Struct, below: 10 %, metric: bler, source: table 2.3}
