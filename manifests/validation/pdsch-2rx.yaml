description: >-
  The PDSCH test 1-2 of TS 38.101-4 with two receive antennas: R.PDSCH.1-1.2 in TDLC300 at 100 Hz,
  with a random precoder for each two resource blocks and four HARQ processes.
link:
  waveform: {kind: nr, resource_blocks: 6, subcarrier_spacing: 15 kHz, start_symbol: 2, symbols: 12}
  pilots: {kind: dmrs, pdsch: true, additional_position: 1, cdm_groups: 1}
  code: {kind: nr, mcs: 4, decoder: min-sum}
  direction: downlink
  antennas: {tx: 2, rx: 2}
  streams: 1
  precoding: {kind: codebook, pmi: random, subband: 24}
  channel: {kind: tdl, profile: TDLC300, doppler: 100 Hz}
  harq: {transmissions: 4, processes: 4}
  sequence: {slots: 48}
  simulate: frequency
sweep: {snr_db: [-3.5, -2.5, -1.5]}
receivers:
  LMMSE: {kind: lmmse, csi: interpolated}
stop: {metric: bler, min_slots: 24, max_slots: 24}
expect:
  - source: TS 38.101-4, table 5.2.2.1.1-3, as comnum quotes it, requires 0.2 dB. That holds a margin of about 2 dB, so 4 dB less is suspect
    metric: throughput
    reaches: 0.7
    between: [-3.8, 0.2]
