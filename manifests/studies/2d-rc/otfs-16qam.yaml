name: otfs-16qam
description: 2D-RC against 1D-RC, the model-based detectors and OFDM, in 16-QAM (dissertation figure 4.10 b and d).
extends: otfs-qpsk.yaml
link: {modulation: 16qam}
sweep:
  snr_db: [10, 15, 25]
claims:
  - {receiver: 2D-RC, beats: 1D-RC, source: figure 4.10}
  - {receiver: 2D-RC, beats: [MPA periodic, LSMR periodic, LMMSE periodic], source: figure 4.10}
  - {receiver: 2D-RC, beats: OFDM, where: {snr_db: [10, 15]}, source: figure 4.10}
  - {receiver: 2D-RC, beats: [LSMR, LMMSE], source: "figure 4.10, other reading"}
  - {receiver: 2D-RC, beats: LMMSE taps, source: best baseline}
