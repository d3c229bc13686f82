"""Expectation propagation on the real-valued model of each element, compiled.

Céspedes, Olmos, Sánchez-Fernández and Pérez-Cruz, "Expectation Propagation Detection for High-Order
High-Dimensional MIMO Systems".
"""

import numpy as np
from numpy.typing import NDArray

from channels.support.compiled import kernel
from channels.support.elementary import VECTOR, F, decay

ITERATIONS = 10
_STEP = 0.1
"""The share of each update that is taken. Larger steps make the LLRs too sure."""
_LANES = 64
_LEAST = 1e-7
"""Of a variance or a precision."""


def cavities(
    channel: NDArray, received: NDArray, noise_variance: float, levels: NDArray, priors: NDArray
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Return what all but its own prior says of each real dimension: means and variances
    [2 × streams, elements]. The real parts of all streams come first.

    `channel` is [elements, rx, streams] and `received` [elements, rx]. Dimension d takes one of
    `levels[d]`, with the log-probabilities `priors` [dimensions, levels, elements].
    """
    means, variances = np.empty((2, len(levels), len(received)), np.float32)
    inputs = (np.array(each, np.complex64, order="C") for each in (channel, received))
    _propagate(*inputs, 2 / max(noise_variance, 1e-12), levels, priors, means, variances)
    return means, variances


@kernel(**VECTOR)
def _propagate(
    channel: NDArray,
    received: NDArray,
    weight: float,
    levels: NDArray,
    priors: NDArray,
    means: NDArray,
    variances: NDArray,
) -> None:
    """Each prior is replaced by exp(γx − λx²/2). The posterior is then Gaussian, with
    Σ = (G + diag λ)⁻¹ and μ = Σ (m + γ). Without its own factor, dimension d has the precision
    1/Σ_dd − λ_d. λ and γ move toward the values that give it the moments of its true prior."""
    size = len(levels)
    gram, inverse = np.zeros((2, size, size, _LANES))
    matched, precision, shift, other, pull = np.zeros((5, size, _LANES))
    mean, spread, centre, sharpness, top, total = np.zeros((6, _LANES), np.float32)
    weights = np.zeros((levels.shape[1], _LANES), np.float32)
    for first in range(0, len(received), _LANES):
        count = min(len(received) - first, _LANES)
        _real_model(channel[first:], received[first:], count, weight, gram, matched)
        for round_ in range(ITERATIONS):
            for d in range(size):
                for n in range(count):
                    centre[n] = pull[d, n] / other[d, n] if round_ else 0
                    sharpness[n] = other[d, n] / 2 if round_ else 0
                scratch = weights, top, total
                _moments(
                    levels[d], priors[d], first, count, centre, sharpness, scratch, mean, spread
                )
                for n in range(count):
                    wanted = 1 / max(spread[n], _LEAST)
                    if round_ == 0:
                        precision[d, n], shift[d, n] = wanted, wanted * mean[n]
                        continue
                    step = _STEP if wanted > other[d, n] else 0.0
                    precision[d, n] += step * (wanted - other[d, n] - precision[d, n])
                    shift[d, n] += step * (wanted * mean[n] - pull[d, n] - shift[d, n])
            _invert(gram, precision, inverse, other[0])
            for d in range(size):
                pull[d] = 0
                for e in range(size):
                    for n in range(_LANES):
                        pull[d, n] += inverse[d, e, n] * (matched[e, n] + shift[e, n])
                for n in range(_LANES):
                    pull[d, n] = pull[d, n] / inverse[d, d, n] - shift[d, n]
                    other[d, n] = max(1 / inverse[d, d, n] - precision[d, n], _LEAST)
        for d in range(size):
            for n in range(count):
                means[d, first + n] = pull[d, n] / other[d, n]
                variances[d, first + n] = 1 / other[d, n]


@kernel(**VECTOR)
def _real_model(
    channel: NDArray, received: NDArray, count: int, weight: float, gram: NDArray, matched: NDArray
) -> None:
    """G = w [[Re A, −Im A], [Im A, Re A]] with A = HᴴH, and m = w [Re Hᴴy, Im Hᴴy]."""
    _, rx, streams = channel.shape
    for n in range(count):
        for s in range(streams):
            total = 0j
            for r in range(rx):
                total += np.complex128(channel[n, r, s]).conjugate() * received[n, r]
            matched[s, n], matched[streams + s, n] = weight * total.real, weight * total.imag
            for t in range(streams):
                total = 0j
                for r in range(rx):
                    total += np.complex128(channel[n, r, s]).conjugate() * channel[n, r, t]
                gram[s, t, n] = gram[streams + s, streams + t, n] = weight * total.real
                gram[streams + s, t, n] = weight * total.imag
                gram[s, streams + t, n] = -weight * total.imag


@kernel(**VECTOR)
def _invert(gram: NDArray, loading: NDArray, inverse: NDArray, factor: NDArray) -> None:
    """(G + diag loading)⁻¹ in every lane, by Gauss and Jordan. `factor` is scratch."""
    size = len(gram)
    for d in range(size):
        for e in range(size):
            for n in range(_LANES):
                inverse[d, e, n] = gram[d, e, n]
        for n in range(_LANES):
            inverse[d, d, n] += max(loading[d, n], _LEAST)
    for p in range(size):
        for n in range(_LANES):
            factor[n] = 1 / inverse[p, p, n]
            inverse[p, p, n] = 1
        for e in range(size):
            pivot = inverse[p, e]
            for n in range(_LANES):
                pivot[n] *= factor[n]
        for d in range(size):
            if d != p:
                for n in range(_LANES):
                    factor[n] = inverse[d, p, n]
                    inverse[d, p, n] = 0
                for e in range(size):
                    row, pivot = inverse[d, e], inverse[p, e]
                    for n in range(_LANES):
                        row[n] -= factor[n] * pivot[n]


@kernel(**VECTOR)
def _moments(
    levels: NDArray,
    priors: NDArray,
    first: int,
    count: int,
    centre: NDArray,
    sharpness: NDArray,
    scratch: tuple,
    mean: NDArray,
    spread: NDArray,
) -> None:
    """The mean and variance of a level with the weights exp(prior − sharpness (x − centre)²)."""
    weights, top, total = scratch
    top[:], total[:], mean[:], spread[:] = -np.inf, 0, 0, 0
    for k, level in enumerate(levels):
        row, prior = weights[k], priors[k, first:]
        for n in range(count):
            row[n] = prior[n] - sharpness[n] * (level - centre[n]) * (level - centre[n])
            top[n] = row[n] if row[n] > top[n] else top[n]
    for k, level in enumerate(levels):
        row = weights[k]
        for n in range(count):
            row[n] = decay(row[n] - top[n])
            total[n] += row[n]
            mean[n] += row[n] * level
    for n in range(count):
        total[n] = F(1) / total[n]
        mean[n] *= total[n]
    for k, level in enumerate(levels):
        row = weights[k]
        for n in range(count):
            spread[n] += row[n] * total[n] * (level - mean[n]) * (level - mean[n])
