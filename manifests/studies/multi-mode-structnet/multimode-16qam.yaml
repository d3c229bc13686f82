name: multimode-16qam
description: The massive MIMO uplink with 16-QAM (Multi-Mode StructNet, figure 8).
extends: common/multimode-uplink.yaml
sweep:
  snr_db: [5, 10, 15]
receivers:
  Multi-Mode StructNet: {slots: 48}
  MMRC-DF: {slots: 48}
  # Table V counts one classifier for all streams; the equations give each stream its own.
  StructNet per stream: {kind: multimode-structnet, classifier_per_stream: true}
  MMRC-DF joint: {kind: mmrc, feedback: true, decision: joint}
stop: {min_slots: 24, max_slots: 24}
claims: # The paper names no BER for its gain of 3 dB. All these curves reach 0.03.
  - {receiver: Multi-Mode StructNet, beats: MMRC-DF, source: figure 8}
  - {receiver: MMRC-DF, beats: MMRC, source: figure 8}
  - {receiver: MMRC, beats: standard RC no ridge, source: figure 8}
  - {receiver: Multi-Mode StructNet, beats: LMMSE per-subcarrier, source: figure 8}
  - {receiver: Multi-Mode StructNet, beats: [LMMSE interpolated, sphere interpolated], source: figure 8}
  - {receiver: Multi-Mode StructNet, beats: [LMMSE pilots, sphere pilots], source: "figure 8, other reading"}
  - {receiver: MMRC, beats: standard RC, source: "figure 8, other reading"}
  - {receiver: Multi-Mode StructNet, beats: LMMSE taps-dd, source: best baseline}
  - {receiver: Multi-Mode StructNet, beats: MMRC-DF, by: 3 dB, at: 0.03, source: figure 8}
  - {receiver: StructNet per stream, beats: MMRC-DF, by: 3 dB, at: 0.03, source: "figure 8, other reading"}
  - {receiver: MMRC-DF joint, beats: MMRC-DF, by: 0.5 dB, at: 0.03, source: ablation}
