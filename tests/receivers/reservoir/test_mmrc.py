import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

from channels.support.seeding import complex_normal
from channels.support.settings import SettingError
from receivers.reservoir.multimode.alternating import AlternatingEqualizer
from receivers.reservoir.multimode.compensation import CompensationModule
from receivers.reservoir.multimode.label_errors import mislabelled
from receivers.reservoir.multimode.two_mode import FeatureQueue, two_mode_states, two_mode_weights
from tests.receivers.learning_slots import ARRAY, ber, check, multipath, observed, small_link, trial
from tests.receivers.literal import ofdm_reservoirs as literal

MMRC = {"kind": "mmrc", "window": 6, "neurons": 2}


def problem(shape=(3, 2), outputs=(2, 2), neurons=2, window=3, samples=200):
    """The fast queue, the literal one, and random weights for both sides."""
    rng = np.random.default_rng(5)
    signal = complex_normal(rng, (*shape, samples))
    fixed = two_mode_weights(rng, neurons, shape, window, 0.8, 1.0)
    queue = FeatureQueue(signal, two_mode_states(signal, *fixed), window)
    weights = tuple(complex_normal(rng, (size, queue.count)) * 0.3 for size in outputs)
    return queue, literal.feature_queue(signal, *fixed), weights


def equalizer_for(queue, weights, **changes):
    options = {"delay": 0, "ridge": 0.5, "iterations": 2, "feedback_iterations": 2}
    return AlternatingEqualizer(queue, weights, forgetting=0.99, **options | changes)


@pytest.mark.parametrize(
    ("shape", "outputs", "neurons", "window", "delay"),
    [
        ((3, 2), (2, 2), 2, 4, 3),
        ((2, 3), (2, 1), 0, 3, 1),
        ((1, 3), (1, 3), 2, 2, 0),
        ((2, 2), (1, 2), 3, 1, 0),
    ],
)
def test_als_and_arls_equal_the_literal_ones(shape, outputs, neurons, window, delay):
    queue, matrices, start = problem(shape, outputs, neurons, window)
    sent = complex_normal(np.random.default_rng(6), (outputs[0] * outputs[1], 190))
    labels = np.pad(sent, [(0, 0), (delay, 0)]).T.reshape(-1, *outputs)
    equalizer = equalizer_for(queue, start, delay=delay)
    state = literal.als(matrices[: 110 + delay], labels[: 110 + delay], start, 0.5, 2)
    for stop in (110, 150, 190):
        if stop > 110:
            new = slice(stop - 40 + delay, stop + delay)
            state = literal.arls(matrices[new], labels[new], *state, 0.99, 2)
        equalizer.learn(sent[:, :stop])
        expected = literal.two_sided_output(matrices[delay : delay + 190], state[0])
        assert_allclose(equalizer.output(0, 190), expected, atol=3e-3)


@pytest.mark.parametrize("ridge", [0, 2])
def test_als_never_raises_its_loss(ridge):
    queue, _, start = problem()
    sent, losses = complex_normal(np.random.default_rng(6), (4, 200)), []
    for iterations in range(1, 9):
        equalizer = equalizer_for(queue, start, ridge=ridge, iterations=iterations)
        equalizer.learn(sent)
        penalty = ridge * sum(np.sum(abs(side) ** 2) for side in equalizer.weights)
        losses.append(np.sum(abs(equalizer.output(0, 200) - sent) ** 2) + penalty)
    assert (np.diff(losses) < 0).all()


def test_als_reproduces_a_planted_readout_on_unseen_samples():
    queue, matrices, planted = problem(shape=(4, 4), samples=400)
    sent = literal.two_sided_output(matrices, planted).astype(np.complex64)
    start = tuple(complex_normal(np.random.default_rng(7), side.shape) for side in planted)
    equalizer = equalizer_for(queue, start, ridge=1e-3, iterations=150)
    equalizer.learn(sent[:, :300])
    error = equalizer.output(300, 400) - sent[:, 300:]
    assert np.mean(abs(error) ** 2) < 1e-3 * np.mean(abs(sent) ** 2)


def test_the_papers_link_has_the_parameters_of_its_table_v():
    link = small_link(512, 5, antennas=ARRAY | {"rx": {"rows": 8, "columns": 8}})
    counts = [
        trial({"kind": kind, "iterations": 1}, link, 10).diagnostics["trainable_parameters"]
        for kind in ("mmrc", "multimode-structnet")
    ]
    assert counts == [4224, 18304]


DOWNLINK = {"direction": "downlink", "modulation": "qpsk"}


