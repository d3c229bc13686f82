"""Pilot patterns: where the known symbols lie, and how they are filled."""
