# The link and the estimators of dissertation section 6.3.
seed: 1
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
  LS: {kind: lmmse, csi: ls}
  empirical LMMSE: {kind: lmmse, csi: empirical}
  LS-RLS: {kind: lmmse, csi: rls}
  ReEsNet:
    kind: lmmse
    csi:
      kind: reesnet
      training_link:
        antennas: {tx: 1, rx: {polarization: dual}}
        channel: {kind: umi, los: false, carrier: 2.5 GHz, speed: 5 km/h}
  taps: {kind: lmmse, csi: taps}
  taps-dd: {kind: lmmse, csi: taps-dd}
  perfect CSI: {kind: lmmse, csi: perfect}
stop: {min_slots: 40, max_slots: 40}
