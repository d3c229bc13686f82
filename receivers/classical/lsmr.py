"""LSMR with interference cancellation.

Qu, Liu, Zhang, Wen and Imran, "Low-Complexity Symbol Detection and Interference Cancellation for
OTFS System".
"""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import fft
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, lsmr

from channels.modulation import Constellation
from channels.support.settings import Count
from receivers.classical.otfs_model import OtfsModelBased, detection, without_pilots
from receivers.estimators.otfs import assumed_channel
from receivers.interface import Detection, Observation
from receivers.needs import Need, needs


@needs(Need.AXES)
class Lsmr(OtfsModelBased):
    """Equalizes by LSMR, decides the reliable symbols, cancels them, and repeats for the rest."""

    kind: str = "lsmr"
    iterations: Count = Field(15, ge=1)
    """LSMR steps in each pass."""
    passes: Count | None = Field(None, ge=1)
    """Rounds of equalizing and cancelling. By default 5 for QPSK, else 10. With 1 it is linear."""

    def detect(self, slot: Observation) -> Detection:
        form, channel = slot.format, assumed_channel(slot, self.estimator)
        constellation = form.constellations[0]
        passes = self.passes or (5 if constellation.bits_per_axis == 1 else 10)
        matrix, noise = channel.matrix(), channel.noise_variance
        strength = (np.abs(channel.gains) ** 2).sum(axis=(0, 3)).mean(axis=(0, 1))
        alone = (noise / (noise + strength))[:, None, None]

        decided, output = form.pilots.copy(), np.zeros_like(form.pilots)
        undecided = np.repeat(~form.pilot_mask[None], form.streams, axis=0)
        for done in range(passes):
            estimate = self._equalize(
                matrix, without_pilots(slot, matrix, decided), undecided, noise
            )
            if done == 0:
                # The power and the gain of an LMMSE estimate both fall short of 1 by its error.
                power = (np.abs(form.data(estimate)) ** 2).mean(axis=1)[:, None, None]
                first_error = np.clip(1 - power, alone, 1 - 1e-6)
            # The error shrinks with the interference that is left, down to a lone symbol's.
            left = form.data(undecided).mean()
            estimate /= 1 - (left * first_error + (1 - left) * np.minimum(alone, first_error))
            output[undecided] = estimate[undecided]
            reliable = undecided & _clear_of_borders(
                estimate, constellation, 1 - (done + 1) / passes
            )
            decided[reliable] = constellation.nearest(estimate[reliable])
            undecided &= ~reliable
            if not undecided.any():
                break
        variances = first_error / (1 - first_error)
        return detection(slot, channel, output, variances, self.iterations * passes)

    def _equalize(
        self, matrix: csr_array, samples: NDArray, unknown: NDArray[np.bool_], noise_variance: float
    ) -> NDArray[np.complex64]:
        """The grid x, zero outside `unknown` [streams, symbols, subcarriers], that approaches the
        least ‖samples − H · modulate(x)‖² + noise_variance · ‖x‖²."""
        mask, transposed = np.moveaxis(unknown, 0, -1).astype(float), matrix.T

        def forward(grid: NDArray) -> NDArray:
            sent = fft.ifft(grid.astype(np.complex64).reshape(mask.shape), axis=0, norm="ortho")
            return (matrix @ sent.ravel()).astype(complex)

        def adjoint(received: NDArray) -> NDArray:
            matched = (transposed @ received.astype(np.complex64).conj()).conj()
            return fft.fft(matched.reshape(mask.shape), axis=0, norm="ortho") * mask

        # LSMR builds its iterates from the adjoint's results, so they stay within the mask.
        operator = LinearOperator(matrix.shape, forward, adjoint, dtype=complex)
        limits = {"atol": 1e-7, "btol": 1e-7, "conlim": 0, "maxiter": self.iterations}
        solution = lsmr(operator, samples.astype(complex), noise_variance**0.5, **limits)[0]
        return np.moveaxis(solution.astype(np.complex64).reshape(mask.shape), -1, 0)


def _clear_of_borders(
    symbols: NDArray[np.complex64], constellation: Constellation, margin: float
) -> NDArray[np.bool_]:
    """Whether each symbol keeps `margin` half steps away from every decision border."""
    borders = (constellation.levels[1:] + constellation.levels[:-1]) / 2
    parts = (symbols.real, symbols.imag)[: constellation.axes]
    distances = [np.abs(part - border) for part in parts for border in borders]
    return np.min(distances, axis=0) >= margin * constellation.half_step
