name: attstructnet-wrong-labels
description: StructNet and a four-class network when a share of the training labels is wrong (dissertation figure 3.6b).
extends: common/attstructnet-toy.yaml
sweep:
  ebn0_db: [5]
receivers:
  StructNet 0 %: {kind: structnet}
  StructNet 40 %: {kind: structnet, label_errors: 40 %}
  StructNet 70 %: {kind: structnet, label_errors: 70 %}
  four-class 0 %: {kind: four-class}
  four-class 40 %: {kind: four-class, label_errors: 40 %}
  four-class 70 %: {kind: four-class, label_errors: 70 %}
  ADNN-LMMSE 70 %: {kind: structnet, learn_channel: false, label_errors: 70 %}
  ADNN-GT 70 %: {kind: structnet, learn_channel: false, csi: perfect, label_errors: 70 %}
claims:
  - {receiver: StructNet 40 %, beats: four-class 40 %, metric: ser, source: figure 3.6b}
  - {receiver: StructNet 70 %, beats: four-class 70 %, metric: ser, source: figure 3.6b}
  # "Reasonably well" is read as at most twice the errors that right labels give.
  - {receiver: StructNet 70 %, beats: StructNet 0 %, by: -100 %, metric: ser, source: figure 3.6b}
