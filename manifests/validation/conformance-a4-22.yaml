description: The PUSCH conformance case G-FR1-A4-22 of TS 38.104, with two layers of 16-QAM.
extends: conformance-a4-8.yaml
link: {antennas: {tx: 2}}
sweep: {snr_db: [13.5, 14.5, 15.5, 16.5]}
expect:
  - source: TS 38.104, table 8.2.1.2-1, as srsRAN_matlab quotes it, requires 18.2 dB. That holds a margin of about 2 dB, so 4 dB less is suspect
    metric: throughput
    reaches: 0.7
    between: [14.2, 18.2]
