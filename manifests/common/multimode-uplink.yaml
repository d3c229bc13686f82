# The receivers of Multi-Mode StructNet's figures 8 and 9. Their sizes and times are its table V.
extends: multimode.yaml
receivers:
  MMRC-DF: {kind: mmrc, feedback: true}
  MMRC: {kind: mmrc}
  MMRC no reservoir: {kind: mmrc, neurons: 0}
  standard RC: {kind: rc}
  MMNet: {kind: mmnet, iterations: 2000, slots: 10, only: {snr_db: [10]}}
  MMNet-iid: {kind: mmnet-iid, iterations: 2000, slots: 10, only: {snr_db: [10]}}
  LMMSE interpolated: {kind: lmmse, csi: interpolated}
  sphere interpolated: {kind: sphere, csi: interpolated}
stop: {min_slots: 40, max_slots: 40}
