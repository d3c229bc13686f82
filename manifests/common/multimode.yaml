# The uplink of Multi-Mode StructNet, section VI: 512 subcarriers share 5 MHz.
seed: 1
link:
  waveform: {kind: ofdm, subcarriers: 512, symbols: 16, cyclic_prefix: 32, subcarrier_spacing: 9765.625 Hz}
  pilots: {kind: block, size: 4}
  modulation: 16qam
  antennas: {users: 2, tx: 2, rx: {rows: 8, columns: 8}}
  channel: {kind: uma, los: false, carrier: 2.5 GHz, speed: 30 km/h}
receivers:
  Multi-Mode StructNet: {kind: multimode-structnet}
  LMMSE: {kind: lmmse, csi: ls}
  LMMSE taps: {kind: lmmse, csi: taps}
  LMMSE taps-dd: {kind: lmmse, csi: taps-dd}
  LMMSE perfect: {kind: lmmse, csi: perfect}
