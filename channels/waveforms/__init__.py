"""Waveforms: between a grid of symbols and time samples."""
