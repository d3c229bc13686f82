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
  link.modulation: [16qam, 64qam]
receivers:
  sphere taps-dd: null
stop: {min_slots: 20, max_slots: 20}
claims:
  - {receiver: RC-AttStructNet-DF, beats: RC-Struct, source: figure 3.8}
  - {receiver: RC-AttStructNet-DF, beats: LMMSE per-subcarrier, source: figure 3.8}
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE pilots, sphere pilots], source: figure 3.8}
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE interpolated, sphere interpolated], source: "figure 3.8, other reading"}
  - {receiver: RC-AttStructNet-DF, beats: LMMSE taps-dd, source: best baseline}
