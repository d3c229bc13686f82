name: mimo-4x4
description: The classical detectors and channel estimators on a 4×4 urban macro link at 30 km/h.
seed: 1
link:
  waveform: {kind: ofdm, subcarriers: 512, symbols: 20, cyclic_prefix: 32, subcarrier_spacing: 15 kHz}
  pilots: {kind: block, size: 4}
  modulation: 16qam
  antennas:
    tx: {columns: 2, polarization: dual}
    rx: {columns: 2, polarization: dual}
  channel: {kind: uma, carrier: 2.5 GHz, speed: 30 km/h}
sweep:
  snr_db: {from: 10, to: 30, step: 5}
receivers:
  LMMSE ls: {kind: lmmse, csi: ls}
  LMMSE interpolated: {kind: lmmse, csi: interpolated}
  LMMSE taps: {kind: lmmse, csi: taps}
  LMMSE taps-dd: {kind: lmmse, csi: taps-dd}
  LMMSE perfect: {kind: lmmse, csi: perfect}
  ZF perfect: {kind: zf, csi: perfect}
  sphere perfect: {kind: sphere, csi: perfect}
stop: {min_slots: 64, max_slots: 64}
claims:
  - {receiver: LMMSE taps-dd, beats: [LMMSE ls, LMMSE interpolated, LMMSE taps]}
  - {receiver: sphere perfect, beats: LMMSE perfect, where: {snr_db: [25, 30]}}
