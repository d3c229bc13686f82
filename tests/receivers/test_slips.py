"""A slip is named with its remedy, and a receiver that is only bad is left alone."""

import warnings
from collections import defaultdict
from functools import cache

import numpy as np
import pytest

from channels import PartError, SlotKey
from receivers import (
    RECEIVERS,
    ChannelEstimate,
    Detection,
    OfdmEstimator,
    Receiver,
    check_part,
)
from receivers.estimators.frequency_fit.wiener import estimate_from_pilots
from receivers.harness.slips import slip_messages, slip_notes
from receivers.harness.trial import receive
from receivers.validation import completed
from tests.channels.links import TDL, make_link, send

FAST = TDL | {"speed": "300 km/h"}


@cache
def detected(modulation="16qam", streams=2, snr_db=12, csi="perfect", fast=False, first=0):
    link = make_link(
        modulation=modulation,
        antennas={"tx": streams, "rx": 2 * streams},
        pilots={"kind": "block", "size": 1},
        channel=FAST if fast else "rayleigh",
    )
    receiver, slots = RECEIVERS.build({"kind": "lmmse", "csi": csi}), []
    for index in range(first, first + 16):
        sent = send(link, index)
        (answer,) = receive(receiver, sent, SlotKey(1, index), snr_db).detections
        (truth,) = sent.receptions
        slots.append((truth.format.llrs(answer.symbols, answer.symbol_noise), truth))
    return slots


def messages(slots, answer):
    notes = defaultdict(list)
    for llrs, truth in slots:
        given = answer(llrs, truth)
        given = given if isinstance(given, Detection) else Detection(llrs=given)
        for name, value in slip_notes(completed(given, truth.format), truth).items():
            assert name.startswith("#slip_")
            notes[name].append(value)
    means = {name: np.mean(values) for name, values in notes.items()}
    return slip_messages(means, {name: len(values) for name, values in notes.items()})


def on_grid(llrs):
    return llrs.reshape(len(llrs), 5, 64, -1)


SLIPS = {
    "opposite sign": lambda llrs, _: -llrs,
    "so negate": lambda llrs, _: Detection(bits=llrs < 0),
    "[..., [3, 2, 1, 0]]": lambda llrs, _: llrs[..., ::-1],
    "[..., [0, 2, 1, 3]]": lambda llrs, _: llrs[..., [0, 2, 1, 3]],
    "[..., [3, 0, 1, 2]]": lambda llrs, _: llrs[..., [1, 2, 3, 0]],
    "axis with [[1, 0]]": lambda llrs, _: llrs[::-1],
    "probabilities": lambda llrs, _: (1 + np.tanh(llrs / 2)) / 2,
    "subcarrier by subcarrier": lambda llrs, _: on_grid(llrs).swapaxes(1, 2).reshape(llrs.shape),
    "fftshift": lambda llrs, _: np.fft.fftshift(on_grid(llrs), 2).reshape(llrs.shape),
    "[streams, bits_per_symbol, elements]": lambda x, _: x.swapaxes(1, 2).reshape(x.shape),
    "layers alternate": lambda llrs, _: llrs.swapaxes(0, 1).reshape(llrs.shape),
    "about 10 times too large": lambda llrs, _: 10.2 * llrs,
    "times too small": lambda llrs, _: llrs / 8,
}


@pytest.mark.parametrize("snr_db", [3, 12])
@pytest.mark.parametrize("words", SLIPS)
def test_each_slip_is_named_alone(words, snr_db):
    (message,) = messages(detected(snr_db=snr_db), SLIPS[words])
    assert words in message


def test_slips_together_are_all_named():
    found = messages(detected(), lambda llrs, _: -llrs[::-1, :, ::-1])
    assert len(found) == 3


def bad_answers():
    rng = np.random.default_rng(0)

    def noisy(llrs, truth):
        return llrs + rng.normal(0, 2 * abs(llrs).mean(), llrs.shape)

    def unequalized(llrs, truth):
        form = truth.format
        grid = form.waveform.demodulate(truth.samples(0.05), form.timing_offset)
        return form.llrs(form.data(grid)[: form.streams], 0.05)

    return {
        "right": lambda llrs, _: llrs,
        "twice as sure": lambda llrs, _: 2 * llrs,
        "random": lambda llrs, _: rng.normal(0, 20, llrs.shape),
        "random shares": lambda llrs, _: rng.random(llrs.shape),
        "zeros": lambda llrs, _: 0 * llrs,
        "ones": lambda llrs, _: 1 + 0 * llrs,
        "hard": lambda llrs, _: 20 * np.sign(llrs),
        "flips a third": lambda llrs, _: llrs * rng.choice([1, 1, -1], llrs.shape),
        "noisy decisions": lambda llrs, truth: Detection(bits=noisy(llrs, truth) > 0),
        "one bit alone": lambda llrs, _: llrs * (np.arange(llrs.shape[2]) == 0),
        "first stream twice": lambda llrs, _: llrs[[0] * len(llrs)],
        "unequalized": unequalized,
    }


@pytest.mark.parametrize("snr_db", [-20, -5, 8, 30])
@pytest.mark.parametrize(
    ("modulation", "streams"), [("bpsk", 1), ("qpsk", 1), ("8psk", 2), ("16qam", 2), ("256qam", 1)]
)
def test_a_bad_receiver_or_a_low_snr_is_no_slip(modulation, streams, snr_db):
    slots = detected(modulation, streams, snr_db)
    found = {name: messages(slots, answer) for name, answer in bad_answers().items()}
    assert not {name: said for name, said in found.items() if said}


@pytest.mark.parametrize("snr_db", [0, 15, 30])
def test_an_estimate_that_ages_is_no_slip(snr_db):
    assert not messages(detected("16qam", 1, snr_db, "ls", fast=True), lambda llrs, _: llrs)


class Scaled(Receiver):
    csi: str = "perfect"
    factor: float = 1.0

    def detect(self, slot):
        gains = slot.channel.frequency_response()[0, 0, :, 0]
        power = np.vdot(gains, gains).real
        symbols = (gains.conj() @ slot.format.data(slot.grid))[None] / power
        return Detection(llrs=self.factor * slot.format.llrs(symbols, slot.noise_variance / power))


class ErrorAlone(OfdmEstimator):
    def estimate(self, slot, decide):
        return ChannelEstimate(estimate_from_pilots(slot).response, 0.1 * slot.noise_variance)


def test_check_part_raises_for_wrong_bits_and_warns_for_wrong_confidence():
    with pytest.raises(PartError, match="opposite sign"):
        check_part(Scaled(factor=-1))
    with pytest.warns(UserWarning, match="times too large"):
        check_part(Scaled(factor=10))
    with pytest.warns(UserWarning, match="0.1 times the noise variance"):
        check_part(ErrorAlone())
    with warnings.catch_warnings(action="error"):
        check_part(Scaled())
