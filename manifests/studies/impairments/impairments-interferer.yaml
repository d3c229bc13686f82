name: impairments-interferer
description: Learned, plain and compensating receivers over the SIR of a co-channel interferer.
extends: common/impairments.yaml
link:
  impairments:
    neighbour: {kind: interferer, sir_db: 10}
sweep:
  link.impairments.neighbour.sir_db: [0, 10, 20, 30]
claims:
  - {receiver: RC-Struct-DF, beats: LMMSE interpolated, where: {sir_db: [0, 10]}}
  - {receiver: RC-Struct-DF, beats: LMMSE taps-dd, where: {sir_db: [0, 10]}}
  - {receiver: LMMSE compensated, beats: [RC-Struct, RC-Struct-DF]}
