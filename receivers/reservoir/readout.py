"""The least-squares readout, from its normal equations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import get_blas_funcs, get_lapack_funcs


def gram_matrix(features: NDArray) -> NDArray:
    """Fᴴ F [features, features] of complex `features` [samples, features], in their precision."""
    if features.size == 0:
        return np.zeros((features.shape[1],) * 2, features.dtype)
    herk = get_blas_funcs("herk", (features,))
    if features.flags.f_contiguous:
        upper = herk(1.0, features, trans=2)
    else:
        upper = herk(1.0, features.T, lower=1).T
    return upper + np.triu(upper, 1).conj().T


@dataclass(frozen=True, eq=False)
class Sums:
    """The terms Fᴴ F and Fᴴ · targets of normal equations, and the energy of the targets."""

    gram: NDArray
    cross: NDArray
    energy: float

    def after(self, earlier: "Sums | None", kept: float) -> "Sums":
        """Add the sums of `earlier` slots, with the weight `kept`."""
        if earlier is None:
            return self
        gram, cross = self.gram + kept * earlier.gram, self.cross + kept * earlier.cross
        return Sums(gram, cross, self.energy + kept * earlier.energy)


class NormalEquations:
    """(gram + ridge) · weights = cross, factorized once for any number of right-hand sides.

    `gram` is Fᴴ F, of which only the upper triangle is read. `ridge`, a number or one for each
    feature, is added to its diagonal. A matrix that is singular in its own precision gets a further
    load, the least power of ten that makes it definite.
    """

    def __init__(self, gram: NDArray, ridge: ArrayLike = 0.0) -> None:
        factorize, self._substitute = get_lapack_funcs(("potrf", "potrs"), (gram,))
        diagonal = gram.diagonal().real + np.asarray(ridge)
        load = 10 * np.finfo(gram.dtype).eps * (diagonal.mean() or 1.0)
        for _ in range(8):
            # LAPACK reads columns, so it sees the transpose, which is the conjugate.
            loaded = np.array(gram, order="C")
            np.fill_diagonal(loaded, diagonal + load)
            self._factor, failed = factorize(loaded.T, lower=1, overwrite_a=1, clean=0)
            if not failed and np.isfinite(self._factor.diagonal()).all():
                return
            load *= 10
        raise FloatingPointError(
            "the readout cannot be fitted: its features hold NaN or infinite values"
        )

    def solve(self, cross: NDArray) -> NDArray:
        """The weights [features, outputs] for `cross` = Fᴴ · targets, of the same shape."""
        return self._substitute(self._factor, cross.conj(), lower=1)[0].conj()


def fit_readout(features: NDArray, targets: NDArray, ridge: ArrayLike = 0.0) -> NDArray:
    """The weights [features, outputs] that minimize ‖features · weights − targets‖² + ridge ·
    ‖weights‖², for `features` [samples, features] and `targets` [samples, outputs].

    Dissertation equation 2.10, regularized.
    """
    cross = (targets.conj().T @ features).conj().T
    return NormalEquations(gram_matrix(features), ridge).solve(cross)
