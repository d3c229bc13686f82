name: attstructnet-decision-directed
description: RC-AttStructNet-DF against LMMSE and sphere detection with decision-directed RLS estimates (dissertation figure 3.13).
extends: common/attstructnet.yaml
sweep:
  ebn0_db: [0, 6, 15, 24]
receivers:
  LMMSE RLS: {kind: lmmse, csi: rls}
  sphere RLS: {kind: sphere, csi: rls}
  # The section gives no forgetting factor. Chapter 6 forgets nothing.
  LMMSE RLS no forgetting: {kind: lmmse, csi: {kind: rls, forgetting: 1}}
  sphere RLS no forgetting: {kind: sphere, csi: {kind: rls, forgetting: 1}}
  RC-Struct: null
  LMMSE per-subcarrier: null
  LMMSE pilots: null
  sphere pilots: null
  LMMSE interpolated: null
  sphere interpolated: null
  LMMSE taps-dd: null
  sphere taps-dd: null
claims:
  - {receiver: RC-AttStructNet-DF, beats: LMMSE RLS, source: figure 3.13}
  - {receiver: RC-AttStructNet-DF, beats: sphere RLS, where: {ebn0_db: [0, 6, 15]}, source: figure 3.13}
  - {receiver: RC-AttStructNet-DF, beats: LMMSE RLS no forgetting, source: "figure 3.13, other reading"}
  - {receiver: RC-AttStructNet-DF, beats: sphere RLS no forgetting, where: {ebn0_db: [0, 6, 15]}, source: "figure 3.13, other reading"}
