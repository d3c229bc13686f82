name: otfs-bem
description: The spike estimate with and without GCE-BEM, against 2D-RC (dissertation figure 4.13).
extends: common/otfs.yaml
link: {modulation: 16qam}
sweep:
  snr_db: [15, 20, 25]
receivers:
  2D-RC: {kind: rc2d}
  2D-RC no reservoir: {kind: rc2d, neurons: 0}
  MPA: {kind: mpa}
  MPA BEM: {kind: mpa, csi: bem}
  LSMR: {kind: lsmr}
  LSMR BEM: {kind: lsmr, csi: bem}
  LMMSE: {kind: lmmse}
  LMMSE periodic: {kind: lmmse, csi: {kind: spike, interpolation: periodic}}
  LMMSE BEM: {kind: lmmse, csi: bem}
  LMMSE perfect: {kind: lmmse, csi: perfect}
stop: {min_slots: 128, max_slots: 128}
claims:
  - {receiver: MPA BEM, beats: MPA, source: figure 4.13}
  - {receiver: LSMR BEM, beats: LSMR, source: figure 4.13}
  - {receiver: LMMSE BEM, beats: [LMMSE, LMMSE periodic], source: figure 4.13}
  - {receiver: 2D-RC, beats: [MPA BEM, LSMR BEM, LMMSE BEM], source: figure 4.13}
