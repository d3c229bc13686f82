"""Whole links against closed forms, and against a chain of stock Sionna blocks."""

from math import comb

import numpy as np
import pytest
import torch
from scipy.stats import norm
from sionna.phy import channel, config, mapping, ofdm
from sionna.phy.fec.interleaving import Deinterleaver, RandomInterleaver
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mimo import StreamManagement

from channels import SlotKey
from tests.channels.links import OFDM, TDL, make_link, rates, standard_error, trials

SMALL = OFDM | {"subcarriers": 32, "symbols": 4, "cyclic_prefix": 0}


def square_qam_ber(bits_per_axis, snr):
    """The exact BER of Gray-mapped square QAM in AWGN."""
    levels, total = 2**bits_per_axis, 0
    distance = (3 * snr / (levels**2 - 1)) ** 0.5
    for bit in range(bits_per_axis):
        i = np.arange(levels - levels // 2 ** (bit + 1))
        position = i * 2**bit / levels
        weights = (-1) ** np.floor(position) * (2**bit - np.floor(position + 0.5))
        total += 2 / levels * weights @ norm.sf((2 * i + 1) * distance)
    return total / bits_per_axis


def rayleigh_ber(diversity, ebn0):
    """BPSK or QPSK with maximum ratio combining, at a mean `ebn0` on each branch."""
    p = (1 - (ebn0 / (1 + ebn0)) ** 0.5) / 2
    return p**diversity * sum(comb(diversity - 1 + k, k) * (1 - p) ** k for k in range(diversity))


def assert_mean(samples, expected):
    assert standard_error(samples) < 0.08 * expected
    assert samples.mean() == pytest.approx(expected, abs=3.3 * standard_error(samples))


@pytest.mark.parametrize(
    ("modulation", "bits_per_axis", "snr_db", "streams"),
    [("qpsk", 1, 6, 1), ("16qam", 2, 12, 2), ("64qam", 3, 17, 1), ("256qam", 4, 22, 1)],
)
def test_awgn(modulation, bits_per_axis, snr_db, streams):
    link = make_link(channel="awgn", modulation=modulation, antennas={"tx": streams, "rx": streams})
    assert_mean(
        rates(trials(link, snr_db, 100)), square_qam_ber(bits_per_axis, 10 ** (snr_db / 10))
    )


@pytest.mark.parametrize(("tx", "rx", "snr_db"), [(1, 1, 8), (1, 2, 4), (1, 4, 0), (2, 4, 5)])
def test_rayleigh_with_diversity(tx, rx, snr_db):
    link = make_link(waveform=SMALL, antennas={"tx": tx, "rx": rx})
    expected = rayleigh_ber(rx - tx + 1, 10 ** (snr_db / 10) / (2 * tx))
    assert_mean(rates(trials(link, snr_db, 600, kind="zf")), expected)


def stock_rates(snr_db, slots):
    """BER and BLER of each slot: 2×2, 16-QAM, rate 1/2, TDL-C, in the frequency domain."""
    grid = ofdm.ResourceGrid(2, 64, 15e3, num_streams_per_tx=2, cyclic_prefix_length=20)
    model = channel.tr38901.TDL("C", 300e-9, 4e9, num_rx_ant=2, num_tx_ant=2)
    generate, responses = channel.GenerateOFDMChannel(model, grid), []
    for index in range(slots):  # The same fading as ours, which makes the comparison a paired one.
        config.seed = SlotKey(1, index).torch_seed()
        responses.append(generate(1))
    response = torch.cat(responses)
    encoder, interleaver = LDPC5GEncoder(256, 512), RandomInterleaver()
    messages = mapping.BinarySource()([slots, 2, 256])
    bits = interleaver(encoder(messages).reshape(slots, -1))
    sent = ofdm.ResourceGridMapper(grid)(mapping.Mapper("qam", 4)(bits.reshape(slots, 1, 2, -1)))
    noise_variance = torch.tensor(2 * 10 ** (-snr_db / 10))  # Each of two streams has power 1.
    received = channel.ApplyOFDMChannel()(sent, response, noise_variance)
    equalizer = ofdm.LMMSEEqualizer(grid, StreamManagement(np.ones((1, 1), int), 2))
    symbols, variances = equalizer(received, response, torch.tensor(0.0), noise_variance)
    llrs = mapping.Demapper("app", "qam", 4)(symbols, variances).reshape(slots, -1)
    decoded = LDPC5GDecoder(encoder)(Deinterleaver(interleaver)(llrs).reshape(slots, 2, -1))
    wrong_bits, wrong_blocks = (llrs > 0) != bits.bool(), (decoded != messages).any(dim=-1)
    return wrong_bits.numpy().mean(axis=1), wrong_blocks.numpy().mean(axis=1)


def test_perfect_csi_lmmse_and_coded_bler_agree_with_stock_sionna():
    link = make_link(
        waveform=OFDM | {"symbols": 2},
        channel=TDL,
        modulation="16qam",
        antennas={"tx": 2, "rx": 2},
        code={"kind": "ldpc", "rate": 0.5, "length": 512},
    )
    runs = trials(link, 11, 200)
    our_rates = rates(runs), rates(runs, "block_errors", "blocks")
    for ours, theirs in zip(our_rates, stock_rates(11, 200), strict=True):
        margin = 3 * standard_error(ours - theirs)
        assert ours.mean() == pytest.approx(theirs.mean(), abs=margin)
        assert margin < 0.15 * theirs.mean()
