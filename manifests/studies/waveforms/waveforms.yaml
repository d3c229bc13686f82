name: waveforms
description: OFDM, OTFS and AFDM on the same channels at 150 to 500 km/h, with LDPC at rate 0.5 and 9.4 % pilots.
seed: 1
link:
  waveform: {kind: otfs, subcarriers: 256, symbols: 14, cyclic_prefix: 24, subcarrier_spacing: 15 kHz}
  pilots: {kind: block, size: 24}
  modulation: 16qam
  code: {kind: ldpc, rate: 0.5, decoder: min-sum, interleaver: random}
  channel: {kind: cdl, profile: C, delay_spread: 300 ns, carrier: 4 GHz, speed: 150 km/h, travel: horizontal, normalize: slot}
  papr: true
sweep:
  snr_db: {from: 8.5, to: 13, step: 1.5}
  link.channel.speed: [150 km/h, 300 km/h, 500 km/h]
receivers:
  OFDM:
    kind: lmmse
    csi: moving-taps  # The estimator that taps is on the other two.
    link: &ofdm {waveform: {kind: ofdm}, pilots: {kind: stairwise, overhead: 9.375 %}}
  OTFS: {kind: lmmse, csi: taps}
  AFDM: {kind: lmmse, csi: taps, link: &afdm {waveform: {kind: afdm}}}
  OFDM perfect: {kind: lmmse, csi: perfect, link: *ofdm}
  OTFS perfect: {kind: lmmse, csi: perfect}
  AFDM perfect: {kind: lmmse, csi: perfect, link: *afdm}
  AFDM one symbol:  # As long as the OTFS frame, and at the same sample rate.
    kind: lmmse
    csi: perfect
    link:
      waveform: {kind: afdm, subcarriers: 3584, symbols: 1, subcarrier_spacing: 1071.4286 Hz, chirp: 5}
      pilots: {size: 336}
stop: {min_slots: 80, max_slots: 80, metric: bler}
claims:
  - {receiver: OFDM perfect, beats: [OTFS perfect, AFDM perfect], where: {snr_db: 10}, metric: bler}
  - {receiver: OFDM, beats: [OTFS, AFDM], where: {snr_db: 10}, metric: bler}
  - {receiver: AFDM, beats: OTFS, by: -0.5 dB, at: 0.1, metric: bler}
  - {receiver: OTFS, beats: AFDM, by: -0.5 dB, at: 0.1, metric: bler}
