name: multimode-mrt
description: The downlink with maximum ratio transmission, one stream for each user antenna (Multi-Mode StructNet, figure 11).
extends: common/multimode.yaml
link:
  direction: downlink
  modulation: qpsk
  antennas: {tx: {rows: 8, columns: 8}, rx: {rows: 2, columns: 2}}
  precoding: {kind: mrt}
sweep:
  snr_db: [-5, 15]
  link.antennas.rx: {2x2: {rows: 2, columns: 2}, 1x3: {rows: 1, columns: 3}, 1x1: {rows: 1, columns: 1}}
receivers:
  Multi-Mode StructNet BD:
    kind: multimode-structnet
    link: {precoding: {kind: bd}, streams: 2, antennas: {rx: {rows: 3, columns: 3}}}
    only: {snr_db: [-5]}
stop: {min_slots: 48, max_slots: 48}
claims:
  - {receiver: Multi-Mode StructNet, beats: LMMSE per-subcarrier, source: figure 11}
  - {receiver: Multi-Mode StructNet BD, beats: Multi-Mode StructNet, source: figures 10 and 11}
  - {receiver: Multi-Mode StructNet, beats: LMMSE taps-dd, source: best baseline}
