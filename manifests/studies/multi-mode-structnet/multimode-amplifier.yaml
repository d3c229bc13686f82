name: multimode-amplifier
description: The uplink behind a Rapp amplifier, with and without nonlinear compensation (Multi-Mode StructNet, figure 12).
extends: common/multimode.yaml
link:
  amplifier: {kind: rapp, smoothness: 3, evm: 10.5 %} # the paper's strongest distortion
sweep:
  snr_db: [10, 12, 20, 22]
receivers:
  with compensation: {kind: multimode-structnet, compensation: true, only: {snr_db: [10, 20]}}
  LMMSE per-subcarrier: null
stop: {min_slots: 24, max_slots: 24}
claims: # The paper names no BER for its gain of 2 to 3 dB, so it is read at two SNRs.
  - {receiver: with compensation, beats: Multi-Mode StructNet, source: figure 12}
  - {receiver: with compensation, with: {snr_db: 10}, beats: {receiver: Multi-Mode StructNet, snr_db: 12}, source: figure 12}
  - {receiver: with compensation, with: {snr_db: 20}, beats: {receiver: Multi-Mode StructNet, snr_db: 22}, source: "figure 12, other reading"}
  - {receiver: with compensation, beats: LMMSE taps-dd, source: best baseline}
