import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import j0

from channels import SlotKey, transmit
from channels.support.seeding import complex_normal
from channels.support.settings import SettingError
from receivers import RECEIVERS, simulate
from receivers.estimators.frequency_fit.evidence import jakes_variation
from receivers.estimators.tracking import Modes, Reading, Track
from receivers.harness.trial import observe
from tests.receivers.ofdm_slots import GRID, TDL, ofdm_link

NARROW = GRID | {"subcarriers": 72, "cyclic_prefix": 12}
OTFS = {
    "waveform": {"kind": "otfs", "subcarriers": 64, "symbols": 14, "cyclic_prefix": 12},
    "pilots": {"kind": "block", "size": 12},
    "antennas": {"tx": 1, "rx": 2},
}


def sequence(speed=30, slots=4, **changes):
    channel = TDL | {"speed": f"{speed} km/h"}
    own = {"waveform": NARROW, "pilots": "scattered", "channel": channel}
    return ofdm_link(**own | {"sequence": {"slots": slots}} | changes)


def receiver(memory, **others):
    return RECEIVERS.build({"kind": "lmmse", "csi": {"kind": "taps-dd", "memory": memory}} | others)


def errors(link, memory, snr_db, sequences=1, **others):
    """[positions]: the estimate's mean squared error, and the channel's power."""
    own = receiver(memory, **others)
    notes = [simulate(own, link, SlotKey(3, index), snr_db).notes for index in range(sequences)]
    places = range(link.sequence.slots)
    return [
        np.array([np.mean([each[f"channel_{name}@{at}"] for each in notes]) for at in places])
        for name in ("error", "power")
    ]


@settings(max_examples=25)
@given(
    seed=st.integers(0, 999),
    doppler=st.sampled_from([0.0, 0.003, 0.05]),
    persistence=st.sampled_from([1.0, 0.9]),
    skipped=st.integers(0, 2),
)
def test_the_forecast_is_the_gaussian_conditional(seed, doppler, persistence, skipped):
    rng, symbols, lags = np.random.default_rng(seed), 4, 3
    band, powers = complex_normal(rng, (5, lags)).astype(complex), rng.uniform(0.1, 1, lags)
    snrs, overlap = rng.uniform(1, 30, (2, symbols)), band.conj().T @ band
    received = complex_normal(rng, (2, symbols, 5))
    times = np.array([0, 1, 2 + skipped])[:, None] * symbols + np.arange(symbols)
    track, variation = Track((), doppler, persistence), jakes_variation(doppler, symbols, 1e-3)
    for own, snr, seen in zip(times, snrs, received, strict=False):
        slopes = (snr[:, None] ** 0.5 * seen @ band.conj()).reshape(symbols, 1, 1, lags, 1)
        reading = Reading.of(own, snr, np.ones((2, symbols)), 0 * slopes, slopes, symbols)
        track = track.followed_by(reading, True, 2)

    forecast = track.forecast(times[2], variation, Modes.of(powers[None], overlap[None]))

    slots, instants, terms = times.ravel() // symbols, times.ravel(), variation.shape[1]
    course = j0(2 * np.pi * doppler * (instants[:, None] - instants))
    course *= persistence ** abs(slots[:, None] - slots)
    sounding = np.einsum("nm,n,kl->nklm", np.eye(8, 12), snrs.ravel() ** 0.5, band).reshape(40, -1)
    weights = np.kron(
        np.eye(lags), np.linalg.pinv(np.broadcast_to(variation, (4, terms))) @ np.eye(12)[8:]
    )
    taps = np.kron(np.diag(powers), course)
    shared = weights @ taps @ sounding.conj().T
    wiener = shared @ np.linalg.inv(sounding @ taps @ sounding.conj().T + np.eye(40))
    prior = np.diag(powers.repeat(terms))
    found = np.linalg.inv(
        forecast.gram(0, np.zeros(lags, int), np.arange(lags)) + np.linalg.inv(prior)
    )
    np.testing.assert_allclose(found, prior - wiener @ shared.conj().T, atol=1e-7)
    np.testing.assert_allclose(found @ forecast.cross.ravel(), wiener @ received.ravel(), atol=1e-6)


