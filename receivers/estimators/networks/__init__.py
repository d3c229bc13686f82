"""Estimators that are neural networks."""
