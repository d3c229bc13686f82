# The link and the estimators of dissertation section 6.3.
seed: 4021 # kept for the studies: try settings on another
link:
  waveform: {kind: ofdm, subcarriers: 512, symbols: 14, cyclic_prefix: 16, subcarrier_spacing: 15 kHz}
  pilots: {kind: scattered}
  modulation: qpsk
  antennas: {tx: {polarization: dual}, rx: {polarization: dual}}
  channel: {kind: uma, los: false, carrier: 2.5 GHz, speed: 30 km/h}
sweep:
  ebn0_db: [-5, 15]
receivers:
  StructNet-CE: {kind: lmmse, csi: structnet-ce}
  # The chapter does not say whether RLS restarts in each symbol. Forgetting stands for that reading.
  StructNet-CE forgetting: {kind: lmmse, csi: {kind: structnet-ce, forgetting: 0.999}}
  # The baselines of section 6.3.2.
  LS linear: {kind: lmmse, csi: {kind: ls, over_time: linear}}
  em-LMMSE: {kind: lmmse, csi: {kind: empirical, past_channels: estimated}}
  LS-RLS from LS: {kind: lmmse, csi: {kind: rls, start: ls, forgetting: 1}}
  # Ours.
  LS: {kind: lmmse, csi: ls}
  LS-RLS: {kind: lmmse, csi: rls}
  taps: {kind: lmmse, csi: taps}
  taps-dd: {kind: lmmse, csi: taps-dd}
  perfect CSI: {kind: lmmse, csi: perfect}
stop: {min_slots: 32, max_slots: 32}
