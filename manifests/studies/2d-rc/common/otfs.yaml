# The link of dissertation section 4.6.1.
seed: 4021 # kept for the studies: try settings on another
link:
  waveform: {kind: otfs, variant: cp, subcarriers: 1024, symbols: 14, cyclic_prefix: 72, subcarrier_spacing: 15 kHz}
  pilots: {kind: block, size: 48}
  modulation: qpsk
  channel: {kind: cdl, profile: C, delay_spread: 10 ns, carrier: 4 GHz, speed: 150 km/h, travel: horizontal, normalize: slot}
