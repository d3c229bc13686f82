import numpy as np
import pytest
import torch
from sionna.phy.mapping import Constellation, Demapper, qam

from channels.modulation import constellation
from channels.support.seeding import complex_normal


@pytest.mark.parametrize("name", ["qpsk", "16qam", "64qam", "256qam", "1024qam"])
def test_points_decisions_and_llrs_are_sionnas(name):
    ours = constellation(name)
    np.testing.assert_allclose(ours.points, qam(ours.bits_per_symbol), atol=1e-6)
    symbols = complex_normal(np.random.default_rng(0), (500,))
    theirs = Demapper("app", "qam", ours.bits_per_symbol)(torch.tensor(symbols), torch.tensor(0.2))
    np.testing.assert_allclose(ours.llrs(symbols, 0.2).ravel(), theirs, rtol=1e-4, atol=1e-4)
    nearest = abs(symbols[:, None] - ours.points).argmin(axis=1)
    for layout in (symbols, symbols.astype(complex), symbols.repeat(2)[::2]):
        np.testing.assert_array_equal(ours.labels(ours.decide(layout)), nearest)


@pytest.mark.parametrize("name", ["bpsk", "8psk"])
def test_psk_is_gray_on_the_unit_circle_and_has_sionnas_llrs(name):
    ours = constellation(name)
    count = len(ours.points)
    around = np.argsort(np.round(np.angle(ours.points), 3) % (2 * np.pi))
    np.testing.assert_allclose(
        ours.points[around], np.exp(2j * np.pi * np.arange(count) / count), atol=1e-6
    )
    assert (np.bitwise_count(around ^ np.roll(around, 1)) == 1).all()
    symbols = complex_normal(np.random.default_rng(0), (500,))
    custom = Constellation("custom", ours.bits_per_symbol, points=torch.tensor(ours.points))
    theirs = Demapper("app", constellation=custom)(torch.tensor(symbols), torch.tensor(0.2))
    np.testing.assert_allclose(ours.llrs(symbols, 0.2).ravel(), theirs, rtol=1e-4, atol=1e-4)
    nearest = abs(symbols[:, None] - ours.points).argmin(axis=1)
    np.testing.assert_array_equal(ours.labels(ours.decide(symbols)), nearest)
