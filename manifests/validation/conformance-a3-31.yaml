description: The PUSCH conformance case G-FR1-A3-31 of TS 38.104, with transform precoding.
extends: conformance-a3-8.yaml
link: {waveform: {transform_precoding: true}}
sweep: {snr_db: [-5.5, -4.5, -3.5, -2.5]}
expect:
  - source: TS 38.104, table 8.2.2.2-1, as srsRAN_matlab quotes it, requires -2.4 dB. That holds a margin of about 2 dB, so 4 dB less is suspect
    metric: throughput
    reaches: 0.7
    between: [-6.4, -2.4]
