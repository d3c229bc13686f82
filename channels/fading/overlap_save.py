"""Applies a long time-varying filter by fast convolution, one receive antenna after another."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from channels.support.compiled import kernel


def convolve(
    coefficients: NDArray[np.complex64], basis: NDArray[np.float32], signal: NDArray[np.complex64]
) -> NDArray[np.complex64]:
    """Filter `signal` [tx, samples] with each term of `coefficients` [terms, rx, tx, taps], and
    return the sum [rx, samples] of the results, weighted by `basis` [terms, samples]."""
    (terms, rx, tx, taps), samples = coefficients.shape, signal.shape[-1]
    size = 4 << (taps - 1).bit_length()
    step = size - taps + 1
    blocks = -(-samples // step)
    padded = np.zeros((tx, blocks * step + taps - 1), np.complex64)
    padded[:, taps - 1 : taps - 1 + samples] = signal
    spectra = np.ascontiguousarray(fft.fft(sliding_window_view(padded, size, axis=1)[:, ::step]))
    filters = np.ascontiguousarray(coefficients.swapaxes(0, 1), np.complex64)
    received = np.zeros((rx, samples), np.complex64)
    mixed = np.empty((terms, blocks, size), np.complex64)
    turned = (spectra * 1j).view(np.float32)
    for own, row in zip(fft.fft(filters, size), received, strict=True):
        _mix(own, spectra.view(np.float32), turned, mixed.view(np.float32))
        _weigh(fft.ifft(mixed, overwrite_x=True), basis, taps - 1, row)
    return received


@kernel(fastmath={"contract"})
def _mix(filters: NDArray, spectra: NDArray, turned: NDArray, mixed: NDArray) -> None:
    """mixed[term, block] = Σ filters[term, t] · spectra[t, block] over the transmit antennas t.

    With `turned` = j · spectra, both parts of a product take the same real operations.
    """
    tx, blocks, size = spectra.shape
    real, imaginary = np.empty(size, np.float32), np.empty(size, np.float32)
    mixed[:] = 0
    for term in range(len(filters)):
        for t in range(tx):
            for k in range(size // 2):
                real[2 * k] = real[2 * k + 1] = filters[term, t, k].real
                imaginary[2 * k] = imaginary[2 * k + 1] = filters[term, t, k].imag
            for block in range(blocks):
                total, plain, rotated = mixed[term, block], spectra[t, block], turned[t, block]
                for k in range(size):
                    total[k] += real[k] * plain[k] + imaginary[k] * rotated[k]


@kernel(fastmath={"contract"})
def _weigh(filtered: NDArray, basis: NDArray, overlap: int, received: NDArray) -> None:
    """Add each term's blocks to `received`, without their first `overlap` samples."""
    terms, blocks, size = filtered.shape
    for block in range(blocks):
        start = block * (size - overlap)
        total = received[start : start + size - overlap].view(np.float32)
        for term in range(terms):
            parts, weights = filtered[term, block, overlap:].view(np.float32), basis[term, start:]
            for n in range(len(total) // 2):
                total[2 * n] += weights[n] * parts[2 * n]
                total[2 * n + 1] += weights[n] * parts[2 * n + 1]
