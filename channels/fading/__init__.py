"""Fading models: each draws the channel of one slot."""
