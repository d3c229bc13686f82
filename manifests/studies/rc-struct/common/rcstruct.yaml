# The link and receivers of dissertation section 2.5.1. The carrier and the arrays are not given there.
seed: 4021 # kept for the studies: try settings on another
link:
  waveform: {kind: ofdm, subcarriers: 1024, symbols: 20, cyclic_prefix: 160, subcarrier_spacing: 15 kHz}
  pilots: {kind: block, size: 4}
  modulation: 16qam
  antennas:
    tx: {columns: 2, polarization: dual}
    rx: {columns: 2, polarization: dual}
  channel: {kind: uma, carrier: 2.5 GHz, speed: 5 km/h}
receivers:
  RC-Struct: {kind: rc-struct}
  RCNet: {kind: rcnet}
  # The chapter's LMMSE estimate, read as its authors' only written one: each subcarrier alone.
  LMMSE per-subcarrier: {kind: lmmse, csi: per-subcarrier}
  sphere per-subcarrier: {kind: sphere, csi: per-subcarrier}
  # The other reading: LMMSE across subcarriers.
  LMMSE: {kind: lmmse, csi: pilots}
  sphere: {kind: sphere, csi: pilots}
  # The best that we have.
  LMMSE taps-dd: {kind: lmmse, csi: taps-dd}
  sphere taps-dd: {kind: sphere, csi: taps-dd}
stop: {min_slots: 16, max_slots: 16}
