"""What the fits in frequency and in time share."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.special import j0

STRONGEST_TAPS = 6
"""The Doppler spread is measured on so many taps."""
STILL_BONUS = 3.0
"""The gain in log-likelihood below which the channel is taken to stand still."""


def loaded_inverse(upper: NDArray[np.complex128], loading: NDArray) -> NDArray[np.complex128]:
    """Return (G + diag(loading))⁻¹ by Cholesky, from the upper triangle of the Hermitian G."""
    return inverse_and_volume(upper, loading)[0]


def inverse_and_volume(upper: NDArray, loading: NDArray) -> tuple[NDArray[np.complex128], float]:
    """Return the `loaded_inverse`, and ln det(G + diag(loading))."""
    loaded = np.array(upper, order="F")
    np.fill_diagonal(loaded, loaded.diagonal().real + loading)
    factor, failed = lapack.zpotrf(loaded, overwrite_a=1)
    if failed:
        raise FloatingPointError("the channel cannot be fitted: the slot holds NaN or infinity")
    volume = 2 * float(np.log(factor.diagonal().real).sum())
    triangle = lapack.zpotri(factor, overwrite_c=1)[0]
    inverse = triangle + triangle.conj().T
    np.fill_diagonal(inverse, triangle.diagonal())
    return inverse, volume


def jakes_modes(dopplers: NDArray, rows: NDArray) -> tuple[NDArray, NDArray]:
    """Diagonalize J₀(2π f (m − n)) over the symbols `rows`, for each f of `dopplers` in cycles per
    symbol. Return the eigenvalues [dopplers, rows], and the eigenvectors as columns."""
    distances = np.subtract.outer(rows, rows)
    gains, modes = np.linalg.eigh(j0(2 * np.pi * dopplers[:, None, None] * distances))
    return np.maximum(gains, 0), modes


def doppler_cost(observed: NDArray, gains: NDArray, powers: NDArray, noise: NDArray) -> NDArray:
    """Return the negative log-likelihood of each Doppler spread for one antenna: Σ ln v + o / v.

    o is `observed` [taps, dopplers, modes], a tap's mean power along each of the `jakes_modes`, and
    v = power · gain + noise is its expectation.
    """
    expected = powers[:, None, None] * gains + np.reshape(noise, (-1, 1, 1))
    return (np.log(expected) + observed / expected).sum(axis=(0, 2))


def rings(pilot_mask: NDArray[np.bool_], rows: NDArray[np.intp]) -> NDArray[np.float64]:
    """Number the steps in which decisions spread from the pilot symbols to `rows`: 1 up to two
    symbols away, 2 up to four, 3 up to eight, and so on."""
    distance = np.abs(rows[:, None] - np.flatnonzero(pilot_mask.any(axis=1))).min(axis=1)
    return np.ceil(np.log2(np.maximum(distance, 2)))
