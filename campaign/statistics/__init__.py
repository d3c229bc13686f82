"""Rates, their intervals, and when a point has enough slots."""
