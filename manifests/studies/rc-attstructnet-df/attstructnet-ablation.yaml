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
  RC-Struct-DF no reservoir: {kind: rc-struct-df, neurons: 0}
  LMMSE per-subcarrier: null
  LMMSE pilots: null
  sphere pilots: null
  LMMSE interpolated: null
  sphere interpolated: null
  LMMSE taps-dd: null
  sphere taps-dd: null
claims: # A gain that a figure could show is read as at least 2 %.
  - {receiver: RC-Struct-DF, beats: RC-Struct, source: figure 3.10}
  - {receiver: RC-StructNet-DF, beats: RC-Struct-DF, by: 2 %, source: figure 3.10}
  - {receiver: RC-AttStructNet-DF, beats: RC-StructNet-DF, by: 2 %, source: figure 3.10}
  - {receiver: RC-Struct-DF, beats: RC-Struct-DF no reservoir, by: 2 %, source: ablation}
