"""Receivers that follow a reservoir with a classifier built on the symmetry of QAM."""
