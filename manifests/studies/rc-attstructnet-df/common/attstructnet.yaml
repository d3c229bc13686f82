# The link and receivers of dissertation section 3.8.1. The carrier and the arrays are not given there.
seed: 4021 # kept for the studies: try settings on another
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
  RC-Struct: {kind: rc-struct, layers: 1, window: 32}
  # The chapter's LMMSE-CSI and LMMSE-Interpolation are read as per-subcarrier and pilots, whose
  # errors differ about as much as it reports. The other reading takes pilots and interpolated.
  LMMSE per-subcarrier: {kind: lmmse, csi: per-subcarrier}
  LMMSE pilots: {kind: lmmse, csi: pilots}
  sphere pilots: {kind: sphere, csi: pilots}
  LMMSE interpolated: {kind: lmmse, csi: interpolated}
  sphere interpolated: {kind: sphere, csi: interpolated}
  # The best that we have.
  LMMSE taps-dd: {kind: lmmse, csi: taps-dd}
  sphere taps-dd: {kind: sphere, csi: taps-dd}
stop: {min_slots: 24, max_slots: 24}
