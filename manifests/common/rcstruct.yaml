# The link and receivers of dissertation section 2.5.1. The carrier and the arrays are not given there.
seed: 1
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
  RC-Struct no reservoir: {kind: rc-struct, neurons: 0}
  RCNet: {kind: rcnet}
  MMNet: {kind: mmnet}
  LMMSE: {kind: lmmse, csi: pilots}
  sphere: {kind: sphere, csi: pilots}
  LMMSE taps: {kind: lmmse, csi: taps}
  LMMSE taps-dd: {kind: lmmse, csi: taps-dd}
  LMMSE perfect: {kind: lmmse, csi: perfect}
