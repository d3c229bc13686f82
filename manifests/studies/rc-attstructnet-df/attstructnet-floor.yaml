name: attstructnet-floor
description: Whether the error floor of the reservoir equalizer comes from its window or from the user's motion, in 64-QAM.
extends: common/attstructnet.yaml
link:
  modulation: 64qam
sweep:
  ebn0_db: [24]
  link.channel.speed: [0 km/h, 30 km/h]
receivers:
  RC-Struct-DF: {kind: rc-struct-df}
  window 128: {kind: rc-struct-df, window: 128}
  window 128 centred: {kind: rc-struct-df, window: 128, delay_search: window}
  LMMSE perfect: {kind: lmmse, csi: perfect}
  RC-AttStructNet-DF: null
  RC-Struct: null
  LMMSE per-subcarrier: null
  LMMSE pilots: null
  sphere pilots: null
  LMMSE interpolated: null
  sphere interpolated: null
  LMMSE taps-dd: null
  sphere taps-dd: null
claims:
  - {receiver: window 128, beats: RC-Struct-DF, by: 20 %, where: {speed: 0 km/h}, source: ablation}
  - {receiver: window 128 centred, beats: window 128, where: {speed: 0 km/h}, source: ablation}
  - {receiver: window 128 centred, beats: RC-Struct-DF, by: 20 %, where: {speed: 30 km/h}, source: ablation}
