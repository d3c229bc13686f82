name: rcstruct-adaptation
description: Raw bit errors of RC-Struct with rank adaptation, link adaptation and both (dissertation figure 2.9).
extends: common/rcstruct.yaml
sweep:
  ebn0_db: [3, 9, 15]
  link.adaptation:
    rank: {rank: true}
    link: {modulation: true}
    both: {rank: true, modulation: true}
receivers:
  RC-Struct no reservoir: {only: {ebn0_db: [9]}}
  MMNet: {slots: 6, only: {ebn0_db: [9]}}
stop: {min_slots: 16, max_slots: 16}
claims:
  - {receiver: RC-Struct, beats: RCNet, source: figure 2.9}
  - {receiver: RC-Struct, beats: [LMMSE, sphere], source: figure 2.9}
  - {receiver: RC-Struct, beats: MMNet, where: {ebn0_db: 9}, source: figure 2.9}
