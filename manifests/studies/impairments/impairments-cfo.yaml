name: impairments-cfo
description: Learned, plain and compensating receivers over the carrier frequency offset.
extends: common/impairments.yaml
link:
  impairments:
    oscillator: {kind: cfo, offset: 300 Hz}
sweep:
  link.impairments.oscillator.offset: [0 Hz, 150 Hz, 300 Hz, 600 Hz]
claims:
  - {receiver: RC-Struct-DF, beats: LMMSE interpolated, where: {offset: [300 Hz, 600 Hz]}}
  - {receiver: RC-Struct-DF, beats: LMMSE taps-dd, where: {offset: [300 Hz, 600 Hz]}}
  - {receiver: LMMSE compensated, beats: [RC-Struct, RC-Struct-DF]}
