"""The reservoirs for OTFS: `rc1d` and `rc2d`."""
