name: rcstruct-amplifier
description: RC-Struct behind a Rapp amplifier, over the back-off (dissertation figure 2.5).
extends: common/rcstruct.yaml
link:
  amplifier: {kind: rapp, smoothness: 3, backoff_db: 6}
sweep:
  ebn0_db: [15]
  link.amplifier.backoff_db: [2, 4, 6]
receivers:
  sphere cancelling: {kind: sphere, csi: taps-dd, cancel_distortion: true}
claims:
  - {receiver: RC-Struct, beats: RCNet, source: figure 2.5}
  - {receiver: RC-Struct, beats: [LMMSE per-subcarrier, sphere per-subcarrier], source: figure 2.5}
  - {receiver: RC-Struct, beats: [LMMSE, sphere], source: "figure 2.5, other reading"}
  - {receiver: RC-Struct, beats: [LMMSE taps-dd, sphere cancelling], source: best baseline}
