name: impairments-iq
description: Learned, plain and compensating receivers over the phase error of the mixer, at a gain error of 0.5 dB.
extends: common/impairments.yaml
link:
  impairments:
    mixer: {kind: iq-imbalance, gain_db: 0.5, phase: 5 deg}
sweep:
  link.impairments.mixer.phase: [2 deg, 8 deg, 14 deg, 20 deg]
claims:
  - {receiver: RC-Struct-DF, beats: LMMSE interpolated, where: {phase: [14 deg, 20 deg]}}
  - {receiver: RC-Struct-DF, beats: LMMSE taps-dd, where: {phase: [14 deg, 20 deg]}}
  - {receiver: LMMSE compensated, beats: [RC-Struct, RC-Struct-DF]}
