name: memory
description: A learned and a classical receiver with and without a memory of earlier slots, on fewer and fewer pilots.
seed: 4021 # kept for the studies: try settings on another
link:
  waveform: {kind: ofdm, subcarriers: 256, symbols: 14, cyclic_prefix: 18, subcarrier_spacing: 15 kHz}
  pilots: {kind: stairwise, overhead: 2.3 %}
  modulation: 16qam
  antennas: {tx: 2, rx: 4}
  channel: {kind: tdl, profile: C, delay_spread: 300 ns, carrier: 3.5 GHz, speed: 3 km/h}
  sequence: {slots: 8}
sweep:
  snr_db: [14]
  link.channel.speed: [3 km/h, 30 km/h]
  link.pilots.overhead: [2.3 %, 4.7 %, 12.5 %] # 6, 12 and 32 subcarriers of each symbol
receivers:
  learned: {kind: rc-struct-df, window: 16}
  learned short memory: {kind: rc-struct-df, window: 16, memory: 0.5}
  learned long memory: {kind: rc-struct-df, window: 16, memory: 3}
  classical: {kind: lmmse, csi: taps-dd}
  classical memory: {kind: lmmse, csi: {kind: taps-dd, memory: 4}}
  perfect CSI: {kind: lmmse, csi: perfect}
stop: {min_slots: 20, max_slots: 20}
claims:
  - {receiver: classical memory, beats: classical}
  - {receiver: learned long memory, beats: learned, where: {speed: 3 km/h}}
  - {receiver: learned short memory, beats: learned, where: {speed: 30 km/h}}
  - {receiver: classical, beats: learned}
  - {receiver: classical, beats: [learned short memory, learned long memory]}
  - {receiver: classical memory, beats: [learned short memory, learned long memory]}
  - {receiver: classical memory, beats: perfect CSI, by: -50 %, where: {overhead: 2.3 %}}
