# The receivers of Multi-Mode StructNet's figures 8 and 9.
extends: multimode.yaml
receivers:
  MMRC-DF: {kind: mmrc, feedback: true}
  MMRC: {kind: mmrc}
  standard RC no ridge: {kind: rc, ridge: 0} # The paper fits its readout by plain least squares.
  standard RC: {kind: rc}
  LMMSE interpolated: {kind: lmmse, csi: interpolated}
  sphere interpolated: {kind: sphere, csi: interpolated}
  # The other reading of LMMSE-Interpolation: it does not extrapolate beyond the pilot symbols.
  LMMSE pilots: {kind: lmmse, csi: pilots}
  sphere pilots: {kind: sphere, csi: pilots}
