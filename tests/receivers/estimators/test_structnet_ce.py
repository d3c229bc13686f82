import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels.modulation import Constellation
from channels.support.seeding import complex_normal
from channels.support.settings import SettingError
from receivers.estimators.frequency_fit.per_subcarrier import invert_pilots
from receivers.estimators.frequency_fit.rls import track
from receivers.estimators.frequency_fit.sounding import Sounding
from receivers.estimators.frequency_fit.wiener import fit_still
from receivers.estimators.networks.invariant_classifier import Networks
from receivers.estimators.networks.structnet_ce import ResourceBlocks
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
    pam = (Constellation(2, axes=1),) * 4
    networks = Networks.start(channel, np.array([desired]), pam, (2, 2), rng)
    levels = rng.choice([-3, -1, 1, 3], (1, 1, 20, 4))
    levels[..., desired] = 3
    noise = rng.normal(size=inputs)
    noise *= 0.9 * np.linalg.svd(channel)[1].min() / np.linalg.norm(noise)
    received = levels @ channel.mT + noise

    seen = networks.invariant(received, networks.nearest_levels(received), np.array(-2))

    expected = channel[0, 0, :, desired] + noise
    np.testing.assert_allclose(seen, np.broadcast_to(expected, seen.shape), atol=1e-3)


def test_invariant_layer_subtracts_only_constellation_points():
    rng, qpsk = np.random.default_rng(0), (Constellation(1, axes=1),) * 2
    networks = Networks.start(np.eye(2)[None, None], np.array([0]), qpsk, (2, 2), rng)
    received = np.array([[[[0.5, 3.2], [0.5, -7.0]]]], np.float32)
    seen = networks.invariant(received, networks.nearest_levels(received), np.array(0))
    np.testing.assert_allclose(seen[0, 0], [[0.5, 2.2], [0.5, -6.0]], atol=1e-6)


def test_batched_training_equals_one_network_after_another():
    waveform = GRID | {"subcarriers": 18, "cyclic_prefix": 8}
    link = ofdm_link(waveform=waveform, pilots="scattered", modulation="16qam")
    slot, _ = observed(link, 15, filling="random")
    blocks = ResourceBlocks.of(slot)
    pilots = fit_still(slot).response()[0]
    networks, start = (blocks.networks(pilots, (16, 32), np.random.default_rng(0)) for _ in "ab")
    received, sent = blocks.training_set()
    assert not sent.all()

    networks.train(received, sent, 35, 10, 1e-3)

    for n in (0, 3, 6):
        first = [layer[n] for layer in start.layers]
        channel, layers = literal.train(
            received[n], sent[n], start.channel[n], start.desired[n], first, (-3, -1, 1, 3), 35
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
    delay_phasors = np.exp(-2j * np.pi * np.outer(waveform.frequencies, lags))
    expected = np.einsum("kl,nrsl->nkrs", delay_phasors, expected.reshape(4, 2, 2, -1))
    np.testing.assert_allclose(response, expected, atol=1e-4)


@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
def test_trained_networks_detect_the_data(modulation):
    link = ofdm_link(channel="rayleigh", antennas={"tx": 2, "rx": 4}, modulation=modulation)
    slot, truth = observed(link, 35, filling="random")
    blocks = ResourceBlocks.of(slot)
    networks = blocks.networks(fit_still(slot).response()[0], (16, 32), slot.rng)
    networks.train(*blocks.training_set(), 100, 10, 1e-3)
    _, channel = blocks.learned_channel(networks)
    decided = slot.format.decide(slot.format.data(blocks.decisions(networks, channel)))
    assert np.mean(decided != truth.bits) < 0.01


def test_with_forgetting_it_halves_the_error_of_least_squares():
    trials = run({"kind": "structnet-ce", "forgetting": 0.999}, PAPERS_LINK, 18, slots=2)
    assert nmse(trials) < 0.5 * nmse(run("ls", PAPERS_LINK, 18, slots=2))
    # 43 blocks × 4 real streams, each with four 4×4 channels and layers of 16, 32 and 2 units.
    assert trials[0].diagnostics["trainable_parameters"] == 172 * (64 + 5 * 16 + 17 * 32 + 33 * 2)


def test_the_chapters_start_is_least_squares_joined_by_straight_lines():
    slot, _ = observed(ofdm_link(pilots="scattered", modulation="16qam"), 10, filling="random")
    mask, blocks = slot.format.pilot_mask, ResourceBlocks.of(slot)
    sounded = np.flatnonzero(mask.any(axis=0))
    solved = [
        np.linalg.lstsq(slot.format.pilots[:, mask[:, k], k].T, slot.grid[:, mask[:, k], k].T)[0].T
        for k in sounded
    ]
    lines = np.apply_along_axis(lambda gains: np.interp(range(120), sounded, gains), 0, solved)

    untrained = blocks.networks(invert_pilots(slot).response[0], (2, 2), slot.rng)

    np.testing.assert_allclose(blocks.interpolated_channel(untrained), lines, atol=1e-4)


def test_the_chapters_start_is_behind_ours_at_a_low_snr_and_needs_pilots_on_each_subcarrier():
    link, csi = ofdm_link(pilots="scattered"), {"kind": "structnet-ce", "epochs": 20}
    chapters = nmse(run(csi | {"start": "ls"}, link, 0, slots=2))
    assert 1.2 * nmse(run(csi, link, 0, slots=2)) < chapters < 1
    with pytest.raises(SettingError, match="2 pilots on a subcarrier"):
        run(csi | {"start": "ls"}, ofdm_link(pilots={"kind": "block", "size": 1}), 0)
