name: ce-walking
description: StructNet-CE against the other estimators in QPSK at 5 km/h (dissertation figure 6.4).
extends: common/ce.yaml
link:
  channel: {speed: 5 km/h}
claims:
  - {receiver: StructNet-CE, beats: [LS, empirical LMMSE, LS-RLS], metric: channel_nmse, source: figure 6.4}
  - {receiver: StructNet-CE, beats: ReEsNet, by: 55 %, metric: channel_nmse, source: figure 6.4}
  - {receiver: StructNet-CE, beats: [LS, empirical LMMSE, LS-RLS, ReEsNet], source: figure 6.4}
  - {receiver: StructNet-CE, beats: [taps, taps-dd], metric: channel_nmse}
