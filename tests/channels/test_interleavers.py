"""The settings `interleaver` and `codewords` of the LDPC code."""

import math

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from sionna.phy.fec.ldpc import LDPC5GEncoder
from sionna.phy.nr import LayerMapper

from channels.coding.interleavers import nr_places, random_places
from channels.support.sionna_tables import sionna_table
from tests.channels.links import OFDM, make_link, rates, send, trials

NR = {"kind": "ldpc", "rate": 0.5, "length": 600, "interleaver": "nr"}


@pytest.mark.parametrize("modulation", ["qpsk", "16qam", "64qam"])
def test_nr_sends_sionnas_interleaved_codewords_in_the_order_of_its_layers(modulation):
    link = make_link(code=NR, modulation=modulation, antennas={"tx": 2, "rx": 2})
    (sent,) = send(link).receptions
    width = link.constellation.bits_per_symbol
    words = LDPC5GEncoder(300, 600, width)(torch.tensor(sent.blocks.messages, dtype=torch.float32))
    symbols = link.constellation.symbols(words.numpy().astype(np.uint8).reshape(-1, width))
    layers = LayerMapper(2)(torch.tensor(symbols)).numpy()
    np.testing.assert_array_equal(sent.format.symbols(sent.bits)[:, : layers.shape[1]], layers)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from([nr_places, random_places]),
    st.lists(st.sampled_from([2, 4, 6]), min_size=1, max_size=4),
    st.integers(12, 60),
)
def test_a_streams_blocks_use_its_own_bits_once(places, widths, elements):
    chosen = places(24, tuple(widths), elements, len(widths))
    stream, _, bit = np.unravel_index(chosen, (len(widths), elements, max(widths)))
    assert len(np.unique(chosen)) == chosen.size
    assert (stream == stream[:, :1]).all() and (bit < np.array(widths)[stream]).all()
    assert np.bincount(stream[:, 0]).tolist() == [each * elements // 24 for each in widths]


@pytest.mark.parametrize(
    ("mcs", "modulation", "rate", "place"), [(13, "16qam", 490, 6), (18, "64qam", 466, 8)]
)
def test_the_bler_is_that_of_sionnas_tables(mcs, modulation, rate, place):
    table = sionna_table("sys/bler_tables/PDSCH_table1.json")["category"]["1"]["index"]["1"]
    curve = table["MCS"][str(mcs)]
    theirs, width = curve["CBS"]["1000"]["BLER"][place], 4 if modulation == "16qam" else 6
    length = math.ceil(1000 * 1024 / rate / width) * width
    link = make_link(
        waveform=OFDM | {"subcarriers": 1024, "symbols": 14},
        channel="awgn",
        modulation=modulation,
        code=NR | {"rate": 1000 / length, "length": length},
    )
    ours = rates(trials(link, curve["SNR_db"][place], 20), "block_errors", "blocks").mean()
    # Here 0.1 dB moves the BLER by about 0.12, and the random interleaver costs 0.2 dB and more.
    assert 0.3 < theirs < 0.7
    assert ours == pytest.approx(theirs, abs=0.07)


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ({"code": NR | {"length": 604}, "modulation": "64qam"}, "600 or 606"),
        ({"code": NR | {"length": 1000, "codewords": "stream"}}, "768 of one stream"),
        ({"code": NR, "adaptation": {"modulation": True}}, "codewords: stream"),
    ],
)
def test_blocks_that_cannot_be_placed_are_refused(link, message):
    with pytest.raises(ValueError, match=message):
        make_link(antennas={"tx": 2, "rx": 2}, **link)
