name: ce-16qam
description: StructNet-CE against the other estimators in 16-QAM at 30 km/h (dissertation figure 6.5).
extends: common/ce.yaml
link:
  modulation: 16qam
stop: {min_slots: 96, max_slots: 96}
claims:
  - {receiver: StructNet-CE, beats: [LS linear, em-LMMSE, LS-RLS from LS], metric: channel_nmse, source: "figure 6.5, other reading"}
  - {receiver: StructNet-CE forgetting, beats: [LS linear, em-LMMSE, LS-RLS from LS], metric: channel_nmse, source: "figure 6.5, other reading"}
  - {receiver: StructNet-CE forgetting, beats: taps-dd, metric: channel_nmse, source: best baseline}
