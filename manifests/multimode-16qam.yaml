name: multimode-16qam
description: The massive MIMO uplink with 16-QAM (Multi-Mode StructNet, figure 8 and table V).
extends: common/multimode-uplink.yaml
sweep:
  snr_db: [5, 10, 15, 20]
receivers:
  MMRC-DF no reservoir: {kind: mmrc, feedback: true, neurons: 0, only: {snr_db: [10, 20]}}
  standard RC with feedback: {kind: rc, feedback: true, only: {snr_db: [10]}}
  standard RC no ridge: {kind: rc, ridge: 0, only: {snr_db: [10, 20]}}
claims:
  - {receiver: Multi-Mode StructNet, beats: MMRC-DF, source: figure 8}
  - {receiver: Multi-Mode StructNet, beats: [LMMSE, LMMSE interpolated, sphere interpolated], source: figure 8}
  - {receiver: Multi-Mode StructNet, beats: MMRC-DF, by: 3 dB, at: 0.01, source: figure 8}
  - {receiver: Multi-Mode StructNet, beats: [MMNet, MMNet-iid], where: {snr_db: 10}, source: figure 8}
  - {receiver: MMRC-DF, beats: MMRC, source: figure 8}
  - {receiver: MMRC, beats: standard RC, source: figure 8}
