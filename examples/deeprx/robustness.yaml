extends: deeprx.yaml
name: deeprx-robustness
description: Where the convolutional receiver gains over classical ones, and where it stops gaining.
suite: robustness-1
link:
  code: {kind: ldpc, rate: 0.5, length: 2560, decoder: min-sum, interleaver: nr}
sweep:
  snr_db: {find: {bler: 0.1}, within_db: 0.5, from: -5, to: 30}
  link.channel.speed: null
receivers:
  DeepRx: {batch_size: 1}
  LS: null
  bound: null
sampling: screened
stop: {min_slots: 64, max_slots: 2000}
claims: null
