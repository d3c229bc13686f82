name: ce-qpsk
description: StructNet-CE against the other estimators in QPSK at 30 km/h (dissertation figures 6.3 and 6.6).
extends: common/ce.yaml
sweep:
  ebn0_db: [-5, 5, 15]
receivers:
  # The chapter's own start. The other StructNet-CE receivers start from our fit of delay taps.
  StructNet-CE from LS: {kind: lmmse, csi: {kind: structnet-ce, start: ls}, slots: 64}
  LS-RLS sphere from LS: {kind: sphere, csi: {kind: rls, start: ls, forgetting: 1}}
  ReEsNet:
    kind: lmmse
    csi:
      kind: reesnet
      training_link:
        antennas: {tx: 1, rx: {polarization: dual}}
        channel: {kind: umi, los: false, carrier: 2.5 GHz, speed: 5 km/h}
  StructNet-CE untrained channel: {kind: lmmse, csi: {kind: structnet-ce, channel_every: 451}, slots: 64, only: {ebn0_db: [15]}}
  sphere RLS: {kind: sphere, csi: rls}
stop: {min_slots: 128, max_slots: 128}
claims:
  - {receiver: StructNet-CE from LS, beats: [LS linear, em-LMMSE, LS-RLS from LS], metric: channel_nmse, source: figure 6.3}
  - {receiver: StructNet-CE from LS, beats: [LS linear, em-LMMSE, LS-RLS from LS], source: figure 6.3}
  - {receiver: StructNet-CE from LS, beats: LS-RLS from LS, by: 44 %, metric: channel_nmse, where: {ebn0_db: 15}, source: figure 6.3}
  - {receiver: StructNet-CE from LS, beats: em-LMMSE, by: 73 %, metric: channel_nmse, where: {ebn0_db: 15}, source: figure 6.3}
  - {receiver: StructNet-CE from LS, beats: LS linear, by: 86 %, metric: channel_nmse, where: {ebn0_db: 15}, source: figure 6.3}
  - {receiver: StructNet-CE from LS, beats: LS-RLS from LS, by: 80 %, metric: channel_nmse, where: {ebn0_db: -5}, source: figure 6.3}
  - {receiver: StructNet-CE from LS, beats: em-LMMSE, by: 78 %, metric: channel_nmse, where: {ebn0_db: -5}, source: figure 6.3}
  - {receiver: StructNet-CE from LS, beats: LS linear, by: 96 %, metric: channel_nmse, where: {ebn0_db: -5}, source: figure 6.3}
  - {receiver: StructNet-CE from LS, beats: ReEsNet, by: 57 %, metric: channel_nmse, source: figure 6.3}
  - {receiver: StructNet-CE from LS, beats: LS-RLS sphere from LS, metric: channel_nmse, where: {ebn0_db: [-5, 5]}, source: figure 6.6}
  - {receiver: StructNet-CE, beats: [LS linear, em-LMMSE, LS-RLS from LS], metric: channel_nmse, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE forgetting, beats: [LS linear, em-LMMSE, LS-RLS from LS], metric: channel_nmse, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE, beats: [LS linear, em-LMMSE, LS-RLS from LS], source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE, beats: LS-RLS from LS, by: 44 %, metric: channel_nmse, where: {ebn0_db: 15}, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE, beats: em-LMMSE, by: 73 %, metric: channel_nmse, where: {ebn0_db: 15}, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE, beats: LS linear, by: 86 %, metric: channel_nmse, where: {ebn0_db: 15}, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE, beats: LS-RLS from LS, by: 80 %, metric: channel_nmse, where: {ebn0_db: -5}, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE, beats: em-LMMSE, by: 78 %, metric: channel_nmse, where: {ebn0_db: -5}, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE, beats: LS linear, by: 96 %, metric: channel_nmse, where: {ebn0_db: -5}, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE, beats: ReEsNet, by: 57 %, metric: channel_nmse, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE, beats: LS-RLS sphere from LS, metric: channel_nmse, where: {ebn0_db: [-5, 5]}, source: "figure 6.6, other reading"}
  - {receiver: StructNet-CE forgetting, beats: LS-RLS from LS, by: 44 %, metric: channel_nmse, where: {ebn0_db: 15}, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE forgetting, beats: em-LMMSE, by: 73 %, metric: channel_nmse, where: {ebn0_db: 15}, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE forgetting, beats: LS linear, by: 86 %, metric: channel_nmse, where: {ebn0_db: 15}, source: "figure 6.3, other reading"}
  - {receiver: StructNet-CE forgetting, beats: taps-dd, metric: channel_nmse, source: best baseline}
  - {receiver: StructNet-CE, beats: StructNet-CE untrained channel, by: 2 %, metric: channel_nmse, source: ablation}
  - {receiver: sphere RLS, beats: StructNet-CE forgetting, by: -20 %, metric: channel_nmse, where: {ebn0_db: 15}, source: ablation}
