name: attstructnet-ablation
description: Feedback, the parameter-estimation layer and attention, added one by one, in 64-QAM (dissertation figure 3.10).
extends: common/attstructnet.yaml
link:
  modulation: 64qam
sweep:
  ebn0_db: [12, 24]
receivers:
  RC-StructNet-DF: {kind: rc-structnet-df}
  RC-Struct-DF: {kind: rc-struct-df}
  RC-DF: {kind: rc, feedback: true}
  RC-Struct-DF window 128: {kind: rc-struct-df, window: 128, only: {ebn0_db: [24]}}
  RC-Struct-DF forgetting 0.998: {kind: rc-struct-df, forgetting: 0.998, only: {ebn0_db: [24]}}
  MMNet: null
  LMMSE pilots: null
  LMMSE interpolated: null
  sphere interpolated: null
stop: {min_slots: 56, max_slots: 56}
claims:
  - {receiver: RC-Struct-DF, beats: RC-Struct, source: figure 3.10}
  - {receiver: RC-StructNet-DF, beats: RC-Struct-DF, source: figure 3.10}
  - {receiver: RC-AttStructNet-DF, beats: RC-StructNet-DF, source: figure 3.10}
