name: rcstruct-linear
description: RC-Struct on a 4×4 link at 5 km/h (dissertation figure 2.4; replay a slot at 15 or 5 dB for figures 2.6 and 2.7).
extends: common/rcstruct.yaml
sweep:
  ebn0_db: [0, 5, 10, 15]
receivers:
  MMNet per-subcarrier: {kind: mmnet, estimate: per-subcarrier, slots: 10, only: {ebn0_db: [10]}}
  LMMSE regularized: {kind: lmmse, csi: {kind: per-subcarrier, regularized: true}}
  sphere regularized: {kind: sphere, csi: {kind: per-subcarrier, regularized: true}}
  RCNet no reservoir: {kind: rcnet, neurons: 0}
  LMMSE: {slots: 128}
  LMMSE perfect: {kind: lmmse, csi: perfect, slots: 128}
stop: {min_slots: 32, max_slots: 32}
claims:
  - {receiver: RC-Struct, beats: RCNet, source: figure 2.4}
  - {receiver: RC-Struct, beats: [LMMSE per-subcarrier, sphere per-subcarrier], source: figure 2.4}
  - {receiver: RC-Struct, beats: [LMMSE, sphere], source: "figure 2.4, other reading"}
  - {receiver: RC-Struct, beats: [LMMSE taps-dd, sphere taps-dd], source: best baseline}
  - {receiver: RCNet, beats: [LMMSE per-subcarrier, sphere per-subcarrier], source: figure 2.4}
  - {receiver: RC-Struct, beats: MMNet per-subcarrier, source: figure 2.4}
  - {receiver: RC-Struct, beats: [LMMSE regularized, sphere regularized], source: "figure 2.4, other reading"}
  - {receiver: RCNet, beats: RCNet no reservoir, by: 2 %, source: ablation}
  - {receiver: LMMSE, beats: LMMSE perfect, by: -10 %, source: ablation}
