description: >-
  The PDSCH test 1-2 of TS 38.101-4 with perfect CSI and a decoder that runs until it settles, so
  that the design of a receiver plays no part.
extends: pdsch-2rx.yaml
link:
  code: {decoder: sum-product, iterations: 100}
  harq: {processes: null, round_trip: 4 ms}
  sequence: null
receivers: {LMMSE: {csi: perfect}}
sweep: {snr_db: [-3.88]}
stop: {min_slots: 1536, max_slots: 1536}
expect:
  - source: comnum, validation card ts38101_4_pdsch, reaches 70 % at -3.88 dB, with a standard error of 0.8 %
    metric: throughput
    value: 0.7
    margin: 0.016
