name: impairments-phase-noise
description: Learned, plain and compensating receivers over the linewidth of the oscillator.
extends: common/impairments.yaml
link:
  impairments:
    oscillator: {kind: phase-noise, linewidth: 30 Hz}
sweep:
  link.impairments.oscillator.linewidth: [5 Hz, 25 Hz, 50 Hz, 100 Hz]
receivers:
  LMMSE pilots: {kind: lmmse, csi: pilots, track_phase: false}
claims:
  - {receiver: RC-Struct-DF, beats: LMMSE pilots, where: {linewidth: [50 Hz, 100 Hz]}}
  - {receiver: RC-Struct-DF, beats: LMMSE interpolated, where: {linewidth: [50 Hz, 100 Hz]}}
  - {receiver: RC-Struct-DF, beats: LMMSE taps-dd, where: {linewidth: [50 Hz, 100 Hz]}}
  - {receiver: LMMSE compensated, beats: [RC-Struct, RC-Struct-DF]}
