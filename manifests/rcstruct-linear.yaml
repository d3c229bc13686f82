name: rcstruct-linear
description: RC-Struct on a 4×4 link at 5 km/h (dissertation figure 2.4; replay a slot at 15 or 5 dB for figures 2.6 and 2.7).
extends: common/rcstruct.yaml
sweep:
  ebn0_db: [0, 5, 10, 15]
receivers:
  RC-Struct no reservoir: {only: {ebn0_db: [5, 15]}}
  MMNet: {slots: 24, only: {ebn0_db: [5, 15]}}
stop: {min_slots: 40, max_slots: 40}
claims:
  - {receiver: RC-Struct, beats: RCNet, source: figure 2.4}
  - {receiver: RCNet, beats: [LMMSE, sphere], source: figure 2.4}
  - {receiver: RC-Struct, beats: MMNet, where: {ebn0_db: [5, 15]}, source: figure 2.4}
