name: attstructnet-4x4
description: RC-AttStructNet-DF on a 4×4 link at 30 km/h in three modulations (dissertation figure 3.7, and the times of table 3.5).
extends: common/attstructnet.yaml
sweep:
  ebn0_db: [6, 15, 24]
  link.modulation: [qpsk, 16qam, 64qam]
receivers:
  RC-AttStructNet-DF no reservoir: {only: {ebn0_db: [24]}}
  MMNet: {slots: 20, only: {ebn0_db: [15]}}
stop: {min_slots: 40, max_slots: 40}
claims:
  - {receiver: RC-AttStructNet-DF, beats: RC-Struct, source: figure 3.7}
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE pilots, LMMSE interpolated, sphere interpolated], source: figure 3.7}
  - {receiver: RC-AttStructNet-DF, beats: MMNet, where: {ebn0_db: 15}, source: figure 3.7}
  - {receiver: RC-AttStructNet-DF, beats: LMMSE pilots, by: 65 %, where: {ebn0_db: 24, modulation: 64qam}, source: section 3.8.7}
  - {receiver: RC-AttStructNet-DF, beats: LMMSE interpolated, by: 57 %, where: {ebn0_db: 24, modulation: 64qam}, source: section 3.8.7}
