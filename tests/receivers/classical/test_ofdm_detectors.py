import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels import SettingError, SlotKey
from channels.modulation import constellation
from channels.support.seeding import complex_normal
from receivers import RECEIVERS, simulate
from receivers.detection.equalizer import equalize
from receivers.detection.tree_search import closest_points
from tests.receivers.ofdm_slots import GRID, ber, ofdm_link, run


def noisy_grid(rng, constellations, rx, noise_variance, shape=(2, 12), still=False):
    streams = len(constellations)
    channel = complex_normal(rng, (1 if still else shape[0], shape[1], rx, streams))
    points = np.stack([rng.choice(each.points, shape) for each in constellations], axis=-1)
    grid = (channel @ points[..., None])[..., 0].transpose(2, 0, 1)
    return channel, grid + noise_variance**0.5 * complex_normal(rng, grid.shape)


@given(
    names=st.lists(st.sampled_from(["qpsk", "16qam", "4pam"]), min_size=1, max_size=3)
    | st.sampled_from([["64qam", "64qam"], ["256qam", "qpsk"], ["qpsk"] * 5]),
    spare=st.integers(0, 3),
    noise_variance=st.sampled_from([1e-3, 0.3, 30]),
    still=st.booleans(),
    seed=st.integers(0, 999),
)
def test_sphere_equals_exhaustive_search(names, spare, noise_variance, still, seed):
    constellations = [constellation(name) for name in names]
    rng = np.random.default_rng(seed)
    channel, grid = noisy_grid(rng, constellations, len(names) + spare, noise_variance, still=still)
    candidates = np.array(list(itertools.product(*(each.points for each in constellations)))).T
    misfit = grid.transpose(1, 2, 0)[..., None] - channel.astype(complex) @ candidates
    expected = candidates[:, (abs(misfit) ** 2).sum(axis=2).argmin(axis=-1)]

    points, capped = closest_points(channel, grid, constellations, 10**9)

    np.testing.assert_allclose(points, expected, atol=1e-6)
    assert capped == 0


@pytest.mark.parametrize("gain", [0, 1])
def test_sphere_returns_constellation_points_on_a_singular_channel(gain):
    points = constellation("16qam")
    channel, grid = np.full((1, 4, 3, 3), gain, np.complex64), np.ones((3, 1, 4), np.complex64)
    found, _ = closest_points(channel, grid, [points] * 3, 1000)
    np.testing.assert_allclose(points.nearest(found), found, atol=1e-6)


def test_sphere_counts_the_searches_that_hit_its_cap():
    link = ofdm_link(modulation="64qam", antennas={"tx": 4, "rx": 4})
    receiver = {"kind": "sphere", "csi": "perfect"}
    hits = [
        simulate(RECEIVERS.build(receiver | {"max_nodes": cap}), link, SlotKey(1, 0), 15)
        for cap in (1, 200, 10**8)
    ]
    first, some, none = (each.diagnostics["capped_searches"] for each in hits)
    assert 10 * 120 == first > some > none == 0
    assert ber(hits[:1]) < 0.4


def test_sphere_beats_lmmse_beats_zf():
    link = ofdm_link(antennas={"tx": 4, "rx": 4})
    sphere, lmmse, zf = (ber(run("perfect", link, 12, kind=k)) for k in ("sphere", "lmmse", "zf"))
    assert sphere < lmmse < zf


@given(streams=st.integers(1, 5), spare=st.integers(0, 3), zf=st.booleans(), still=st.booleans())
def test_equalizer_equals_its_formula(streams, spare, zf, still):
    rng, noise = np.random.default_rng(streams), 0.2
    qpsk = [constellation("qpsk")] * streams
    channel, grid = noisy_grid(rng, qpsk, streams + spare, noise, (2, 70), still)
    adjoint = channel.astype(complex).conj().swapaxes(2, 3)
    filters = np.linalg.solve(adjoint @ channel + (not zf) * noise * np.eye(streams), adjoint)
    filters /= np.diagonal(filters @ channel, axis1=2, axis2=3)[..., None]
    leakage = (abs(filters @ channel - np.eye(streams)) ** 2).sum(axis=-1)

    symbols, variances = equalize(channel, grid, noise, zf)

    expected = (filters @ grid.transpose(1, 2, 0)[..., None])[..., 0]
    np.testing.assert_allclose(symbols.transpose(1, 2, 0), expected, rtol=1e-3, atol=1e-4)
    expected = leakage + noise * (abs(filters) ** 2).sum(axis=-1)
    np.testing.assert_allclose(variances.transpose(1, 2, 0), expected, rtol=1e-3)


@pytest.mark.parametrize(("tx", "rx", "snr_db"), [(2, 2, 14), (2, 3, 8), (2, 4, 4)])
def test_zf_has_the_diversity_of_the_spare_antennas(tx, rx, snr_db):
    """Each stream sees maximum-ratio combining of rx − tx + 1 Rayleigh branches."""
    waveform = {"kind": "ofdm", "subcarriers": 32, "symbols": 1, "cyclic_prefix": 0}
    antennas = {"tx": tx, "rx": rx}
    link = ofdm_link(waveform=waveform, pilots="none", channel="rayleigh", antennas=antennas)
    branches, per_bit = rx - tx + 1, 10 ** (snr_db / 10) / (2 * tx)
    p = (1 - (per_bit / (1 + per_bit)) ** 0.5) / 2
    expected = p**branches * sum(
        math.comb(branches - 1 + k, k) * (1 - p) ** k for k in range(branches)
    )

    rates = [ber([each]) for each in run("perfect", link, snr_db, 1000, "zf")]

    error = np.std(rates) / len(rates) ** 0.5
    assert abs(np.mean(rates) - expected) < 3 * error < 0.2 * expected


@pytest.mark.parametrize("kind", ["zf", "lmmse", "sphere"])
def test_more_streams_than_antennas_are_refused(kind):
    link = ofdm_link(antennas={"tx": 3, "rx": 2})
    with pytest.raises(SettingError, match="at least 3 receive antennas, or at most 2 streams"):
        RECEIVERS.build(kind).for_link(link).check(link)


def test_sphere_refuses_otfs():
    link = ofdm_link(waveform=GRID | {"kind": "otfs"})
    with pytest.raises(SettingError, match="needs OFDM"):
        RECEIVERS.build("sphere").for_link(link).check(link)
