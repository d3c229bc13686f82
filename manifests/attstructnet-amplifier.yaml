name: attstructnet-amplifier
description: RC-AttStructNet-DF behind a Rapp amplifier, over the back-off (dissertation figures 3.9 and 3.14).
extends: common/attstructnet.yaml
link:
  amplifier: {kind: rapp, smoothness: 3, backoff_db: 6}
sweep:
  ebn0_db: [15]
  link.amplifier.backoff_db: [2, 4, 6]
receivers:
  MMNet: {slots: 8, only: {backoff_db: [4]}}
  LMMSE RLS: {kind: lmmse, csi: rls}
  sphere RLS: {kind: sphere, csi: rls}
stop: {min_slots: 32, max_slots: 32}
claims:
  - {receiver: RC-AttStructNet-DF, beats: RC-Struct, source: figure 3.9}
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE pilots, LMMSE interpolated, sphere interpolated], source: figure 3.9}
  - {receiver: RC-AttStructNet-DF, beats: MMNet, where: {backoff_db: 4}, source: figure 3.9}
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE RLS, sphere RLS], source: figure 3.14}
