# The uplink of Multi-Mode StructNet, section VI: 512 subcarriers share 5 MHz.
seed: 4021 # kept for the studies: try settings on another
link:
  waveform: {kind: ofdm, subcarriers: 512, symbols: 16, cyclic_prefix: 32, subcarrier_spacing: 9765.625 Hz}
  pilots: {kind: block, size: 4}
  modulation: 16qam
  antennas: {users: 2, tx: 2, rx: {rows: 8, columns: 8}}
  channel: {kind: uma, los: false, carrier: 2.5 GHz, speed: 30 km/h}
receivers:
  Multi-Mode StructNet: {kind: multimode-structnet}
  LMMSE per-subcarrier: {kind: lmmse, csi: per-subcarrier} # equations 3 and 5
  LMMSE taps-dd: {kind: lmmse, csi: taps-dd}
stop: {min_slots: 16, max_slots: 16}
