"""The grid's noise against Box and Muller's formula and the Gaussian law."""

import numpy as np
from scipy import stats

from channels.support.noise import _box_muller, grid_noise


def test_it_is_box_and_mullers_formula_down_to_the_last_bit_of_the_tail():
    words = np.random.default_rng(1).integers(2**32, size=(4000, 2), dtype=np.uint32)
    words[:32, 1] >>= np.arange(32, dtype=np.uint32)
    words[-2:] = [[0, 0], [2**32 - 1] * 2]
    _box_muller(words.ravel(), parts := np.empty(words.size, np.float32))
    first, second = words.T.astype(float)
    power = -np.log((256 * second + first % 256 + 0.5) / 2**40)
    phase = 2 * np.pi * (first // 256 / 2**24 - 0.5)
    assert np.allclose(parts.view(np.complex64), power**0.5 * np.exp(1j * phase), atol=1e-4)


def test_it_is_white_circular_and_gaussian():
    noise = grid_noise(map(np.random.default_rng, (1, 2)), (2, 2, 250_000)).ravel()
    for axis in (noise.real, noise.imag):
        assert stats.kstest(axis * 2**0.5, "norm").pvalue > 0.01
    assert stats.kstest(np.abs(noise) ** 2, "expon").pvalue > 0.01
    for product in (noise * noise, noise[1:] * noise[:-1].conj()):
        assert abs(product.mean()) < 4 / len(noise) ** 0.5
