description: The PDSCH test 1-2 of TS 38.101-4 with four receive antennas.
extends: pdsch-2rx.yaml
link: {antennas: {rx: 4}}
sweep: {snr_db: [-6.5, -5.5, -4.5]}
expect:
  - source: TS 38.101-4, table 5.2.3.1.1-3, as comnum quotes it, requires -2.9 dB. That holds a margin of about 2 dB, so 4 dB less is suspect
    metric: throughput
    reaches: 0.7
    between: [-6.9, -2.9]
