name: attstructnet-readings
description: The largest gains reported for RC-AttStructNet-DF, on two channels and with two memories (dissertation section 3.8.7).
extends: common/attstructnet.yaml
link:
  modulation: 64qam
sweep:
  ebn0_db: [24]
  link.channel: # The chapter names no scenario. CDL-C was the best for it of six tried on other slots.
    UMa: {kind: uma}
    CDL-C: {kind: cdl, profile: C, delay_spread: 30 ns}
receivers:
  # Equation 3.15 sums over one symbol. The default forgetting remembers about four.
  RC-AttStructNet-DF short memory: {kind: rc-attstructnet-df, forgetting: 0.995}
  RC-Struct: null
  sphere pilots: null
  sphere interpolated: null
  sphere taps-dd: null
stop: {min_slots: 48, max_slots: 48}
claims:
  - {receiver: RC-AttStructNet-DF, beats: LMMSE per-subcarrier, by: 65 %, where: {channel: UMa}, source: section 3.8.7}
  - {receiver: RC-AttStructNet-DF, beats: LMMSE pilots, by: 57 %, where: {channel: UMa}, source: section 3.8.7}
  - {receiver: RC-AttStructNet-DF short memory, beats: LMMSE per-subcarrier, by: 65 %, where: {channel: UMa}, source: "section 3.8.7, other reading"}
  - {receiver: RC-AttStructNet-DF short memory, beats: LMMSE pilots, by: 57 %, where: {channel: UMa}, source: "section 3.8.7, other reading"}
  - {receiver: RC-AttStructNet-DF, beats: LMMSE per-subcarrier, by: 65 %, where: {channel: CDL-C}, source: "section 3.8.7, other reading"}
  - {receiver: RC-AttStructNet-DF, beats: LMMSE pilots, by: 57 %, where: {channel: CDL-C}, source: "section 3.8.7, other reading"}
  - {receiver: RC-AttStructNet-DF short memory, beats: LMMSE per-subcarrier, by: 65 %, where: {channel: CDL-C}, source: "section 3.8.7, other reading"}
  - {receiver: RC-AttStructNet-DF short memory, beats: LMMSE pilots, by: 57 %, where: {channel: CDL-C}, source: "section 3.8.7, other reading"}
  - {receiver: RC-AttStructNet-DF short memory, beats: [LMMSE per-subcarrier, LMMSE pilots], source: "figure 3.7, other reading"}
  - {receiver: RC-AttStructNet-DF short memory, beats: LMMSE taps-dd, source: best baseline}
