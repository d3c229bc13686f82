"""Iterative detectors unfolded into trainable networks."""
