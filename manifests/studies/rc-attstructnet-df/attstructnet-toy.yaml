name: attstructnet-toy
description: StructNet against the ADNN with the true and the estimated channel, on a 2×2 toy link (dissertation figure 3.6a).
extends: common/attstructnet-toy.yaml
sweep:
  ebn0_db: [0, 5, 10]
receivers:
  StructNet: {kind: structnet}
  ADNN-LMMSE: {kind: structnet, learn_channel: false}
  ADNN-GT: {kind: structnet, learn_channel: false, csi: perfect}
  sphere perfect: {kind: sphere, csi: perfect}
claims:
  - {receiver: StructNet, beats: ADNN-LMMSE, metric: ser, source: figure 3.6a}
  # "Comparable" is read as at most 20 % more errors.
  - {receiver: StructNet, beats: ADNN-GT, by: -20 %, metric: ser, source: figure 3.6a}
