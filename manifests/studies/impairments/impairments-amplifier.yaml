name: impairments-amplifier
description: Learned, plain and compensating receivers over the back-off of a Rapp amplifier.
extends: common/impairments.yaml
link:
  amplifier: {kind: rapp, smoothness: 3, backoff_db: 4}
sweep:
  link.amplifier.backoff_db: [0, 2, 4, 6]
claims:
  - {receiver: RC-Struct-DF, beats: LMMSE interpolated, where: {backoff_db: [0, 2]}}
  - {receiver: RC-Struct-DF, beats: LMMSE taps-dd, where: {backoff_db: [0, 2]}}
  - {receiver: LMMSE compensated, beats: [RC-Struct, RC-Struct-DF]}
