"""The estimators as the papers define them, against their equations and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels import SettingError
from receivers.estimators.frequency_fit.rls import nearest_taps
from receivers.estimators.frequency_fit.sounding import Sounding
from receivers.estimators.kinds import ESTIMATORS
from tests.receivers import learning_slots
from tests.receivers.learning_slots import small_link
from tests.receivers.ofdm_slots import GRID, MOVING, ber, nmse, observed, ofdm_link, run

LINEAR = {"kind": "ls", "over_time": "linear"}
ESTIMATED = {"kind": "empirical", "history_slots": 20, "past_channels": "estimated"}
FROM_LS = {"kind": "rls", "start": "ls", "forgetting": 1}


def response(csi, slot):
    return ESTIMATORS.build(csi).estimate(slot, None).response


@pytest.mark.parametrize("regularized", [False, True])
def test_per_subcarrier_is_equation_3(regularized):
    slot, _ = observed(ofdm_link(modulation="64qam"), 5, filling="random")
    found = response({"kind": "per-subcarrier", "regularized": regularized}, slot)
    for c in range(0, 120, 7):
        x, y = slot.format.pilots[:, :4, c], slot.grid[:, :4, c]
        gram = x @ x.conj().T + regularized * slot.noise_variance * np.eye(2)
        np.testing.assert_allclose(found[0, c], y @ x.conj().T @ np.linalg.inv(gram), atol=1e-4)


def test_per_subcarrier_bears_singular_pilots():
    link = ofdm_link(pilots={"kind": "block", "size": 2}, channel="rayleigh")
    slot, truth = observed(link, 100, filling="random")
    errors = np.abs(response("per-subcarrier", slot) - truth.channel.frequency_response()[0])
    singular = np.abs(np.linalg.det(slot.format.pilots[:, :2].transpose(2, 0, 1))) < 1e-4
    assert singular.any()
    assert errors[0, ~singular].max() < 1e-3 < errors[0, singular].max() < 10


def test_per_subcarrier_needs_a_pilot_for_each_stream():
    with pytest.raises(SettingError, match="size: 2"):
        run("per-subcarrier", ofdm_link(pilots={"kind": "block", "size": 1}), 10)


def test_linear_ls_passes_through_each_pilot_and_is_straight_between():
    slot, _ = observed(ofdm_link(pilots="scattered"), 0)
    found = response(LINEAR, slot)
    stream, symbol, subcarrier = np.nonzero(slot.format.pilots)
    alone = slot.grid[:, symbol, subcarrier] / slot.format.pilots[stream, symbol, subcarrier]
    np.testing.assert_allclose(found[symbol, subcarrier, :, stream], alone.T, atol=1e-5)
    np.testing.assert_allclose(found[3], (2 * found[2] + found[5]) / 3, atol=1e-5)
    np.testing.assert_array_equal(found[[0, 13]], found[[2, 11]])


@given(first=st.integers(-5, 0), count=st.integers(1, 20), seed=st.integers(0, 99))
def test_the_start_from_ls_is_a_truncated_inverse_fft(first, count, seed):
    slot, _ = observed(ofdm_link(), 10)
    lags, gains = range(first, first + count), np.random.default_rng(seed).normal(size=(120, 2, 2))
    taps = nearest_taps(gains, np.arange(120), Sounding.of_pilots(slot.format, slot.grid, lags))
    expected = np.fft.ifft(np.fft.ifftshift(gains, axes=0), axis=0)[list(lags)]
    np.testing.assert_allclose(taps[0], expected.transpose(2, 0, 1), atol=1e-9)


def test_they_rank_as_in_the_dissertation():
    link = ofdm_link(pilots="scattered")
    ls, tracked, estimated = (nmse(run(csi, link, 0)) for csi in (LINEAR, FROM_LS, ESTIMATED))
    assert max(tracked, estimated) < 0.8 * ls
    assert nmse(run(ESTIMATED | {"past_channels": "exact"}, link, 0)) < estimated


@pytest.mark.parametrize(
    "changes",
    [
        {"pilots": "scattered"},
        {"direction": "downlink", "antennas": {"tx": 8, "rx": 2, "users": 2}, "precoding": "bd"},
        {"adaptation": {"rank": True, "modulation": True, "subband": 36}},
        {"waveform": GRID | {"subcarriers": 24, "cyclic_prefix": 8}},
    ],
    ids=["scattered", "bd", "adaptation", "small"],
)
@pytest.mark.parametrize("csi", ["per-subcarrier", LINEAR, FROM_LS, ESTIMATED], ids=str)
def test_each_serves_other_links(csi, changes):
    link = ofdm_link(channel=MOVING | {"speed": "3 km/h"}, **changes)
    assert ber(run(csi, link, 30, slots=2)) < ber(run("perfect", link, 30, slots=2)) + 0.03


def test_untrained_mmnet_takes_the_estimate_that_it_is_told_to():
    link, mmnet = small_link(), {"kind": "mmnet", "iterations": 0}
    alone, across = (
        learning_slots.ber(mmnet | {"estimate": each}, link, 8, slots=2)
        for each in ("per-subcarrier", "pilots")
    )
    assert across < 0.9 * alone
