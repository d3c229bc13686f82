import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels.seeding import complex_normal
from receivers.estimators.invariant_classifier import Networks
from receivers.estimators.rls import track
from receivers.estimators.sounding import Sounding
from receivers.estimators.structnet_ce import ResourceBlocks
from tests.receivers.literal import structnet_ce as literal
from tests.receivers.ofdm_slots import GRID, nmse, observed, ofdm_link, run

PAPERS_LINK = ofdm_link(
    waveform=GRID | {"subcarriers": 512, "cyclic_prefix": 16},
    pilots="scattered",
    antennas={"tx": {"polarization": "dual"}, "rx": {"polarization": "dual"}},
    channel={"kind": "uma", "carrier": "2.5 GHz", "speed": "30 km/h"},
)


@given(seed=st.integers(0, 999), inputs=st.sampled_from([4, 8]), desired=st.integers(0, 3))
def test_invariant_layer_ignores_the_interfering_symbols(seed, inputs, desired):
    rng = np.random.default_rng(seed)
    channel = rng.normal(size=(1, 1, inputs, 4))
    networks = Networks.start(channel, np.array([desired]), (2, 2), rng)
    levels = rng.choice([-3, -1, 1, 3], (1, 1, 20, 4))
    levels[..., desired] = 3
    received = levels @ channel.mT + rng.normal(0, 0.3, inputs)

    seen = networks.invariant(received, np.array(-2))

    np.testing.assert_allclose(seen, np.broadcast_to(seen[:, :, :1], seen.shape), atol=1e-3)
    moved = networks.invariant(received + 2 * channel[..., desired], np.array(-2))
    np.testing.assert_allclose(moved - 2 * channel[..., desired], seen, atol=1e-3)


def test_batched_training_equals_one_network_after_another():
    waveform = GRID | {"subcarriers": 18, "cyclic_prefix": 8}
    link = ofdm_link(waveform=waveform, pilots="scattered", modulation="16qam")
    slot, _ = observed(link, 15, filling="random")
    blocks = ResourceBlocks.of(slot)
    networks, start = (blocks.networks((16, 32), np.random.default_rng(0)) for _ in range(2))
    received, sent = blocks.training_set()
    assert not sent.all()

    networks.train(received, sent, 35, 10, 1e-3)

    for n in (0, 3, 6):
        first = [layer[n] for layer in start.layers]
        channel, layers = literal.train(
            received[n], sent[n], start.channel[n], start.desired[n], first, 35
        )
        assert abs(channel - start.channel[n]).max() > 2e-3
        np.testing.assert_allclose(networks.channel[n], channel, atol=5e-5)
        for fast, expected in zip(networks.layers, layers, strict=True):
            np.testing.assert_allclose(fast[n], expected, atol=3e-4)


def test_tracking_equals_rls_sample_by_sample():
    link = ofdm_link(waveform=GRID | {"subcarriers": 24, "symbols": 4}, pilots="scattered")
    slot, truth = observed(link, 10, filling="random")
    waveform, lags = link.waveform, range(-2, 4)
    sent = slot.format.grid(slot.format.symbols(truth.bits))
    taps = complex_normal(np.random.default_rng(0), (1, 2, len(lags), 2))
    sounding = Sounding.of_pilots(slot.format, slot.grid, lags)

    response = track(slot, sounding, taps, 7.0, 1.0, lambda symbol, _: sent[:, symbol])

    start = taps[0].reshape(-1, 2).T
    expected = literal.track(waveform.to_time(slot.grid), waveform.to_time(sent), start, lags, 7.0)
    steering = np.exp(-2j * np.pi * np.outer(waveform.frequencies, lags))
    expected = np.einsum("kl,nrsl->nkrs", steering, expected.reshape(4, 2, 2, -1))
    np.testing.assert_allclose(response, expected, atol=1e-4)


@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
def test_trained_networks_detect_the_data(modulation):
    link = ofdm_link(channel="rayleigh", antennas={"tx": 2, "rx": 4}, modulation=modulation)
    slot, truth = observed(link, 35, filling="random")
    blocks = ResourceBlocks.of(slot)
    networks = blocks.networks((16, 32), slot.rng)
    networks.train(*blocks.training_set(), 100, 10, 1e-3)
    _, channel = blocks.learned_channel(networks)
    decided = slot.format.decide(slot.format.data(blocks.decisions(networks, channel)))
    assert np.mean(decided != truth.bits) < 0.01


def test_it_ends_better_than_the_estimate_it_starts_from():
    error = power = 0
    for index in range(4):
        slot, truth = observed(PAPERS_LINK, 11, index, "random")
        blocks, true = ResourceBlocks.of(slot), truth.channel.frequency_response()
        sounded, start = blocks.learned_channel(blocks.networks((1, 1), slot.rng))
        true = true[:, sounded]
        error, power = error + np.sum(abs(start - true) ** 2), power + np.sum(abs(true) ** 2)
    trials = run("structnet-ce", PAPERS_LINK, 11)
    assert nmse(trials) < error / power < 0.1
    # 43 blocks × 4 real streams, each with four 4×4 channels and layers of 16, 32 and 2 units.
    assert trials[0].diagnostics["trainable_parameters"] == 172 * (64 + 5 * 16 + 17 * 32 + 33 * 2)
