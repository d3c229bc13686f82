# The link of dissertation section 4.6.1.
seed: 1
link:
  waveform: {kind: otfs, variant: cp, subcarriers: 1024, symbols: 14, cyclic_prefix: 72, subcarrier_spacing: 15 kHz}
  pilots: {kind: block, size: 48}
  modulation: qpsk
  channel: {kind: cdl, profile: C, delay_spread: 10 ns, carrier: 4 GHz, speed: 150 km/h, normalize: slot}
