name: multimode-qpsk
description: The massive MIMO uplink with QPSK (Multi-Mode StructNet, figure 9).
extends: common/multimode-uplink.yaml
link:
  modulation: qpsk
sweep:
  snr_db: [-5, 5]
claims:
  - {receiver: Multi-Mode StructNet, beats: MMRC-DF, source: figure 9}
  - {receiver: MMRC-DF, beats: MMRC, source: figure 9}
  - {receiver: MMRC, beats: standard RC no ridge, source: figure 9}
  - {receiver: Multi-Mode StructNet, beats: LMMSE per-subcarrier, source: figure 9}
  - {receiver: Multi-Mode StructNet, beats: [LMMSE interpolated, sphere interpolated], source: figure 9}
  - {receiver: Multi-Mode StructNet, beats: [LMMSE pilots, sphere pilots], source: "figure 9, other reading"}
  - {receiver: MMRC, beats: standard RC, source: "figure 9, other reading"}
  - {receiver: Multi-Mode StructNet, beats: LMMSE taps-dd, source: best baseline}
