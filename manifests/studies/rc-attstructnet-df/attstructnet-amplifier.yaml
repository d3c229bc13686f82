name: attstructnet-amplifier
description: RC-AttStructNet-DF behind a Rapp amplifier, over the back-off (dissertation figures 3.9 and 3.14).
extends: common/attstructnet.yaml
link:
  amplifier: {kind: rapp, smoothness: 3, backoff_db: 6}
sweep:
  ebn0_db: [15]
  link.amplifier.backoff_db: [2, 4, 6]
receivers:
  LMMSE RLS: {kind: lmmse, csi: rls}
  sphere RLS: {kind: sphere, csi: rls}
  sphere cancelling: {kind: sphere, csi: taps-dd, cancel_distortion: true}
  sphere taps-dd: null
stop: {min_slots: 64, max_slots: 64}
claims:
  - {receiver: RC-AttStructNet-DF, beats: RC-Struct, source: figure 3.9}
  - {receiver: RC-AttStructNet-DF, beats: LMMSE per-subcarrier, source: figure 3.9}
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE pilots, sphere pilots], source: figure 3.9}
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE interpolated, sphere interpolated], source: "figure 3.9, other reading"}
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE taps-dd, sphere cancelling], source: best baseline}
  - {receiver: RC-AttStructNet-DF, beats: [LMMSE RLS, sphere RLS], source: figure 3.14}
