# The grid and channel of dissertation section 3.8.1, with two streams, so that two antennas are spare.
seed: 17
link:
  waveform: {kind: ofdm, subcarriers: 512, symbols: 20, cyclic_prefix: 32, subcarrier_spacing: 15 kHz}
  pilots: {kind: block, size: 4}
  modulation: 16qam
  antennas:
    tx: {polarization: dual}
    rx: {columns: 2, polarization: dual}
  channel: {kind: uma, carrier: 2.5 GHz, speed: 30 km/h, normalize: slot}
sweep:
  snr_db: [20]
receivers:
  RC-Struct: {kind: rc-struct, layers: 1, window: 32}
  RC-Struct-DF: {kind: rc-struct-df}
  LMMSE interpolated: {kind: lmmse, csi: interpolated, track_phase: false}
  LMMSE taps-dd: {kind: lmmse, csi: taps-dd, track_phase: false}
  LMMSE compensated: {kind: lmmse, csi: taps-dd, whiten: true, cancel_distortion: true}
  sphere compensated: {kind: sphere, csi: taps-dd, whiten: true, cancel_distortion: true}
stop: {min_slots: 24, max_slots: 24}
