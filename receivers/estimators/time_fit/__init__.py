"""Estimators of taps that vary from sample to sample, for OTFS, AFDM and fast channels."""
