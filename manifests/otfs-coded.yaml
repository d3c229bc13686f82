name: otfs-coded
description: Block errors of the OTFS receivers with LDPC at rate 0.3125 (dissertation figure 4.12).
extends: common/otfs.yaml
link:
  code: {kind: ldpc, rate: 0.3125, length: 2048}
sweep:
  snr_db: {from: -1, to: 4, step: 1}
receivers:
  2D-RC: {kind: rc2d}
  2D-RC no reservoir: {kind: rc2d, neurons: 0}
  1D-RC: {kind: rc1d}
  MPA: {kind: mpa}
  LSMR: {kind: lsmr}
  LMMSE: {kind: lmmse}
  LMMSE periodic: {kind: lmmse, csi: {kind: spike, interpolation: periodic}}
  LMMSE perfect: {kind: lmmse, csi: perfect}
stop: {min_slots: 256, max_slots: 256, metric: bler}
claims:
  - {receiver: 2D-RC, beats: [MPA, LSMR, LMMSE, LMMSE periodic], by: 2 dB, at: 0.1, metric: bler, source: figure 4.12}
  - {receiver: 2D-RC, beats: [1D-RC, MPA, LSMR, LMMSE], where: {snr_db: [1, 2]}, metric: bler, source: figure 4.12}
