name: attstructnet-4x4
description: RC-AttStructNet-DF on a 4×4 link at 30 km/h in three modulations (dissertation figure 3.7).
extends: common/attstructnet.yaml
sweep:
  ebn0_db: [6, 15, 24]
  link.modulation: [qpsk, 16qam, 64qam]
receivers:
  MMNet per-subcarrier: {kind: mmnet, estimate: per-subcarrier, slots: 16, only: {ebn0_db: [15], modulation: [16qam]}}
stop: {min_slots: 64, max_slots: 64}
claims:
  - {receiver: RC-AttStructNet-DF, beats: RC-Struct, source: figure 3.7}
  - {receiver: RC-AttStructNet-DF, beats: LMMSE per-subcarrier, source: figure 3.7}
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE pilots, sphere pilots], source: figure 3.7}
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE interpolated, sphere interpolated], source: "figure 3.7, other reading"}
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE taps-dd, sphere taps-dd], source: best baseline}
  - {receiver: RC-AttStructNet-DF, beats: MMNet per-subcarrier, source: figure 3.7}
