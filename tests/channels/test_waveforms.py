import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels.fading.response import ChannelResponse, time_basis
from channels.kinds import WAVEFORMS
from channels.support.seeding import complex_normal
from tests.channels.links import CDL, error_db, make_link, send

PATHS = [(0.8, 0, 0), (0.5j, 2, 1), (-0.3 + 0.2j, 5, -2)]
"""Gain, delay and Doppler, the last two in bins."""


def channel_of_paths(samples, period, origin):
    """h · exp(2πj · doppler · (n − origin − delay) / period) at each path's delay."""
    instants = np.arange(samples)
    taps = np.zeros((samples, 6), complex)
    for gain, delay, doppler in PATHS:
        taps[:, delay] = gain * np.exp(2j * np.pi * doppler * (instants - origin - delay) / period)
    terms = np.linalg.lstsq(time_basis(instants, 22, samples), taps)[0]
    return ChannelResponse(terms[:, None, None].astype(np.complex64), samples)


@pytest.mark.parametrize("variant", ["rcp", "cp"])
def test_otfs_obeys_equations_4_12_and_4_14(variant):
    delays, dopplers, prefix = 16, 8, 5
    waveform = WAVEFORMS.build(
        {
            "kind": "otfs",
            "variant": variant,
            "subcarriers": delays,
            "symbols": dopplers,
            "cyclic_prefix": prefix,
        }
    )
    sent = complex_normal(np.random.default_rng(0), (delays, dopplers))
    period = dopplers * (delays + prefix * (variant == "cp"))
    row, column = np.indices(sent.shape)
    expected = 0
    for gain, delay, doppler in PATHS:
        if variant == "rcp":
            turns = doppler * ((row - delay) % delays) / period - (row < delay) * column / dopplers
        else:
            turns = doppler * (prefix + row - delay) / period
        expected += gain * np.exp(2j * np.pi * turns) * np.roll(sent, (delay, doppler), (0, 1))
    channel = channel_of_paths(waveform.samples, period, origin=prefix * (variant == "rcp"))
    received = waveform.demodulate(channel.apply(waveform.modulate(sent.T[None])))
    assert error_db(received[0].T, expected) < -80


@given(
    kind=st.sampled_from([{"kind": "ofdm"}, {"kind": "otfs"}, {"kind": "otfs", "variant": "rcp"}]),
    subcarriers=st.integers(4, 33),
    symbols=st.integers(1, 5),
    delay=st.integers(0, 4),
)
def test_demodulation_undoes_modulation_and_a_delay(kind, subcarriers, symbols, delay):
    waveform = WAVEFORMS.build(
        kind | {"subcarriers": subcarriers, "symbols": symbols, "cyclic_prefix": 4}
    )
    grid = complex_normal(np.random.default_rng(0), waveform.shape)
    delayed = np.pad(waveform.modulate(grid), (delay, 0))[: waveform.samples]
    np.testing.assert_allclose(waveform.demodulate(delayed, advance=delay), grid, atol=1e-5)


@pytest.mark.parametrize(("speed", "limit_db"), [("0 km/h", -100), ("30 km/h", -35)])
def test_the_true_frequency_response_explains_the_received_grid(speed, limit_db):
    link = make_link(channel=CDL | {"speed": speed}, antennas={"tx": 2, "rx": 3})
    reception = send(link).receptions[0]
    slot = reception.format
    sent = slot.grid(slot.symbols(reception.bits))
    expected = np.einsum("skrt,tsk->rsk", reception.channel.frequency_response(), sent)
    received = link.waveform.demodulate(reception.signal, slot.timing_offset)
    assert error_db(received, expected) < limit_db
