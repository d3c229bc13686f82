name: sionna-pusch
description: Sionna's whole PUSCH receiver, with its own decoder, beside two shipped ones.
seed: 1
link:
  waveform: {kind: nr, resource_blocks: 4}
  pilots: {kind: dmrs, additional_position: 1}
  code: {kind: nr, mcs: 14}
  antennas: {tx: 1, rx: 2}
  channel: {kind: tdl, profile: TDLC300, doppler: 100 Hz}
sweep:
  snr_db: [4, 8, 12]
receivers:
  Sionna: {kind: "sionna_pusch.py:Pusch"}
  LS: {kind: lmmse, csi: ls}
  LMMSE: {kind: lmmse, csi: taps}
stop: {metric: bler, min_slots: 256, max_slots: 256}
