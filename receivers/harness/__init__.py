"""Runs a receiver on one slot, and scores its answer against the truth."""
