name: rcstruct-adaptation
description: Raw bit errors of RC-Struct with rank adaptation, link adaptation and both (dissertation figure 2.9).
extends: common/rcstruct.yaml
sweep:
  ebn0_db: [3, 15]
  link.adaptation:
    rank: {rank: true}
    link: {modulation: true}
    both: {rank: true, modulation: true}
receivers:
  sphere taps-dd: null
stop: {min_slots: 28, max_slots: 28}
claims:
  - {receiver: RC-Struct, beats: RCNet, source: figure 2.9}
  - {receiver: RC-Struct, beats: [LMMSE per-subcarrier, sphere per-subcarrier], source: figure 2.9}
  - {receiver: RC-Struct, beats: [LMMSE, sphere], source: "figure 2.9, other reading"}
  - {receiver: RC-Struct, beats: LMMSE taps-dd, source: best baseline}
