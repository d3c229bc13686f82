name: ce-walking
description: StructNet-CE against the other estimators in QPSK at 5 km/h (dissertation figure 6.4).
extends: common/ce.yaml
link:
  channel: {speed: 5 km/h}
receivers:
  StructNet-CE forgetting: null # There is little motion to follow.
stop: {min_slots: 96, max_slots: 96}
claims:
  - {receiver: StructNet-CE, beats: [LS linear, em-LMMSE, LS-RLS from LS], metric: channel_nmse, source: "figure 6.4, other reading"}
  - {receiver: StructNet-CE, beats: taps-dd, metric: channel_nmse, source: best baseline}
