name: waveforms-high-rate
description: OFDM, OTFS and AFDM on the same channels at 150 to 500 km/h, with LDPC at rate 0.8 and 9.4 % pilots.
extends: waveforms.yaml
link:
  code: {rate: 0.8}
sweep:
  snr_db: {from: 14, to: 22, step: 2}
claims:
  - {receiver: OFDM, beats: [OTFS, AFDM], where: {snr_db: 16, speed: 150 km/h}, metric: bler}
  - {receiver: OTFS, beats: OFDM, where: {snr_db: [20, 22], speed: 500 km/h}, metric: bler}
  - {receiver: AFDM, beats: OFDM, where: {snr_db: [20, 22], speed: 500 km/h}, metric: bler}
  - {receiver: OTFS perfect, beats: OFDM perfect, where: {snr_db: [18, 20], speed: 500 km/h}, metric: bler}
