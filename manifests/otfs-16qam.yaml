name: otfs-16qam
description: 2D-RC against 1D-RC, the model-based detectors and OFDM, in 16-QAM (dissertation figure 4.10 b and d).
extends: otfs-qpsk.yaml
link: {modulation: 16qam}
sweep:
  snr_db: [10, 15, 20, 25]
receivers:
  MPA damped: {kind: mpa, damping: 0.25, only: {variant: [cp]}}
stop: {min_slots: 64, max_slots: 64}
claims:
  - {receiver: 2D-RC, beats: [1D-RC, MPA, LSMR, LMMSE, LMMSE periodic, OFDM], source: figure 4.10}
  - {receiver: MPA, beats: OFDM, where: {snr_db: [10, 15]}, source: figure 4.10}
  - {receiver: LSMR, beats: OFDM, where: {snr_db: [10, 15]}, source: figure 4.10}
  - {receiver: LMMSE, beats: OFDM, where: {snr_db: [10, 15]}, source: figure 4.10}
  - {receiver: 1D-RC, beats: OFDM, where: {snr_db: [10, 15]}, source: figure 4.10}
