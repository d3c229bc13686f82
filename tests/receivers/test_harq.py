"""HARQ against a literal simulation, and the channel that a retransmission meets."""

import itertools

import numpy as np
import pytest
from scipy.special import j0

from channels import SlotKey, transmit
from channels.nr.transport import SoftBuffer
from channels.support.sionna_tables import import_sionna
from receivers import RECEIVERS, simulate
from tests.channels.links import CDL, TDL, error_db
from tests.channels.test_nr import nr_link

PERFECT = RECEIVERS.build({"kind": "zf", "csi": "perfect"})
CODE = {"kind": "nr", "mcs": 7}
VERSIONS = [0, 2, 3, 1]


def literal_transmissions(link, blocks, snr_db):
    """[blocks]: the slot in which each arrives, or 0. Sionna codes, scrambles, maps and decodes,
    one slot after another, on the link's own fading and noise."""
    import_sionna()
    import torch
    from sionna.phy.fec.crc import CRCEncoder
    from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
    from sionna.phy.fec.scrambling import TB5GScrambler
    from sionna.phy.mapping import Demapper, Mapper

    encoder = LDPC5GEncoder(160 + 16, 312, num_bits_per_symbol=2)
    decoder, scrambler = LDPC5GDecoder(encoder, harq_mode=True), TB5GScrambler(n_rnti=1, n_id=1)
    variance, buffer, arrived = 10 ** (-snr_db / 10), [], np.zeros(blocks, int)
    for slot, version in enumerate(VERSIONS):
        keys = [SlotKey(1, index, retransmission=slot) for index in range(blocks)]
        air = [transmit(link, link.draw(key), key, "orthogonal").receptions[0] for key in keys]
        if slot == 0:
            messages = torch.tensor(np.concatenate([each.blocks.messages for each in air])).float()
        gains = torch.tensor([[each.channel.response.coefficients.item()] for each in air])
        noise = np.concatenate([e.format.data(link.waveform.demodulate(e.noise)) for e in air])
        coded = encoder(CRCEncoder("CRC16")(messages), rv=[version])[:, 0]
        received = gains * Mapper("qam", 2)(scrambler(coded)) + variance**0.5 * torch.tensor(noise)
        llrs = Demapper("app", "qam", 2)(received / gains, variance / gains.abs() ** 2)
        buffer.append(scrambler(llrs, binary=False))
        decided = decoder(torch.stack(buffer, dim=1), rv=VERSIONS[: slot + 1])[:, :160]
        arrived[(decided == messages).all(dim=1).numpy() & (arrived == 0)] = slot + 1
    return arrived


def test_blocks_arrive_when_they_do_in_a_literal_simulation():
    link, blocks = nr_link(1, channel="rayleigh", code=CODE, harq={}), 120
    theirs = literal_transmissions(link, blocks, snr_db=-2)
    counts = [simulate(PERFECT, link, SlotKey(1, index), -2).counts for index in range(blocks)]
    ours = [each["transport_blocks_sent"] * each["transport_blocks_delivered"] for each in counts]
    assert set(theirs) == {0, 1, 2, 3, 4}
    assert np.mean(ours == theirs) > 0.96
    assert [each["block_errors"] for each in counts] == [each != 1 for each in ours]
    assert [each["transport_blocks_lost"] for each in counts] == [each == 0 for each in ours]


def test_each_user_is_charged_only_for_its_own_transmissions():
    link = nr_link(2, users=3, channel="rayleigh", code=CODE, harq={})
    trials = [simulate(PERFECT, link, SlotKey(1, index), 8) for index in range(20)]
    for trial in trials:
        counts = trial.counts
        again = counts["transport_blocks_sent"] - 3
        assert counts["block_errors"] <= again <= 3 * counts["block_errors"]
    assert {0, 1, 2} <= {trial.counts["block_errors"] for trial in trials}


def test_code_blocks_that_have_arrived_are_kept():
    link = nr_link(60, code={"kind": "nr", "mcs": 16}, harq={})
    keys = [SlotKey(1, 0, retransmission=number) for number in (0, 2)]
    first, second = (transmit(link, link.draw(k), k, "orthogonal").receptions[0] for k in keys)
    buffer, llrs = SoftBuffer(first.format.code_layout), 8.0 * first.bits - 4
    assert first.format.code_layout.segmentation.blocks == 3
    llrs[:, :3120] *= 0.001 * np.random.default_rng(0).standard_normal((3120, 4))
    assert (buffer.combine(first.format.code_layout, llrs) != first.blocks.messages).any()
    llrs = 40.0 * second.bits - 20
    llrs[:, 3120:] *= -1
    assert np.array_equal(buffer.combine(second.format.code_layout, llrs), first.blocks.messages)


@pytest.mark.parametrize(
    "channel",
    [
        {"kind": "tdl", "profile": "TDLA30", "doppler": "100 Hz"},
        TDL | {"speed": "30 km/h"},
        CDL | {"speed": "30 km/h"},
    ],
)
def test_a_retransmission_goes_on_where_the_fading_was(channel):
    link = nr_link(channel=channel, code=CODE, harq={"round_trip": "1 ms"})
    slots = [link.draw(SlotKey(1, 5, retransmission=number)) for number in range(4)]
    for before, after in itertools.pairwise(slots):
        assert error_db(after.taps([0]), before.taps([before.samples])) < -60
        assert error_db(after.taps([0]), before.taps([0])) > -30


@pytest.mark.parametrize(
    ("channel", "expected"),
    [
        ({"kind": "tdl", "profile": "TDLA30", "doppler": "30 Hz"}, j0(2 * np.pi * 30 * 8e-3)),
        ({"kind": "tdl", "profile": "TDLA30", "doppler": "0 Hz"}, 1),
        ("rayleigh", 0),
    ],
)
def test_the_fading_decorrelates_over_a_round_trip_as_it_should(channel, expected):
    link = nr_link(1, channel=channel, code=CODE, harq={}, antennas={"tx": 1, "rx": 8})
    first, later = (
        np.array([link.draw(SlotKey(1, at, retransmission=n)).taps([0]) for at in range(150)])
        for n in (0, 1)
    )
    assert (np.vdot(first, later) / np.vdot(first, first)).real == pytest.approx(expected, abs=0.06)
    assert any("throughput_per_block" in each for each in link.warnings()) == (expected == 1)


def test_each_transmission_has_noise_of_its_own():
    link = nr_link(code=CODE, harq={"transmissions": 3})
    keys = [SlotKey(1, 0, retransmission=number) for number in range(3)]
    noise = np.array(
        [transmit(link, link.draw(key), key, "random").receptions[0].noise for key in keys]
    )
    correlation = np.abs(np.corrcoef(noise.reshape(3, -1)))
    assert np.abs(correlation - np.eye(3)).max() < 4 / np.sqrt(noise[0].size)
