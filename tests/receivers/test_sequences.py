"""Consecutive slots on one fading process, and HARQ that sends without pause."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.special import j0

from channels import Link, Site, SlotKey, transmit
from receivers import RECEIVERS, Detection, SequenceReceiver, SlotDataset, simulate
from receivers.harness import course
from receivers.harness.trial import Trial

GRID = {"kind": "ofdm", "subcarriers": 16, "symbols": 2, "cyclic_prefix": 14}
MOVING = {"carrier": "3.5 GHz", "speed": "60 km/h"}
CHANNELS = [
    {"kind": "tdl", "profile": "TDLA30", **MOVING},
    {"kind": "tdl", "profile": "D", "delay_spread": "30 ns", **MOVING},
    {"kind": "cdl", "profile": "C", "delay_spread": "30 ns", **MOVING},
    {"kind": "paths", "count": 3, "max_delay": "1 us", **MOVING},
]
NR = {"waveform": {"kind": "nr", "resource_blocks": 1}, "code": {"kind": "nr", "mcs": 9}}
PERFECT = RECEIVERS.build({"kind": "lmmse", "csi": "perfect"})


@pytest.mark.parametrize("channel", CHANNELS, ids=str)
def test_a_slot_begins_where_the_last_one_ended(channel):
    link, key = Link(waveform=GRID, channel=channel, sequence={"slots": 9}), SlotKey(3, 5)
    for position in (0, 7):
        before, after = (link.draw(replace(key, position=position + n)) for n in (0, 1))
        np.testing.assert_allclose(before.taps([before.samples]), after.taps([0]), atol=2e-4)
        assert abs(after.taps([0]) - before.taps([0])).max() > 1e-2


def test_slots_are_correlated_as_jakes_says():
    channel = {"kind": "tdl", "delays": [0], "powers_db": [0], "doppler": "150 Hz"}
    link = Link(waveform=GRID, channel=channel, antennas={"rx": 64}, sequence={"slots": 9})
    first, later = (
        np.array([link.draw(SlotKey(1, n, position=at)).taps([0]) for n in range(60)])
        for at in (0, 8)
    )
    found = np.vdot(first, later).real / np.vdot(first, first).real
    assert found == pytest.approx(j0(2 * np.pi * 150 * 8 * 60 / 240e3), abs=0.04)


def test_oscillators_go_on():
    flaws = {
        "a": {"kind": "cfo", "offset": "700 Hz"},
        "b": {"kind": "phase-noise", "linewidth": "9 Hz"},
    }
    link = Link(waveform=GRID, channel="awgn", impairments=flaws, sequence={"slots": 4})

    def course_of(label, index):
        sites = (Site(link, SlotKey(1, index, position=n), label) for n in range(4))
        return np.concatenate([link.impairments[label].gain(site) for site in sites])

    tone = np.exp(2j * np.pi * 700 * np.arange(240) / 240e3)
    np.testing.assert_allclose(course_of("a", 0), tone, atol=1e-5)
    phases = np.unwrap(np.angle([course_of("b", index) for index in range(400)]))
    step = 2 * np.pi * 9 / 240e3
    np.testing.assert_allclose(np.diff(phases).var(axis=0), step, rtol=0.35)
    np.testing.assert_allclose(phases.var(axis=0)[30::30], step * np.arange(30, 240, 30), rtol=0.2)


def test_a_sequence_is_the_sum_of_its_slots_and_starts_with_the_single_slot():
    link = Link(waveform=GRID, channel=CHANNELS[0], sequence={"slots": 5})
    trial, errors = simulate(PERFECT, link, SlotKey(1, 2), 0), []
    for key in (SlotKey(1, 2, position=n) for n in range(5)):
        (sent,) = transmit(link, link.draw(key), key, "orthogonal").receptions
        grid = link.waveform.demodulate(sent.samples(1.0), link.timing_offset)
        symbols = sent.format.data(grid / sent.channel.frequency_response()[..., 0, 0])
        errors.append(np.count_nonzero(sent.format.decide(symbols) != sent.bits))
    assert [trial.notes[f"bit_errors@{n}"] for n in range(5)] == errors
    assert (trial.counts["bit_errors"], trial.counts["bits"]) == (sum(errors), 5 * 64)
    single = Link(waveform=GRID, channel=CHANNELS[0])
    assert simulate(PERFECT, single, SlotKey(1, 2), 0).counts["bit_errors"] == errors[0]
    assert (
        Link(waveform=GRID, channel=CHANNELS[0], sequence={"slots": 1}).identity()
        == single.identity()
    )


def test_a_long_sequence_keeps_no_slots():
    def peak(slots):
        grid = GRID | {"subcarriers": 512, "symbols": 14}
        link = Link(
            waveform=grid, channel="rayleigh", antennas={"rx": 4}, sequence={"slots": slots}
        )
        simulate(PERFECT, link.model_copy(update={"sequence": None}), SlotKey(1, 0), 10)
        tracemalloc.start()
        simulate(PERFECT, link, SlotKey(1, 0), 10)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(200) < 1.05 * peak(10)


def test_each_user_of_a_downlink_has_its_own_state():
    class Counting(SequenceReceiver):
        def start(self, prepared):
            return []

        def step(self, slot, state):
            state.append(slot.format.start)
            notes = {"seen": len(state), "ms": 1e3 * state[-1]}
            return Detection(symbols=slot.format.data(slot.grid), diagnostics=notes)

    users = {"antennas": {"tx": 2, "users": 2}, "direction": "downlink", "precoding": "bd"}
    link = Link(waveform=GRID, channel=CHANNELS[0], sequence={"slots": 3}, **users)
    found = simulate(Counting(), link, SlotKey(1, 0), 10).diagnostics
    assert found == pytest.approx({"seen": 2, "ms": 0.25})


def test_a_data_set_gives_sequences():
    link = {"waveform": GRID, "channel": CHANNELS[0]}
    one, many = (
        SlotDataset(link | more, 10, channel=True)[4] for more in ({}, {"sequence": {"slots": 3}})
    )
    for name, values in one.items():
        assert many[name].shape == (3, *values.shape)
        np.testing.assert_array_equal(many[name][0], values)
    assert 0 < abs(many["channel"][1] - many["channel"][0]).max() < 1


class Block:
    """Stands for a soft buffer, whose block arrives with a given transmission."""

    def __init__(self, needs):
        self.needs, self.transmissions, self.delivered = needs, np.zeros(1, int), np.zeros(1, bool)
        self.decode()

    def decode(self, *seen):
        self.transmissions += 1
        self.delivered |= self.transmissions >= self.needs


def throughput(needs, slots, processes, sequences):
    """Of HARQ alone, where `needs(key)` says which transmission of a new block will succeed."""
    link = Link(**NR, channel="awgn", harq={"processes": processes}, sequence={"slots": slots})
    sent = transmit(link, link.draw(SlotKey(0, 0)), SlotKey(0, 0), "orthogonal")

    def attempt(keys, memories):
        empty = {"counts": {}, "diagnostics": {}, "seconds": {}, "detections": (None,)}
        blocks = [(Block(needs(key)),) * (not key.retransmission) for key in keys]
        return [Trial(**empty, measures={"goodput": 0}, processes=each) for each in blocks]

    trials = [
        course.Course(link, lambda key: sent, attempt).run(SlotKey(0, n)) for n in range(sequences)
    ]
    return sum(each.counts["transport_blocks_delivered"] for each in trials) / (slots * sequences)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(needs=st.integers(1, 5), processes=st.integers(1, 5), more=st.integers(0, 9))
def test_in_a_channel_that_stands_still_the_ends_change_nothing(needs, processes, more):
    found = throughput(lambda key: needs, processes + more, processes, 2)
    assert found == pytest.approx(1 / needs if needs <= 4 else 0)


@pytest.mark.parametrize(
    "chances", [(0.5, 0, 0, 0, 0.5), (0.5, 0.5, 0, 0, 0), (0.1, 0.6, 0, 0.3, 0)]
)
@pytest.mark.parametrize("rounds", [1, 8])
def test_with_independent_blocks_it_is_the_renewal_throughput(chances, rounds):
    rng = np.random.default_rng(0)
    expected = sum(chances[:4]) / (np.array(chances) @ [1, 2, 3, 4, 4])
    draws = iter(1 + rng.choice(5, 10**5, p=chances))
    found = throughput(lambda key: next(draws), 8 * rounds, 8, int(160 / rounds**0.5))
    assert found == pytest.approx(expected, abs=0.025)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"harq": {"processes": 4}}, "need a 'sequence"),
        ({"harq": {}, "sequence": {"slots": 8}}, "how many 'processes'"),
        ({"harq": {"processes": 9}, "sequence": {"slots": 8}}, "each of the 9"),
        (
            {"harq": {"processes": 4, "round_trip": "4 ms"}, "sequence": {"slots": 8}},
            "follows from",
        ),
        (
            {"harq": {"processes": 4}, "sequence": {"slots": 8}, "antennas": {"users": 2}},
            "one user",
        ),
    ],
)
def test_what_cannot_be_sent_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Link(**NR, channel="rayleigh", **keys)
