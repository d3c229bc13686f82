name: multimode-mmnet
description: Multi-Mode StructNet against MMNet in the uplink with 16-QAM (Multi-Mode StructNet, figure 8).
extends: common/multimode.yaml
sweep:
  snr_db: [10]
receivers:
  MMNet per-subcarrier: {kind: mmnet, estimate: per-subcarrier, iterations: 2000}
  MMNet-iid per-subcarrier: {kind: mmnet-iid, estimate: per-subcarrier, iterations: 2000}
stop: {min_slots: 6, max_slots: 6}
claims:
  - {receiver: Multi-Mode StructNet, beats: [MMNet per-subcarrier, MMNet-iid per-subcarrier], source: figure 8}
