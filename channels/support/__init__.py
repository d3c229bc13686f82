"""Machinery without physics: settings, units, names, random streams and compiled kernels."""
