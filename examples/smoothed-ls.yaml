name: smoothed-ls
description: A receiver of one's own, with a swept setting, beside LMMSE with perfect CSI.
seed: 1
link:
  waveform: {kind: ofdm, subcarriers: 128, symbols: 14, cyclic_prefix: 32, subcarrier_spacing: 30 kHz}
  pilots: {kind: block, size: 1}
  modulation: 16qam
  antennas: {tx: 1, rx: 2}
  channel: {kind: tdl, profile: A, delay_spread: 100 ns, carrier: 3.5 GHz, speed: 3 km/h}
sweep:
  snr_db: [0, 5, 10, 15]
  receivers.mine.width: [1, 9]
receivers:
  mine: {kind: "smoothed_ls.py:SmoothedLs"}
  bound: {kind: lmmse, csi: perfect}
stop: {min_slots: 128, max_slots: 128}
claims:
  - {receiver: mine, with: {width: 9}, beats: {width: 1}}
