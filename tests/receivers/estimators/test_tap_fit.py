import itertools

import numpy as np
import pytest

from channels.modulation import constellation
from channels.support.seeding import complex_normal
from receivers.detection.soft_symbols import soft_symbols
from receivers.estimators.frequency_fit.evidence import jakes_variation
from receivers.estimators.frequency_fit.sounding import Sounding
from receivers.estimators.frequency_fit.tap_fit import TapPrior, fit_taps
from receivers.estimators.frequency_fit.wiener import estimate_from_pilots, fit_pilots, fit_still
from tests.receivers.ofdm_slots import GRID, MOVING, TDL, observed, ofdm_link


@pytest.mark.parametrize("filling", ["orthogonal", "random"])
@pytest.mark.parametrize("subband", [None, 12])
def test_fit_equals_the_textbook_wiener_filter(filling, subband):
    link = ofdm_link(
        waveform=GRID | {"subcarriers": 30, "symbols": 6},
        pilots="scattered",
        antennas={"tx": 2, "rx": 4},
        adaptation=subband and {"rank": True, "subband": subband},
    )
    slot, _ = observed(link, 20, filling=filling)
    lags, mask, streams = range(-2, 5), slot.format.pilot_mask, slot.format.streams
    powers = np.random.default_rng(0).random((streams, len(lags))) * (np.arange(len(lags)) != 3)
    prior = TapPrior(powers, jakes_variation(0.05, 6, 1e-6), 0.01)

    fit = fit_taps(Sounding.of_pilots(slot.format, slot.grid, lags), prior)

    delay_phasors = np.exp(-2j * np.pi * np.outer(link.waveform.frequencies, lags))
    band = np.arange(30) // (subband or 30)
    covariances = [
        np.kron(
            prior.variation @ prior.variation.T,
            (delay_phasors * each) @ delay_phasors.conj().T * (band[:, None] == band),
        )
        for each in powers
    ]
    known = mask.ravel()
    pilots = slot.format.pilots[:, mask]
    crosses = [each[:, known] * x.conj() for each, x in zip(covariances, pilots, strict=True)]
    received = sum(x[:, None] * each[known] for each, x in zip(crosses, pilots, strict=True))
    error = 0
    for stream, cross in enumerate(crosses):
        wiener = cross @ np.linalg.inv(received + 0.01 * np.eye(known.sum()))
        expected = (wiener @ slot.grid[:, mask].T).reshape(6, 30, 4)
        np.testing.assert_allclose(fit.response()[..., stream], expected, atol=1e-4)
        error += (covariances[stream] - wiener @ cross.conj().T).diagonal().real.reshape(6, 30)
    np.testing.assert_allclose(fit.error, error.mean(axis=1), rtol=1e-4)


@pytest.mark.parametrize("filling", ["orthogonal", "random"])
def test_held_estimate_knows_its_own_error(filling):
    slot, truth = observed(ofdm_link(channel=TDL | {"normalize": "slot"}), 20, filling=filling)
    estimate = estimate_from_pilots(slot)
    error = 2 * np.mean(abs(estimate.response - truth.channel.frequency_response()) ** 2)
    # 27 taps for each of two streams, from 480 pilots.
    assert error == pytest.approx(0.01 * 2 * 27 / 480, rel=0.3)
    assert estimate.noise_variance - 0.01 == pytest.approx(error, rel=0.3)


def test_window_widens_to_paths_beyond_the_prefix():
    slot, _ = observed(ofdm_link(waveform=GRID | {"cyclic_prefix": 1}), 30)
    assert fit_still(slot).sounding.lags[-1] > 1


@pytest.mark.parametrize("pilots", ["scattered", {"kind": "stairwise", "overhead": "20 %"}])
@pytest.mark.parametrize("speed", [0, 30, 150])
def test_doppler_is_measured(pilots, speed):
    channel = MOVING | {"speed": f"{speed} km/h"}
    link = ofdm_link(pilots=pilots, channel=channel, antennas={"tx": 1, "rx": 8})
    expected = link.channel.max_doppler * 140 / link.waveform.sample_rate
    measured = [fit_pilots(observed(link, 25, index)[0]).doppler for index in range(3)]
    assert np.median(measured) == pytest.approx(expected, rel=0.3)


@pytest.mark.parametrize(("streams", "tolerance"), [(1, 1e-4), (3, 0.08)])
def test_soft_symbols_are_near_the_exact_posterior(streams, tolerance):
    rng, points, noise = np.random.default_rng(0), constellation("16qam"), 0.3
    channel = complex_normal(rng, (1, 200, 4, streams))
    received = channel @ rng.choice(points.points, (1, 200, streams, 1))
    received += noise**0.5 * complex_normal(rng, received.shape)
    candidates = np.array(list(itertools.product(points.points, repeat=streams))).T
    weights = np.exp(-(abs(received - channel @ candidates) ** 2).sum(axis=2).astype(float) / noise)
    weights /= weights.sum(axis=-1, keepdims=True)
    expected = (weights @ candidates.T).transpose(2, 0, 1)
    spread = (weights @ abs(candidates.T) ** 2).transpose(2, 0, 1) - abs(expected) ** 2

    grid = received[..., 0].transpose(2, 0, 1)
    mean, covariance = soft_symbols(channel, grid, np.array([noise]), 0, [points] * streams)

    assert np.mean(abs(mean - expected)) < tolerance
    assert np.mean(abs(np.einsum("ssnk->snk", covariance) - spread)) < tolerance
