name: ce-short-channel
description: StructNet-CE in QPSK at 30 km/h, on a channel that fits into the prefix (dissertation figure 6.3).
extends: common/ce.yaml
link:
  # Section 6.2.3 keeps as many taps as the prefix has samples. UMa's paths often come later; these do not.
  channel: {kind: cdl, profile: C, delay_spread: 100 ns, travel: horizontal}
sweep:
  ebn0_db: [15]
stop: {min_slots: 24, max_slots: 24}
claims:
  - {receiver: StructNet-CE, beats: [LS linear, em-LMMSE, LS-RLS from LS], metric: channel_nmse, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE forgetting, beats: LS-RLS from LS, by: 44 %, metric: channel_nmse, where: {ebn0_db: 15}, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE forgetting, beats: em-LMMSE, by: 73 %, metric: channel_nmse, where: {ebn0_db: 15}, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE forgetting, beats: LS linear, by: 86 %, metric: channel_nmse, where: {ebn0_db: 15}, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE forgetting, beats: taps-dd, metric: channel_nmse, source: best baseline}
