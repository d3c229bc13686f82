import itertools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from channels import SlotKey
from channels.modulation import constellation
from channels.support.seeding import complex_normal
from receivers import RECEIVERS, simulate
from receivers.detection.soft_search import distance_gaps
from receivers.harness.trial import observe
from tests.channels.links import TDL, make_link, send


def exhaustive(channel, received, constellations):
    """[streams, elements, bits]: the least distance with a bit at 0, minus that with it at 1."""
    labels = np.array(list(itertools.product(*(range(len(c.points)) for c in constellations)))).T
    points = np.array([c.points[own] for c, own in zip(constellations, labels, strict=True)])
    distances = (abs(received[..., None] - channel.astype(complex) @ points) ** 2).sum(axis=1)
    gaps = np.zeros((len(labels), len(received), max(c.bits_per_symbol for c in constellations)))
    for stream, each in enumerate(constellations):
        for bit in range(each.bits_per_symbol):
            ones = (labels[stream] >> (each.bits_per_symbol - 1 - bit) & 1).astype(bool)
            gaps[stream, :, bit] = distances[:, ~ones].min(1) - distances[:, ones].min(1)
    return gaps


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from(["bpsk", "qpsk", "4pam", "16qam"]), min_size=1, max_size=4),
    st.integers(0, 2),
    st.sampled_from([0.01, 0.3, 3.0]),
    st.sampled_from([1, 0.05, 0]),
)
@example(["64qam", "64qam", "16qam"], 0, 0.1, 1)
@example(["1024qam", "qpsk"], 1, 0.1, 1)
def test_it_equals_exhaustive_max_log(names, spare_antennas, noise, independence):
    rng, constellations = np.random.default_rng(0), [constellation(name) for name in names]
    channel = complex_normal(rng, (12, len(names) + spare_antennas, len(names)))
    channel = independence * channel + (1 - independence) * channel[..., :1]
    sent = np.array([rng.choice(each.points, 12) for each in constellations])
    received = np.einsum("ers,se->er", channel, sent) + noise * complex_normal(
        rng, channel.shape[:2]
    )
    gaps, capped = distance_gaps(channel, received, constellations, 10**9)
    expected = exhaustive(channel, received, constellations)
    assert capped == 0
    np.testing.assert_allclose(gaps, expected, rtol=1e-4, atol=1e-4)


def test_a_search_that_is_cut_off_says_so_and_still_gives_every_bit_an_llr():
    rng = np.random.default_rng(0)
    channel, received = complex_normal(rng, (5, 4, 4)), complex_normal(rng, (5, 4))
    gaps, capped = distance_gaps(channel, received, [constellation("64qam")] * 4, 1)
    assert capped == 5 and abs(gaps).max() < 100


@pytest.mark.parametrize("speed", ["0 km/h", "100 km/h"])
def test_the_receiver_returns_the_max_log_llrs_of_its_slot(speed):
    link = make_link(
        channel=TDL | {"speed": speed},
        modulation="16qam",
        antennas={"tx": 2, "rx": 2},
        pilots={"kind": "block", "size": 2},
    )
    receiver = RECEIVERS.build({"kind": "sphere", "soft": True, "csi": "perfect"})
    (sent,) = send(link).receptions
    slot = observe(receiver, sent, SlotKey(1, 0), 10)
    channel = sent.channel.frequency_response()[~link.pilot_mask]
    gaps = exhaustive(channel, slot.format.data(slot.grid).T, slot.format.constellations)
    np.testing.assert_allclose(receiver.detect(slot).llrs, gaps / 0.1, rtol=1e-3, atol=1e-3)


def test_soft_output_decodes_more_blocks_than_hard_output_or_lmmse():
    link = make_link(
        channel=TDL,
        modulation="16qam",
        antennas={"tx": 2, "rx": 2},
        pilots={"kind": "block", "size": 2},
        code={"kind": "ldpc", "rate": 0.75, "length": 512},
    )

    def block_errors(**receiver):
        built = RECEIVERS.build(receiver)
        slots = (simulate(built, link, SlotKey(1, index), 19) for index in range(60))
        return sum(each.counts["block_errors"] for each in slots)

    soft = block_errors(kind="sphere", soft=True)
    assert 0 < soft < 0.8 * min(block_errors(kind="sphere"), block_errors(kind="lmmse"))
