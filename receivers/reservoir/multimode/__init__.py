"""The multi-mode reservoir for massive MIMO: `mmrc`."""
