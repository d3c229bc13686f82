"""The conformance profiles, own taps, antenna correlation, Rician fading and the urban drops."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from channels import SlotKey
from channels.fading.tr38901.base import seeded_sionna
from tests.channels.links import CDL, DUAL, OFDM, TDL, UMA, error_db, make_link
from tests.channels.test_fading import sionna_taps, unscaled

ONE_TAP = {"kind": "tdl", "delays": [0], "powers_db": [0]}


def draws(link, count):
    return [link.draw(SlotKey(1, index)) for index in range(count)]


@pytest.mark.parametrize(
    ("profile", "spread_ns"),
    [
        ("TDLA30", 30),
        ("tdl-b100", 100),
        ("C300", 300),
        ("EPA", 43),
        ("eva", 357),
        ("ETU", 991),
        ("TDLC60", 60),
        ("TDLD30", 30),
    ],
)
def test_a_profile_has_the_delay_spread_of_its_standard(profile, spread_ns):
    delays, shares = make_link(channel={"kind": "tdl", "profile": profile}).channel.paths()
    assert (shares @ delays**2 - (shares @ delays) ** 2) ** 0.5 * 1e9 == pytest.approx(
        spread_ns, abs=0.6
    )


def test_own_taps_are_rayleigh_with_their_powers_and_the_autocorrelation_of_jakes():
    taps = {"delays": ["1 us", "4.125 us"], "powers_db": [3, -3], "doppler": "2 kHz"}
    link = make_link(channel=ONE_TAP | taps, antennas={"rx": 2})
    instants, first = np.arange(0, 500, 50), link.timing_offset
    gains = np.array([each.taps(instants)[:, :, 0] for each in draws(link, 1500)])
    powers = np.mean(abs(gains) ** 2, axis=(0, 1, 2))
    assert powers[[first, first + 3]] == pytest.approx([0.8, 0.2], rel=0.05)
    assert np.delete(powers, [first, first + 3]).max() < 1e-8
    path = gains[..., first] / 0.8**0.5
    assert stats.kstest(abs(path[:, 0].ravel()) ** 2, "expon").pvalue > 0.01
    jakes = special.j0(2 * np.pi * 2000 * instants / link.waveform.sample_rate)
    assert np.mean(path * path[:, :1].conj(), axis=(0, 2)) == pytest.approx(jakes, abs=0.06)


def test_a_doppler_shift_gives_the_channel_of_its_speed():
    by_speed = TDL | {"carrier": "2.99792458 GHz", "speed": "30 m/s"}
    by_shift = {"kind": "tdl", "profile": "C", "delay_spread": "300 ns", "doppler": "300 Hz"}
    one, other = (draws(make_link(channel=each), 1)[0] for each in (by_speed, by_shift))
    assert error_db(one.taps([0, 500]), other.taps([0, 500])) < -80


@pytest.mark.parametrize(("level", "at_tx"), [("medium", 0.3), ("high", 0.9)])
def test_antennas_have_the_correlation_of_ts_38_104(level, at_tx):
    link = make_link(channel=ONE_TAP | {"correlation": level}, antennas={"tx": 2, "rx": 4})
    gains = np.array([each.taps([0])[0, ..., link.timing_offset].T for each in draws(link, 3000)])
    vectors = gains.reshape(-1, 8)
    first_row = np.kron([1, at_tx], [1, 0.9883, 0.9542, 0.8999])
    covariance = vectors.T @ vectors.conj() / len(vectors)
    assert covariance[0, 0] == pytest.approx(1, abs=0.06)
    assert covariance[0] / covariance[0, 0] == pytest.approx(first_row, abs=0.04)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 9000), st.floats(-30, 30)), min_size=1, max_size=6))
def test_neither_the_first_delay_nor_the_level_of_the_powers_matters(taps):
    def draw(later, louder):
        delays, powers = zip(*((f"{d + later} ns", p + louder) for d, p in taps), strict=True)
        return draws(make_link(channel=ONE_TAP | {"delays": delays, "powers_db": powers}), 1)[0]

    assert error_db(draw(700, 11).coefficients, draw(0, 0).coefficients) < -80


def test_taps_on_whole_samples_may_fill_the_prefix():
    taps = {"delays": [0, "3.125 us"], "powers_db": [0, 0]}
    link = make_link(channel=ONE_TAP | taps, waveform=OFDM | {"cyclic_prefix": 3})
    assert (link.taps, link.timing_offset, link.warnings()) == (4, 0, [])


def test_rician_fading_has_its_distribution():
    link = make_link(channel={"kind": "rayleigh", "k_factor_db": 6}, antennas={"users": 2})
    gains, k = np.array([each.coefficients.ravel() for each in draws(link, 1500)]), 10**0.6
    rice = stats.rice((2 * k) ** 0.5, scale=(2 * (1 + k)) ** -0.5)
    assert stats.kstest(abs(gains).ravel(), rice.cdf).pvalue > 0.01


def test_horizontal_travel_keeps_the_rays_and_turns_their_doppler_shifts():
    def rays(travel):
        link = make_link(channel=CDL | {"profile": "D", "speed": "30 m/s", "travel": travel})
        with seeded_sionna(SlotKey(1, 0)):
            return link.channel.draw_rays(link.channel.model_for(link.scene), 400, 1), link

    (flat, link), (sphere, _) = rays("horizontal"), rays("sphere")
    np.testing.assert_array_equal(flat.amplitudes, sphere.amplitudes)
    # The line of sight of CDL-D meets the user at a zenith angle of 81.5°.
    cosines = flat.dopplers[:, -1, 0] / (2 * np.pi * link.channel.max_doppler)
    headings = np.arccos(np.clip(cosines / np.sin(np.radians(81.5)), -1, 1))
    assert stats.kstest(headings / np.pi, "uniform").pvalue > 0.01


@pytest.mark.parametrize("kind", ["uma", "umi"])
def test_mixed_drops_see_sionnas_taps(kind):
    channel = UMA | {"kind": kind, "indoor": "40 %", "los": "distance"}
    link, key = make_link(channel=channel, antennas={"rx": DUAL, "users": 32}), SlotKey(5, 2)
    theirs = sionna_taps(link, key, 1, 1.0).numpy()[0].reshape(4, 32, -1)
    ours = link.draw(key).taps([0])[0]
    assert max(error_db(unscaled(ours[:, u], theirs[:, u]), theirs[:, u]) for u in range(32)) < -60
    scenario = link.channel.model_for(link.scene)._scenario
    assert 6 <= scenario.indoor.sum() <= 20
    assert 0 < scenario.los.sum() < (~scenario.indoor).sum()


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        ({}, "either a profile"),
        ({"profile": "EVA", "delays": [0], "powers_db": [0]}, "either a profile"),
        ({"delays": [0, "1 us"], "powers_db": [0]}, "each of the 2"),
        ({"profile": "A"}, "needs one"),
        ({"profile": "TDLC300-100"}, "TDLC300, TDLC60"),
        ({"profile": "EVA", "delay_spread": "1 us"}, "only the profiles A to E"),
        ({"profile": "EVA", "speed": "3 km/h"}, "'speed' needs one"),
        (TDL | {"speed": "3 km/h", "doppler": "5 Hz"}, "only one"),
        ({"profile": "EVA", "doppler": "1 MHz"}, "channel.doppler"),
        ({"profile": "EVA", "correlation": "high"}, "single-polarized"),
        (TDL | {"profile": "D", "correlation": "high"}, "line of sight"),
        (UMA | {"los": "sometimes"}, "true, false, distance"),
        (UMA | {"indoor": "120 %"}, "at most 100 %"),
    ],
)
def test_what_cannot_work_is_refused(channel, message):
    with pytest.raises(ValueError, match=message):
        make_link(channel={"kind": "tdl"} | channel, antennas={"rx": DUAL})


@pytest.mark.parametrize(
    "channel", [{"profile": "EVA"}, {"profile": "D", "delay_spread": "30 ns"}], ids=str
)
def test_a_later_start_continues_the_fading_process(channel):
    link = make_link(
        channel={"kind": "tdl", "doppler": "900 Hz"} | channel,
        antennas={"tx": 2, "rx": 3, "users": 2},
    )
    later, key = replace(link.scene, start=400 / link.waveform.sample_rate), SlotKey(1, 3)
    continued = link.channel.draw(later, key).taps([0, 100])
    assert error_db(continued, link.draw(key).taps([400, 500])) < -80
