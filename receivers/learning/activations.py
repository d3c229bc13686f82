"""Activation functions for compiled kernels."""

import numpy as np

from channels.support.compiled import kernel


@kernel(fastmath=True, error_model="numpy", inline="always")
def tanh(value: np.float32) -> np.float32:
    """tanh in single precision, as a ratio of polynomials that the compiler can vectorize.

    The coefficients are a minimax fit of the degrees 7 and 6. The error is below 2e-6.
    """
    x = min(max(np.float32(value), np.float32(-7)), np.float32(7))
    square = x * x
    odd = square + np.float32(579.39703)
    odd = square * odd + np.float32(31304.13)
    odd = square * odd + np.float32(254459.48)
    even = square * np.float32(36.221921) + np.float32(5362.0074)
    even = square * even + np.float32(116120.54)
    even = square * even + np.float32(254460.57)
    return x * odd / even


@kernel(fastmath=True, error_model="numpy", inline="always")
def complex_tanh(value: np.complex64) -> np.complex64:
    """tanh of the real and of the imaginary part. The analytic tanh has poles; this is bounded."""
    return np.complex64(complex(tanh(value.real), tanh(value.imag)))
