"""Paths with one Doppler shift each, lines of sight in tapped delay lines, and how they go on."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import special, stats

from channels import Multipath, Paths, SlotKey
from tests.channels.links import CDL, OFDM, error_db, make_link, rates, trials
from tests.channels.test_standard_channels import ONE_TAP, draws

RATE, SAMPLES = 64 * 15e3, 6 * 84
PATHS = {"kind": "paths", "delays": [0, "3.125 us"], "powers_db": [3, -3], "doppler": "4 kHz"}


def gains_of(link, count, instants, lag=0):
    """[slots, instants] of one tap."""
    taps = (each.taps(instants) for each in draws(link, count))
    return np.array([each[:, 0, 0, link.timing_offset + lag] for each in taps])


def shifts_of(gains, step):
    return np.angle(gains[:, 1] / gains[:, 0]) * RATE / step / (2 * np.pi)


def test_each_path_is_rayleigh_and_turns_at_one_shift_of_jakess_law():
    for lag, power in ((0, 0.8), (3, 0.2)):
        gains = gains_of(make_link(channel=PATHS), 500, [0, 100, 500], lag)
        np.testing.assert_allclose(abs(gains), abs(gains[:, :1]).repeat(3, 1), atol=1e-3)
        assert stats.kstest(abs(gains[:, 0]) ** 2 / power, "expon").pvalue > 0.01
        assert stats.kstest(shifts_of(gains, 100), stats.arcsine(-4e3, 8e3).cdf).pvalue > 0.01


def test_on_the_grid_an_otfs_symbol_reaches_one_element_for_each_path():
    channel = {"kind": "paths", "count": 3, "max_delay": "9.9 us", "on_grid": "both"}
    link = make_link(waveform=OFDM | {"kind": "otfs"}, channel=channel | {"doppler": "3809 Hz"})
    grid, powers = np.zeros((1, 6, 64), np.complex64), []
    grid[0, 0, 0] = 1
    for response in draws(link, 300):
        received = response.apply(link.waveform.modulate(grid))
        powers.append(abs(link.waveform.demodulate(received, link.timing_offset)[0]) ** 2)
    assert np.count_nonzero(np.array(powers) > 1e-6, axis=(1, 2)).max() == 3
    mean = np.mean(powers, axis=0)
    assert mean.sum() == pytest.approx(1, abs=0.1)
    assert np.flatnonzero(mean.sum(axis=1) > 1e-6).tolist() == [0, 1, 2, 4, 5]
    assert np.flatnonzero(mean.sum(axis=0) > 1e-6).max() <= 10


class Turning(Multipath):
    def max_delay(self):
        return 0.0

    def max_doppler(self):
        return 900.0

    def paths(self, scene, rng):
        return Paths(rng.normal(size=(1, 1, 2)), [0, 0], [900, -400])


@pytest.mark.parametrize(
    "channel", [PATHS, Turning(), ONE_TAP | {"k_factor_db": 3, "doppler": "1 kHz"}]
)
def test_a_sequence_meets_the_channel_of_one_long_slot(channel):
    link = make_link(channel=channel, sequence={"slots": 3})
    whole = make_link(channel=channel, waveform=OFDM | {"symbols": 18}).draw(SlotKey(1, 4))
    last = link.draw(SlotKey(1, 4, position=2)).taps(range(SAMPLES))
    assert error_db(last, whole.taps(2 * SAMPLES + np.arange(SAMPLES))) < -70


@pytest.mark.parametrize("name", "ABCD")
def test_a_satellite_profile_has_the_delay_spread_that_is_asked_for(name):
    channel = {"kind": "tdl", "profile": f"NTN-TDL-{name}", "delay_spread": "100 ns"}
    delays, shares = make_link(channel=channel).channel.paths()
    assert (shares @ delays**2 - (shares @ delays) ** 2) ** 0.5 == pytest.approx(1e-7, rel=2e-3)


@pytest.mark.parametrize(
    ("channel", "k_factor_db"),
    [
        (ONE_TAP | {"k_factor_db": 6}, 6),
        ({"kind": "tdl", "profile": "NTN-TDL-C", "delay_spread": "210.972 ns"}, 10.224),
    ],
)
def test_the_first_tap_is_rician_and_its_line_of_sight_turns_at_0_7(channel, k_factor_db):
    gains = gains_of(make_link(channel=channel | {"doppler": "1 kHz"}), 1000, [0, 400])
    factor, powers = 10 ** (k_factor_db / 10), abs(gains[:, 0]) ** 2
    assert stats.kstest(powers * 2 * (1 + factor), stats.ncx2(2, 2 * factor).cdf).pvalue > 0.01
    phase = 2 * np.pi * 1e3 * 400 / RATE
    expected = (factor * np.exp(0.7j * phase) + special.j0(phase)) / (1 + factor)
    assert np.mean(gains[:, 1] * gains[:, 0].conj()) == pytest.approx(expected, abs=0.06)


def test_tdld30_has_a_line_of_sight():
    link = make_link(channel={"kind": "tdl", "profile": "TDLD30"})
    direct = link.channel.paths()[1][0]
    factor = direct / (1 - direct)  # At this sample rate all other paths fall on the first tap.
    variance = np.var(abs(gains_of(link, 1000, [0])) ** 2)
    assert 7 < factor < 10 and variance == pytest.approx((1 + 2 * factor) / (1 + factor) ** 2, 0.2)


def test_doppler_on_cdl_is_that_of_a_speed():
    by_speed = make_link(channel=CDL | {"speed": f"{500 * 299_792_458 / 4e9} m/s"})
    by_shift = make_link(channel=CDL | {"carrier": None, "doppler": "500 Hz"})
    first, second = (each.draw(SlotKey(1, 0)).taps([0, 500]) for each in (by_speed, by_shift))
    assert error_db(first, second) < -60 < -20 < error_db(first[0], first[1])


def test_awgn_with_two_receive_antennas_gains_3_db():
    errors = rates(trials(make_link(channel="awgn", antennas={"rx": 2}), 0, 60))
    assert errors.mean() == pytest.approx(special.erfc(1) / 2, rel=0.05)


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        ({"kind": "paths"}, "'count' and 'max_delay'"),
        ({"kind": "paths", "count": 3}, "goes with 'max_delay'"),
        (PATHS | {"count": 2, "max_delay": "1 us"}, "only one of the two"),
        (PATHS | {"doppler": "1 kHz", "on_grid": "both"}, "1,905 Hz wide"),
        ({"kind": "tdl", "profile": "EVA", "k_factor_db": 3}, "your own 'delays'"),
        ({"kind": "tdl", "profile": "NTN-TDL-A"}, "needs one, such as"),
    ],
)
def test_what_cannot_work_is_refused(channel, message):
    with pytest.raises(ValidationError, match=message):
        make_link(channel=channel)
