name: otfs-bem
description: The spike estimate with and without GCE-BEM, against 2D-RC (dissertation figure 4.13).
extends: common/otfs.yaml
link: {modulation: 16qam}
sweep:
  snr_db: [15, 25]
receivers:
  2D-RC: {kind: rc2d}
  # The dissertation's estimate has whole Doppler shifts (equation 4.14): its taps are periodic.
  MPA periodic: {kind: mpa, csi: &periodic {kind: spike, interpolation: periodic}}
  LSMR periodic: {kind: lsmr, csi: *periodic}
  LMMSE periodic: {kind: lmmse, csi: *periodic}
  MPA BEM: {kind: mpa, csi: bem}
  LSMR BEM: {kind: lsmr, csi: bem}
  LMMSE BEM: {kind: lmmse, csi: bem}
stop: {until: claims, min_slots: 24, max_slots: 48}
claims:
  - {receiver: MPA BEM, beats: MPA periodic, source: figure 4.13}
  - {receiver: LSMR BEM, beats: LSMR periodic, source: figure 4.13}
  - {receiver: LMMSE BEM, beats: LMMSE periodic, source: figure 4.13}
  - {receiver: 2D-RC, beats: [MPA BEM, LSMR BEM, LMMSE BEM], source: figure 4.13}
