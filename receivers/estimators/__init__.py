"""Channel estimators: the `csi` choices of the model-based receivers."""
