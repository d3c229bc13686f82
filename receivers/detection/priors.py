"""Symbols and LLRs under prior knowledge of the bits, as an iterative receiver has it."""

import numpy as np
from numpy.typing import NDArray

from channels.modulation import Constellation, log_sum_exp

_SUREST = 30.0
"""A prior LLR beyond this changes no float32 probability."""


def log_priors(points: Constellation, llrs: NDArray) -> NDArray[np.float32]:
    """From `llrs` [elements, bits] to the log-probabilities, up to a constant, of the candidates
    of `Constellation.squared_distances`: [candidates, parts, elements]."""
    bits = points.candidate_bits
    own = np.clip(llrs[:, : points.bits_per_symbol], -_SUREST, _SUREST).T
    by_part = own.reshape(bits.shape[1], -1).astype(np.float32)
    return ((bits - np.float32(0.5)) @ by_part).reshape(len(bits), -1, len(llrs))


def moments(
    points: Constellation, llrs: NDArray, seen: tuple[NDArray, NDArray] | None = None
) -> tuple[NDArray[np.complex64], NDArray]:
    """Return the mean and the variance of each symbol whose bits have `llrs` [elements, bits]. It
    may also have been `seen` in noise: unbiased values [elements], and their precisions."""
    weights = log_priors(points, llrs)
    if seen is not None:
        weights -= points.squared_distances(seen[0]) * seen[1].astype(np.float32)
    weights = np.exp(np.maximum(weights - weights.max(axis=0), -_SUREST))
    weights /= weights.sum(axis=0)
    labels = points.labels(points.candidate_bits) if not points.separable else slice(None)
    values = (points.levels if points.separable else points.points)[labels][:, None, None]
    mean = (weights * values).sum(axis=0)
    variance = (weights * np.abs(values - mean) ** 2).sum(axis=(0, 1))
    return (np.array([1, 1j], np.complex64)[: len(mean)] @ mean).astype(np.complex64), variance


def extrinsic_llrs(
    points: Constellation, symbols: NDArray, variances: NDArray, priors: NDArray
) -> NDArray[np.float32]:
    """Return the LLRs [elements, bits] that unbiased `symbols` give, if the other bits of each have
    the LLRs `priors`. `variances` [parts or 1, elements] are those of circular noise."""
    priors = np.clip(priors[:, : points.bits_per_symbol], -_SUREST, _SUREST)
    terms = log_priors(points, priors)
    terms -= points.squared_distances(symbols) / np.maximum(variances, 1e-12, dtype=np.float32)
    sides = [
        log_sum_exp(terms[ones]) - log_sum_exp(terms[~ones])
        for ones in points.candidate_bits.T.astype(bool)
    ]
    return (np.stack(sides).reshape(-1, len(symbols)).T - priors).astype(np.float32)
