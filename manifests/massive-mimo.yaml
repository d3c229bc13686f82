name: massive-mimo
description: Two users with two antennas each into an 8×8 array, with LMMSE on four channel estimates and on perfect CSI.
seed: 1
link:
  waveform: {kind: ofdm, subcarriers: 512, symbols: 16, cyclic_prefix: 32, subcarrier_spacing: 15 kHz}
  pilots: {kind: block, size: 4}
  modulation: 16qam
  antennas: {users: 2, tx: 2, rx: {rows: 8, columns: 8}}
  channel: {kind: uma, carrier: 2.5 GHz, speed: 30 km/h}
sweep:
  snr_db: {from: 0, to: 15, step: 5}
receivers:
  ls: {kind: lmmse, csi: ls}
  interpolated: {kind: lmmse, csi: interpolated}
  taps: {kind: lmmse, csi: taps}
  taps-dd: {kind: lmmse, csi: taps-dd}
  perfect: {kind: lmmse, csi: perfect}
stop: {min_slots: 64, max_slots: 64}
claims:
  - {receiver: taps-dd, beats: [ls, interpolated, taps]}
