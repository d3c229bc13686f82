description: OTFS at 500 km/h over paths with one Doppler shift each, against Thaj and Viterbo.
seed: 1
link:  # They pad each block with 4 zeros where this link has a prefix.
  waveform: {kind: otfs, subcarriers: 64, symbols: 16, cyclic_prefix: 4, subcarrier_spacing: 15 kHz}
  channel: {kind: paths, profile: EVA, carrier: 4 GHz, speed: 500 km/h, on_grid: delay}
sweep:
  snr_db: [5, 10, 15]
receivers:
  LMMSE: {kind: lmmse, csi: perfect}
stop: {min_slots: 1000, max_slots: 1000}
expect:  # Each margin holds the error of their 1,000 frames, and that of reading their figure.
  - source: &readme "tharaj90/OTFS-MRC-detection-MATLAB-package, the last figure of its readme"
    where: {snr_db: 5}
    value: 0.095
    margin: 0.01
  - {source: *readme, where: {snr_db: 10}, value: 0.032, margin: 0.005}
  - {source: *readme, where: {snr_db: 15}, value: 0.0033, margin: 0.001}
