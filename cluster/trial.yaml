name: trial
description: What cluster/trial.sh runs, in-process and on a cluster that loses a node.
seed: 1
link:
  waveform: {kind: ofdm, subcarriers: 64, symbols: 4, cyclic_prefix: 8, subcarrier_spacing: 15 kHz}
  pilots: {kind: block, size: 2}
  modulation: 16qam
  antennas: {tx: 2, rx: 2}
  channel: {kind: rayleigh}
sweep:
  snr_db: [5, 15]
receivers:
  ZF: {kind: zf, csi: perfect}
  own: {kind: "trial_receiver.py:Slow"}
stop: {min_slots: 400, max_slots: 400}
