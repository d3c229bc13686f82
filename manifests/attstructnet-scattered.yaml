name: attstructnet-scattered
description: RC-AttStructNet-DF with scattered pilots, 19 % of a slot of 14 symbols (dissertation figure 3.12).
extends: common/attstructnet.yaml
link:
  waveform: {symbols: 14}
  pilots: {kind: scattered, overhead: 19 %}
sweep:
  ebn0_db: [6, 15, 24]
receivers:
  RC-AttStructNet-DF window 128: {kind: rc-attstructnet-df, window: 128, only: {ebn0_db: [24]}}
  RC-Struct: null
  MMNet: null
stop: {min_slots: 32, max_slots: 32}
claims:
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE pilots, LMMSE interpolated, sphere interpolated], source: figure 3.12}
