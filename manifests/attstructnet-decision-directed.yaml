name: attstructnet-decision-directed
description: RC-AttStructNet-DF against LMMSE and sphere detection with decision-directed RLS estimates (dissertation figure 3.13).
extends: common/attstructnet.yaml
sweep:
  ebn0_db: [0, 6, 15, 24]
receivers:
  LMMSE RLS: {kind: lmmse, csi: rls}
  sphere RLS: {kind: sphere, csi: rls}
  RC-AttStructNet-DF no reservoir: {only: {ebn0_db: [15]}}
  RC-Struct: null
  MMNet: null
  LMMSE pilots: null
stop: {min_slots: 32, max_slots: 32}
claims:
  - {receiver: RC-AttStructNet-DF, beats: LMMSE RLS, source: figure 3.13}
  - {receiver: RC-AttStructNet-DF, beats: sphere RLS, where: {ebn0_db: [0, 6, 15]}, source: figure 3.13}
