"""Expectation propagation and iterative decoding, against Sionna and against enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

from channels import SettingError, SlotKey
from channels.modulation import constellation
from channels.support.sionna_tables import import_sionna
from receivers import RECEIVERS, simulate
from receivers.classical.iterative import Feedback
from receivers.detection import priors
from receivers.estimators.ofdm import ChannelEstimate
from tests.receivers.ofdm_slots import GRID, TDL, ofdm_link, sent
from tests.receivers.ofdm_slots import observe as observe_with

LDPC = {"kind": "ldpc", "rate": 0.5, "length": 1200}
NR = {"waveform": {"kind": "nr", "resource_blocks": 4}, "pilots": "dmrs"}
FOUR = {"antennas": {"tx": 4, "rx": 4}, "modulation": "16qam", "channel": TDL}


def slot_of(receiver, link, snr_db):
    receiver = RECEIVERS.build(receiver | {"csi": "perfect"}).for_link(link)
    (truth,) = sent(link, 0).receptions
    slot = observe_with(receiver, truth, SlotKey(1, 0), snr_db)
    return receiver, slot, ChannelEstimate(truth.channel.frequency_response(), slot.noise_variance)


def sionna_inputs(slot, estimate):
    import_sionna()
    import torch

    data = ~slot.format.pilot_mask
    noise = slot.noise_variance * np.eye(len(slot.grid)) * np.ones((data.sum(), 1, 1))
    arrays = slot.grid[:, data].T, estimate.response[data], noise
    return [torch.tensor(np.array(each, np.complex64)) for each in arrays]


def errors(link, snr_db, slots, name="block_errors", **receiver):
    built = RECEIVERS.build(receiver)
    return sum(simulate(built, link, SlotKey(1, n), snr_db).counts[name] for n in range(slots))


def test_ep_gives_sionnas_llrs():
    receiver, slot, estimate = slot_of({"kind": "ep"}, ofdm_link(**FOUR), 18)
    inputs = sionna_inputs(slot, estimate)
    from sionna.phy.mimo import EPDetector

    expected = EPDetector("bit", 4)(*inputs).numpy().swapaxes(0, 1)
    found = receiver.detect_with(slot, estimate).llrs
    assert np.mean((found > 0) != (expected > 0)) < 0.005  # Its LLRs are max-log, and ours exact.
    assert np.median(np.abs(found / expected - 1)) < 0.02


def test_a_further_pass_of_lmmse_is_sionnas_mmse_pic():
    receiver, slot, estimate = slot_of({"kind": "lmmse"}, ofdm_link(**FOUR), 15)
    inputs = sionna_inputs(slot, estimate)
    import torch
    from sionna.phy.mimo import MMSEPICDetector

    rng, bits = np.random.default_rng(0), sent(ofdm_link(**FOUR), 0).receptions[0].bits
    prior = (4 * (bits - 0.5) + 2 * rng.standard_normal(bits.shape)).astype(np.float32)
    detector = MMSEPICDetector("bit", "app", 1, "qam", 4)
    expected = detector(*inputs, torch.tensor(prior.swapaxes(0, 1))).numpy().swapaxes(0, 1)
    found = receiver._detect_again(slot, estimate, Feedback(slot.format, prior, prior))
    assert np.quantile(np.abs(found - expected) / (1 + np.abs(expected)), 0.99) < 0.03


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from(["bpsk", "qpsk", "4pam", "8psk", "16qam", "256qam"]),
    st.floats(-3, 1),
    st.integers(0, 100),
)
def test_llrs_and_moments_equal_an_enumeration(name, exponent, seed):
    points, rng, noise = constellation(name), np.random.default_rng(seed), 10**exponent
    width = points.bits_per_symbol
    symbols = rng.standard_normal((300, 2)).view(complex)[:, 0].astype(np.complex64)
    prior = 3 * rng.standard_normal((300, width))
    labels = np.array(list(itertools.product([0, 1], repeat=width)))
    likelihood = -(np.abs(symbols[:, None] - points.points.astype(complex)) ** 2) / noise

    def llrs(terms):
        sides = [[logsumexp(terms[:, bit == b], axis=1) for b in (0, 1)] for bit in labels.T]
        return np.diff(sides, axis=1)[:, 0].T

    assert np.allclose(points.llrs(symbols, noise), llrs(likelihood), rtol=1e-4, atol=2e-3)
    found = priors.extrinsic_llrs(points, symbols, np.full((1, 300), noise), prior)
    assert np.allclose(found, llrs(likelihood + prior @ labels.T) - prior, rtol=1e-4, atol=5e-3)
    weights = np.exp(prior @ labels.T - logsumexp(prior @ labels.T, axis=1, keepdims=True))
    mean, variance = priors.moments(points, prior)
    assert np.allclose(mean, weights @ points.points, atol=1e-5)
    assert np.allclose(variance, weights @ abs(points.points) ** 2 - abs(mean) ** 2, atol=1e-5)


@pytest.mark.parametrize("decoder", ["sum-product", "min-sum"])
@pytest.mark.parametrize("code", [LDPC, {"kind": "nr", "mcs": 7}], ids=["ldpc", "nr"])
def test_extrinsic_llrs_know_the_bits_and_not_their_own_input(code, decoder):
    link = ofdm_link(**NR, code=code | {"decoder": decoder, "iterations": 3})
    (truth,), rng = sent(link, 0).receptions, np.random.default_rng(0)
    signs, layout = 2.0 * truth.bits - 1, truth.format.code_layout
    noise = rng.standard_normal(signs.shape)
    weak = layout.extrinsic_llrs((2 * signs + 2 * noise).astype(np.float32))
    assert np.abs(weak).max() < 50 and np.mean(weak * signs) > 0.02
    assert abs(np.corrcoef(weak.ravel(), noise.ravel())[0, 1]) < 0.1
    strong = layout.extrinsic_llrs((12 * signs + 2 * noise).astype(np.float32))
    coded = np.abs(strong) > 1e-3
    assert coded.mean() > 0.9 and np.allclose(strong[coded], 100 * signs[coded], atol=1e-3)


@pytest.mark.parametrize("modulation", ["bpsk", "4pam", "64qam"])
def test_with_one_stream_ep_is_lmmse(modulation):
    link = ofdm_link(antennas={"tx": 1, "rx": 2}, modulation=modulation)
    ep, lmmse = (
        simulate(RECEIVERS.build({"kind": kind}), link, SlotKey(1, 0), 3).detections[0]
        for kind in ("ep", "lmmse")
    )
    assert np.allclose(ep.symbols.real, lmmse.symbols.real, rtol=1e-3, atol=1e-3)
    assert np.allclose(ep.symbol_noise, lmmse.symbol_noise, rtol=1e-3)


def test_ep_and_further_passes_each_gain():
    link = ofdm_link(**FOUR, code=LDPC)
    found = {
        (kind, passes): errors(link, 13, 4, kind=kind, decoder_passes=passes, csi="perfect")
        for kind in ("lmmse", "ep")
        for passes in (1, 3)
    }
    assert found["lmmse", 3] < 0.7 * found["lmmse", 1]
    assert found["ep", 3] < found["ep", 1] < found["lmmse", 1]


def test_the_decoder_improves_the_channel_and_leaves_the_uncoded_ber():
    link = ofdm_link(**NR, code={"kind": "nr", "mcs": 12, "iterations": 4}, channel=TDL)

    def total(name, passes):
        return errors(link, 7, 8, name, kind="lmmse", csi="taps-dd", decoder_passes=passes)

    assert total("channel_error", 3) < 0.9 * total("channel_error", 1)
    assert total("bit_errors", 3) == total("bit_errors", 1)


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ({}, "no 'code'"),
        ({"code": LDPC, "waveform": GRID | {"kind": "otfs"}, "pilots": "none"}, "needs OFDM"),
    ],
)
def test_passes_are_refused_without_a_decoder_to_feed_back(link, message):
    with pytest.raises(SettingError, match=message):
        errors(ofdm_link(**link), 10, 1, kind="lmmse", csi="perfect", decoder_passes=2)
