description: The PUSCH conformance case G-FR1-A3-22 of TS 38.104, with two layers of QPSK.
extends: conformance-a3-8.yaml
link: {antennas: {tx: 2}}
sweep: {snr_db: [-2.5, -1.5, -0.5, 0.5]}
expect:
  - source: TS 38.104, table 8.2.1.2-1, as srsRAN_matlab quotes it, requires 1.0 dB. That holds a margin of about 2 dB, so 4 dB less is suspect
    metric: throughput
    reaches: 0.7
    between: [-3.0, 1.0]
