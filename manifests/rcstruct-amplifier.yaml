name: rcstruct-amplifier
description: RC-Struct behind a Rapp amplifier, over the back-off (dissertation figure 2.5).
extends: common/rcstruct.yaml
link:
  amplifier: {kind: rapp, smoothness: 3, backoff_db: 6}
sweep:
  ebn0_db: [15]
  link.amplifier.backoff_db: [2, 4, 6]
receivers:
  MMNet: {slots: 8, only: {backoff_db: [4]}}
stop: {min_slots: 32, max_slots: 32}
claims:
  - {receiver: RC-Struct, beats: RCNet, source: figure 2.5}
  - {receiver: RC-Struct, beats: [LMMSE, sphere], source: figure 2.5}
  - {receiver: RC-Struct, beats: MMNet, where: {backoff_db: 4}, source: figure 2.5}
