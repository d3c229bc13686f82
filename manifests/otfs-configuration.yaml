name: otfs-configuration
description: Random and configured 2D-RC against MPA and LSMR, in QPSK and 16-QAM (dissertation figures 5.4 to 5.7).
extends: weight-configuration.yaml
sweep:
  link.modulation: [qpsk, 16qam]
receivers:
  MPA: {kind: mpa}
  LSMR: {kind: lsmr}
stop: {min_slots: 96, max_slots: 96}
claims:
  - {receiver: vanilla configured, beats: vanilla random, source: figures 5.4 to 5.7}
  - {receiver: windowed configured, beats: windowed random, source: figures 5.4 to 5.7}
  - {receiver: windowed configured, beats: vanilla configured, source: figures 5.4 to 5.7}
  - {receiver: windowed random, beats: vanilla random, source: figures 5.4 to 5.7}
  - {receiver: windowed configured, beats: [MPA, LSMR], source: figures 5.4 to 5.7}
  - {receiver: windowed random, beats: [MPA, LSMR], source: figures 5.4 to 5.7}
