name: attstructnet-scattered
description: RC-AttStructNet-DF with scattered pilots, 19 % of a slot of 14 symbols (dissertation figure 3.12).
extends: common/attstructnet.yaml
link:
  waveform: {symbols: 14}
  pilots: {kind: scattered, overhead: 19 %}
sweep:
  ebn0_db: [6, 15, 24]
receivers:
  RC-Struct: null
  LMMSE per-subcarrier: null
  sphere taps-dd: null
claims:
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE pilots, sphere pilots], source: figure 3.12}
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE interpolated, sphere interpolated], source: "figure 3.12, other reading"}
  - {receiver: RC-AttStructNet-DF, beats: LMMSE taps-dd, source: best baseline}
