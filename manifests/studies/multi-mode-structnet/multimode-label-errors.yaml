name: multimode-label-errors
description: MMRC trained on pilot labels with neighbour and random errors (Multi-Mode StructNet, figure 14).
extends: common/multimode.yaml
sweep:
  snr_db: [15]
  receivers.MMRC.label_errors: [0, 0.5, 1]
  receivers.MMRC.label_error_kind: [neighbour, random]
receivers:
  Multi-Mode StructNet: null
  LMMSE per-subcarrier: null
  LMMSE taps-dd: null
  MMRC: {kind: mmrc}
stop: {min_slots: 16, max_slots: 16}
claims:
  - {receiver: MMRC, below: 20 %, where: {label_errors: 1, label_error_kind: neighbour}, source: figure 14}
  # The paper's 50 % is the rate of guessing, which a measurement can only approach.
  - {receiver: MMRC, above: 45 %, where: {label_errors: 1, label_error_kind: random}, source: figure 14}
  - {receiver: MMRC, with: {label_error_kind: neighbour}, beats: {label_error_kind: random}, where: {label_errors: [0.5, 1]}, source: figure 14}
