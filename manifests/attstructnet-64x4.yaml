name: attstructnet-64x4
description: RC-AttStructNet-DF for two users of two antennas into an 8×8 array (dissertation figure 3.8).
extends: common/attstructnet.yaml
link:
  antennas:
    tx: {columns: 2, polarization: single}
    rx: {rows: 8, columns: 8, polarization: single}
    users: 2
sweep:
  ebn0_db: [0, 9]
  link.modulation: [qpsk, 16qam, 64qam]
receivers:
  RC-AttStructNet-DF no reservoir: {only: {ebn0_db: [9], modulation: [16qam]}}
  MMNet: {slots: 10, only: {ebn0_db: [9]}}
stop: {min_slots: 20, max_slots: 20}
claims:
  - {receiver: RC-AttStructNet-DF, beats: RC-Struct, source: figure 3.8}
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE pilots, LMMSE interpolated, sphere interpolated], source: figure 3.8}
  - {receiver: RC-AttStructNet-DF, beats: MMNet, where: {ebn0_db: 9}, source: figure 3.8}
