name: ce-qpsk
description: StructNet-CE against the other estimators in QPSK at 30 km/h, with their run times (dissertation figures 6.3 and 6.6, table 6.1).
extends: common/ce.yaml
sweep:
  ebn0_db: [-5, 5, 15]
receivers:
  LS-RLS sphere: {kind: sphere, csi: rls}
  # The paper's RLS forgets nothing. This one forgets as fast as that of LS-RLS.
  StructNet-CE forgetting: {kind: lmmse, csi: {kind: structnet-ce, forgetting: 0.999}, only: {ebn0_db: [15]}}
  StructNet-CE untrained channel: {kind: lmmse, csi: {kind: structnet-ce, channel_every: 451}, only: {ebn0_db: [15]}}
  LS-RLS no forgetting: {kind: lmmse, csi: {kind: rls, forgetting: 1}}
stop: {min_slots: 56, max_slots: 56}
claims:
  - {receiver: StructNet-CE, beats: LS-RLS, by: 44 %, metric: channel_nmse, where: {ebn0_db: 15}, source: figure 6.3}
  - {receiver: StructNet-CE, beats: empirical LMMSE, by: 73 %, metric: channel_nmse, where: {ebn0_db: 15}, source: figure 6.3}
  - {receiver: StructNet-CE, beats: LS, by: 86 %, metric: channel_nmse, where: {ebn0_db: 15}, source: figure 6.3}
  - {receiver: StructNet-CE, beats: LS-RLS, by: 80 %, metric: channel_nmse, where: {ebn0_db: -5}, source: figure 6.3}
  - {receiver: StructNet-CE, beats: empirical LMMSE, by: 78 %, metric: channel_nmse, where: {ebn0_db: -5}, source: figure 6.3}
  - {receiver: StructNet-CE, beats: LS, by: 96 %, metric: channel_nmse, where: {ebn0_db: -5}, source: figure 6.3}
  - {receiver: StructNet-CE, beats: ReEsNet, by: 57 %, metric: channel_nmse, source: figure 6.3}
  - {receiver: StructNet-CE, beats: [LS, empirical LMMSE, LS-RLS, ReEsNet], source: figure 6.3}
  - {receiver: StructNet-CE, beats: LS-RLS, metric: channel_nmse, source: figure 6.6}
  - {receiver: StructNet-CE, beats: LS-RLS sphere, metric: channel_nmse, where: {ebn0_db: [-5, 5]}, source: figure 6.6}
  - {receiver: StructNet-CE, beats: [taps, taps-dd], metric: channel_nmse}
