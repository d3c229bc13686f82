name: csi-feedback
description: One stream from four antennas, precoded from a report of a few bits that is 2 ms old.
seed: 1
link:
  waveform: {kind: nr, resource_blocks: 12, subcarrier_spacing: 30 kHz}
  pilots: {kind: dmrs, additional_position: 1}
  direction: downlink
  modulation: 16qam
  antennas: {tx: {columns: 2, polarization: dual}, rx: 1}
  streams: 1
  channel: {kind: tdl, profile: TDLA30, doppler: 10 Hz}
sweep:
  snr_db: [4, 8, 12, 16]
  link.precoding:
    2 bits: {kind: "quantized_feedback.py:QuantizedFeedback", bits: 2, delay: 2 ms}
    8 bits: {kind: "quantized_feedback.py:QuantizedFeedback", bits: 8, delay: 2 ms}
    type I, 5 bits: {kind: codebook, delay: 2 ms}
    SVD: {kind: svd, delay: 2 ms}
receivers:
  LMMSE: {kind: lmmse, csi: interpolated}
stop: {min_slots: 256, max_slots: 256}