@pytest.mark.parametrize("waveform", [{}, OTFS], ids=["ofdm", "otfs"])
@pytest.mark.parametrize("speed", [0, 30])
def test_it_is_near_the_wiener_filter_that_knows_the_data_and_the_doppler_spread(speed, waveform):
    flat = TDL | {"delay_spread": "0.1 ns", "speed": f"{speed} km/h"}
    link = sequence(**waveform | {"channel": flat, "antennas": {"tx": 1, "rx": 16}})
    error, power = errors(link, 3, 10, sequences=2)

    def genie(slots):
        times = np.arange(14 * slots) * link.waveform.slot_duration / 14
        course = j0(2 * np.pi * speed / 3.6 * 4e9 / 299_792_458 * (times[:, None] - times))
        noise = 0.1 / link.waveform.subcarriers * np.eye(len(times))
        return np.diag(course - course @ np.linalg.solve(course + noise, course))[-14:].mean()

    assert 0.6 * genie(4) < error[3] / power[3] < min(1.8 * genie(4), genie(1) * 1.1)


@pytest.mark.parametrize(
    ("changes", "snr_db", "most"),
    [
        ({}, 20, 0.75),
        ({"pilots": {"kind": "block", "size": 1}, "modulation": "16qam"}, 25, 0.75),
        ({"simulate": "frequency", "speed": 0}, 5, 0.85),
        ({"speed": 120}, -3, 1.1),
        ({"speed": 400}, 10, 1.1),
        ({"channel": "rayleigh"}, 0, 1.1),
        ({"channel": "rayleigh"}, 30, 1.1),
        ({"adaptation": {"rank": True, "subband": 36}}, 25, 1.1),
        (
            {
                "direction": "downlink",
                "precoding": "bd",
                "antennas": {"tx": 4, "rx": 1, "users": 2},
            },
            20,
            1.1,
        ),
        ({"impairments": {"offset": {"kind": "cfo", "offset": "300 Hz"}}}, 10, 1.1),
        (OTFS | {"speed": 0}, 15, 0.75),
        (OTFS | {"speed": 900}, 15, 1.3),
        (OTFS | {"channel": "rayleigh"}, 10, 1.2),
    ],
)
def test_memory_helps_where_the_channel_goes_on_and_does_no_harm_elsewhere(changes, snr_db, most):
    alone, tracked = (errors(sequence(**changes), memory, snr_db, 2)[0] for memory in (0, 3))
    assert tracked[0] == pytest.approx(alone[0], rel=1e-6)
    assert tracked[1:].sum() < most * alone[1:].sum()


def slots_of(link, positions, memory):
    own = receiver(2).for_link(link)
    for position in positions:
        key = replace(SlotKey(3, 0), position=position)
        (reception,) = transmit(link, link.draw(key), key, own.filling).receptions
        yield own, observe(own, reception, key, 15, memory=memory)


@pytest.mark.parametrize("waveform", [{}, OTFS], ids=["ofdm", "otfs"])
def test_a_slot_may_be_estimated_twice_and_the_memory_does_not_grow(waveform):
    memory, sizes = {}, []
    for own, slot in slots_of(sequence(0, 30, **waveform), [0, 1, 2, 5, 6, 7, 20, 21, 29], memory):
        first, again = (own.detect(slot).channel_estimate for _ in "ab")
        np.testing.assert_array_equal(first, again)
        sizes.append(len(pickle.dumps(memory)))
    assert sizes[-1] < 1.3 * sizes[3]


def test_it_works_behind_a_whitener_and_a_decoder_with_harq():
    code = {"code": {"kind": "nr", "mcs": 8}, "harq": {"processes": 2, "transmissions": 2}}
    grid = {"waveform": {"kind": "nr", "resource_blocks": 4}, "pilots": "dmrs"}
    link = sequence(3, **code | grid)
    alone, tracked = (errors(link, m, 3, whiten=True, decoder_passes=2)[0] for m in (0, 3))
    assert tracked.sum() < 0.8 * alone.sum()


@pytest.mark.parametrize("waveform", [{}, OTFS], ids=["ofdm", "otfs"])
def test_memory_without_a_sequence_is_refused(waveform):
    with pytest.raises(SettingError, match="Add 'sequence"):
        simulate(receiver(2), ofdm_link(**waveform), SlotKey(3, 0), 10)
