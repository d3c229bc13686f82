"""Estimators that work on the OFDM grid."""
