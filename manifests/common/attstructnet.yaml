# The link and receivers of dissertation section 3.8.1. The carrier and the arrays are not given there.
seed: 1
link:
  waveform: {kind: ofdm, subcarriers: 512, symbols: 20, cyclic_prefix: 32, subcarrier_spacing: 15 kHz}
  pilots: {kind: block, size: 4}
  modulation: 16qam
  antennas:
    tx: {columns: 2, polarization: dual}
    rx: {columns: 2, polarization: dual}
  channel: {kind: uma, carrier: 2.5 GHz, speed: 30 km/h}
receivers:
  RC-AttStructNet-DF: {kind: rc-attstructnet-df}
  RC-AttStructNet-DF no reservoir: {kind: rc-attstructnet-df, neurons: 0}
  RC-Struct: {kind: rc-struct, layers: 1, window: 32}
  MMNet: {kind: mmnet}
  LMMSE pilots: {kind: lmmse, csi: pilots}
  LMMSE interpolated: {kind: lmmse, csi: interpolated}
  sphere interpolated: {kind: sphere, csi: interpolated}
  LMMSE taps: {kind: lmmse, csi: taps}
  LMMSE taps-dd: {kind: lmmse, csi: taps-dd}
  LMMSE perfect: {kind: lmmse, csi: perfect}
