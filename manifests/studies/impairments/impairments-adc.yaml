name: impairments-adc
description: Learned, plain and compensating receivers over the resolution of the ADC.
extends: common/impairments.yaml
link:
  impairments:
    converter: {kind: adc, bits: 4}
sweep:
  link.impairments.converter.bits: [2, 3, 4, 5]
claims:
  - {receiver: RC-Struct-DF, beats: LMMSE interpolated, where: {bits: [2, 3]}}
  - {receiver: RC-Struct-DF, beats: LMMSE taps-dd, where: {bits: [2, 3]}}
  - {receiver: LMMSE compensated, beats: [RC-Struct, RC-Struct-DF]}
