name: multimode-amplifier
description: The uplink behind a Rapp amplifier, with and without nonlinear compensation (Multi-Mode StructNet, figure 12).
extends: common/multimode.yaml
link:
  amplifier: {kind: rapp, smoothness: 3, evm: 6.5 %}
sweep:
  snr_db: [10, 15, 20]
  link.amplifier.evm: [6.5 %, 7.5 %, 10.5 %]
receivers:
  with compensation: {kind: multimode-structnet, compensation: true}
stop: {min_slots: 12, max_slots: 12}
claims:
  - {receiver: with compensation, beats: Multi-Mode StructNet, source: figure 12}
  - {receiver: with compensation, beats: Multi-Mode StructNet, by: 2 dB, at: 0.01, source: figure 12}
