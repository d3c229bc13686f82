name: otfs-speed
description: 2D-RC and 1D-RC as the user speeds up (dissertation figure 4.11).
extends: common/otfs.yaml
sweep:
  snr_db: [10, 20]
  link.channel.speed: [30 km/h, 150 km/h, 300 km/h, 500 km/h]
receivers:
  2D-RC: {kind: rc2d}
  1D-RC: {kind: rc1d}
  LMMSE taps: {kind: lmmse, csi: taps}
stop: {until: claims, min_slots: 64, max_slots: 256}
claims:
  # The paper says that the lead grows with speed, because 1D-RC degrades.
  - {receiver: 2D-RC, beats: 1D-RC, source: figure 4.11}
  - {receiver: 1D-RC, with: {speed: 30 km/h}, beats: {speed: 500 km/h}, source: figure 4.11}
  - {receiver: 2D-RC, beats: LMMSE taps, source: best baseline}
