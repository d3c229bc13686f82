name: multimode-bd
description: The downlink with block diagonalization from estimated CSI (Multi-Mode StructNet, figure 10).
extends: common/multimode.yaml
link:
  direction: downlink
  modulation: qpsk
  antennas: {tx: {rows: 8, columns: 8}, rx: {rows: 3, columns: 3}}
  streams: 2
  precoding: {kind: bd}
sweep:
  snr_db: [-10, -5]
  link.antennas.rx: {3x3: {rows: 3, columns: 3}, 4x4: {rows: 4, columns: 4}}
receivers:
  MMRC-DF: {kind: mmrc, feedback: true}
  MMRC: {kind: mmrc}
stop: {min_slots: 40, max_slots: 40}
claims:
  - {receiver: Multi-Mode StructNet, beats: [MMRC-DF, MMRC], source: figure 10}
  - {receiver: Multi-Mode StructNet, beats: LMMSE per-subcarrier, source: figure 10}
  - {receiver: Multi-Mode StructNet, with: {rx: 4x4}, beats: {rx: 3x3}, source: figure 10}
  - {receiver: Multi-Mode StructNet, beats: LMMSE taps-dd, source: best baseline}
