# Dissertation section 3.7.1: 4 samples to estimate the channel, 996 to train and 3,000 to test.
seed: 4021 # kept for the studies: try settings on another
link:
  waveform: {kind: ofdm, subcarriers: 1, symbols: 4000, cyclic_prefix: 0}
  pilots: {kind: block, size: 1000}
  modulation: 4pam
  antennas: {tx: 2, rx: 2}
  channel: {kind: gaussian, max_condition: 1.5}
stop: {min_slots: 192, max_slots: 192}
