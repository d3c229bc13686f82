name: sionna-k-best
description: Sionna's K-best detector between LMMSE and the exact sphere decoder, with perfect CSI.
seed: 1
link:
  waveform: {kind: ofdm, subcarriers: 16, symbols: 4, cyclic_prefix: 0}
  modulation: 16qam
  antennas: {tx: 4, rx: 4}
  channel: {kind: rayleigh}
sweep:
  snr_db: [10, 15, 20]
receivers:
  K-best: {kind: "sionna_k_best.py:KBest", k: 16}
  LMMSE: {kind: lmmse, csi: perfect}
  ML: {kind: sphere, csi: perfect}
stop: {min_slots: 256, max_slots: 256}
claims:
  - {receiver: K-best, beats: LMMSE}
