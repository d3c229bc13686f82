"""Generalized low-rank approximation: one pair of bases for a whole family of matrices.

Ye, "Generalized Low Rank Approximations of Matrices"; dissertation equation 5.23.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class LowRank:
    """Each matrix ≈ left · core · rightᴴ. Energies are shares of the whole family's."""

    left: NDArray[np.complex128]
    """[rows, left rank], orthonormal, the strongest first."""
    right: NDArray[np.complex128]
    """[columns, right rank]"""
    left_spectrum: NDArray[np.float64]
    """[rows]: the eigenvalues that chose `left`, descending."""
    right_spectrum: NDArray[np.float64]
    """[columns]"""
    energies: NDArray[np.float64]
    """[left rank, right rank]: what each basis matrix captures."""
    errors: NDArray[np.float64]
    """[iterations]: what all of them together miss."""


def glra(matrices: NDArray, ranks: tuple[int, int], iterations: int) -> LowRank:
    """Fits the two bases in turn to `matrices` [count, rows, columns]."""
    scaled = matrices.astype(complex) / np.linalg.norm(matrices)
    left, errors = np.eye(scaled.shape[1], ranks[0], dtype=complex), []
    for _ in range(iterations):
        right_spectrum, right = _principal(scaled.conj().swapaxes(1, 2) @ left, ranks[1])
        left_spectrum, left = _principal(scaled @ right, ranks[0])
        energies = (np.abs(left.conj().T @ scaled @ right) ** 2).sum(axis=0)
        errors.append(max(1 - energies.sum(), 0))
    return LowRank(left, right, left_spectrum, right_spectrum, energies, np.array(errors))


def _principal(factors: NDArray, rank: int) -> tuple[NDArray, NDArray]:
    """All eigenvalues and the first `rank` eigenvectors of Σ F Fᴴ, for `factors` [count, n, m]."""
    stacked = np.hstack(list(factors))
    values, vectors = np.linalg.eigh(stacked @ stacked.conj().T)
    return np.maximum(values[::-1], 0), vectors[:, ::-1][:, :rank]