@pytest.mark.parametrize("kind", ["mmrc", "multimode-structnet"])
@pytest.mark.parametrize(
    "changes",
    [
        {"antennas": ARRAY, "channel": multipath(), "modulation": "qpsk"},
        {"antennas": ARRAY},
        {"antennas": {"tx": 1, "rx": 1}},
        {"antennas": {"tx": 2, "rx": {"rows": 2, "polarization": "dual"}}},
        DOWNLINK
        | {"antennas": {"tx": 16, "rx": 3, "users": 2}, "streams": 2, "precoding": {"kind": "bd"}},
        DOWNLINK | {"antennas": {"tx": 128, "rx": 3, "users": 2}, "precoding": {"kind": "mrt"}},
        DOWNLINK | {"antennas": {"tx": 64, "rx": 1, "users": 2}, "precoding": {"kind": "mrt"}},
    ],
)
def test_no_errors_without_noise_and_the_same_bits_twice(kind, changes):
    receiver, link = MMRC | {"kind": kind}, small_link(128, 7, **changes)
    assert ber(receiver, link, 100) == 0
    first, second = (trial(receiver, link, 0).detections[0].bits for _ in range(2))
    assert np.array_equal(first, second)


def test_feedback_wins_at_30_km_h_and_high_snr():
    link = small_link(256, 30, antennas=ARRAY, channel=multipath("30 km/h"))
    assert ber(MMRC | {"feedback": True}, link, 30) < 0.5 * ber(MMRC, link, 30)


def test_compensation_reduces_a_known_third_order_distortion():
    _, slot, truth = observed(MMRC, small_link(512), 100)
    waveform, sent = slot.format.waveform, slot.format.grid(slot.format.symbols(truth.bits))
    signal = waveform.modulate(sent)
    distorted = waveform.demodulate(signal * (1 - 0.03 * abs(signal) ** 2))
    best_gain = np.vdot(distorted, sent) / np.vdot(distorted, distorted)
    errors = [
        np.mean(abs(slot.format.data(grid - sent)) ** 2)
        for grid in (best_gain * distorted, CompensationModule().apply(slot, distorted))
    ]
    assert errors[1] < 0.2 * errors[0]


def test_compensation_helps_behind_an_amplifier():
    amplifier = {"kind": "rapp", "evm": "10.5 %"}
    link = small_link(512, 8, modulation="64qam", amplifier=amplifier)
    assert ber(MMRC | {"compensation": True}, link, 40) < 0.7 * ber(MMRC, link, 40)


@pytest.mark.parametrize(("kind", "changed"), [("neighbour", 0.4), ("random", 0.4 * 15 / 16)])
def test_wrong_labels_have_the_asked_share_and_kind(kind, changed):
    form = observed(MMRC, small_link(512), 10)[1].format
    wrong = mislabelled(form, 0.4, kind, np.random.default_rng(1)).pilots
    steps = abs(wrong - form.pilots)[:, :4] / (2 * form.constellations[0].half_step)
    assert np.mean(steps > 0) == pytest.approx(changed, abs=0.025)
    assert np.allclose(steps[steps > 0], 1) == (kind == "neighbour")
    assert np.array_equal(form.nearest(wrong[:, :4]), wrong[:, :4]) and not wrong[:, 4:].any()


def test_neighbour_labels_do_less_harm_than_random_ones():
    link, wrong = small_link(256, antennas=ARRAY), MMRC | {"label_errors": 1.0}
    assert ber(wrong | {"label_error_kind": "random"}, link, 15) == pytest.approx(0.5, abs=0.05)
    assert ber(MMRC, link, 15) < ber(wrong, link, 15) < 0.25


def test_a_silent_antenna_does_not_make_the_readout_singular():
    receiver, slot, truth = observed(MMRC | {"ridge": 0}, small_link(128), 60)
    samples = slot.samples.copy()
    samples[0] = 0
    symbols = receiver.detect(dataclasses.replace(slot, samples=samples)).symbols
    assert np.array_equal(slot.format.decide(symbols), truth.bits)


@pytest.mark.parametrize(
    ("changes", "link", "key", "words"),
    [
        ({"window": 100}, {}, "window", "504 weights.*only 320 equations"),
        ({}, {"pilots": {"kind": "scattered"}, "symbols": 14}, "link.pilots", "whole OFDM symbols"),
        ({"window": 9}, {"antennas": {"rx": {"rows": 32, "columns": 32}}}, "window", "limit"),
        ({"users": 3}, {}, "users", "2 streams"),
        ({"compensation": True, "compensator": {"window": 99}}, {}, "compensator.window", "78"),
    ],
)
def test_refuses_what_it_cannot_serve(changes, link, key, words):
    with pytest.raises(SettingError, match=words) as error:
        check(MMRC | changes, small_link(**link))
    assert error.value.key == key
