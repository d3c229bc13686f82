import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from sionna.phy.mapping import Constellation, Demapper, qam

from channels.modulation import OwnPoints, constellation
from channels.support.seeding import complex_normal
from tests.channels.links import make_link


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


@settings(max_examples=20, deadline=None)
@given(st.integers(1, 10), st.integers(0, 999))
def test_own_points_have_unit_power_their_labels_and_sionnas_llrs(width, seed):
    rng = np.random.default_rng(seed)
    points, symbols = 3 + complex_normal(rng, (2**width,)), complex_normal(rng, (2, 150))
    ours = OwnPoints(points=points).constellation
    np.testing.assert_allclose(ours.points, points / np.mean(abs(points) ** 2) ** 0.5, atol=1e-6)
    np.testing.assert_array_equal(ours.labels(ours.decide(ours.points)), np.arange(2**width))
    custom = Constellation("custom", width, points=torch.tensor(ours.points))
    theirs = Demapper("app", constellation=custom)(torch.tensor(symbols), torch.tensor(0.2))
    np.testing.assert_allclose(ours.llrs(symbols, 0.2).reshape(2, -1), theirs, rtol=1e-4, atol=1e-4)


def test_own_points_are_hashed_by_their_values(tmp_path):
    path = tmp_path / "star.npy"
    np.save(path, [[1, 0], [0, 2], [-1, 0], [0, -2]])
    saved = make_link(modulation={"points": path})
    listed = make_link(modulation={"points": [1, "2j", [-1, 0], "0 - 2i"]})
    np.save(path, [1, 3j, -1, -3j])
    changed = make_link(modulation={"points": path})
    assert saved.identity() == listed.identity() != changed.identity()
    assert saved != changed and saved.constellation == listed.constellation


@pytest.mark.parametrize(
    ("points", "more", "message"),
    [
        ([1, 2, 3], {}, "whole bits"),
        ([1, 2, 1, 4], {}, "0 and 2 coincide"),
        ([1, "nan"], {}, "NaN"),
        ([1, "one"], {}, "list of numbers"),
        ("missing.npy", {}, "cannot read"),
        (__file__, {}, "numpy.save"),
        ([1, -1], {"code": {"kind": "nr", "mcs": 12}}, "needs 16 points"),
        ([1, -1], {"adaptation": {"modulation": True}}, "never send your own"),
    ],
    ids=range(8),
)
def test_points_that_cannot_be_sent_are_refused(points, more, message):
    with pytest.raises(ValidationError, match=message):
        make_link(modulation={"points": points}, **more)
