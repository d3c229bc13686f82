name: multimode-qpsk
description: The massive MIMO uplink with QPSK (Multi-Mode StructNet, figure 9).
extends: common/multimode-uplink.yaml
link:
  modulation: qpsk
sweep:
  snr_db: [-5, 0, 5, 10]
receivers:
  MMNet: {slots: 6, only: {snr_db: [0]}}
  MMNet-iid: {slots: 6, only: {snr_db: [0]}}
stop: {min_slots: 20, max_slots: 20}
claims:
  - {receiver: Multi-Mode StructNet, beats: MMRC-DF, source: figure 9}
  - {receiver: Multi-Mode StructNet, beats: [LMMSE, LMMSE interpolated, sphere interpolated], source: figure 9}
  - {receiver: Multi-Mode StructNet, beats: [MMNet, MMNet-iid], where: {snr_db: 0}, source: figure 9}
  - {receiver: MMRC-DF, beats: MMRC, source: figure 9}
  - {receiver: MMRC, beats: standard RC, source: figure 9}
