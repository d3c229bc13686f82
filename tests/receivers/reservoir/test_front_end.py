import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from channels.support.seeding import complex_normal
from channels.support.settings import SettingError
from receivers.reservoir.feedback import feed_back
from receivers.reservoir.ofdm.features import Features
from receivers.reservoir.timing import continued
from receivers.reservoir.weights import input_weights, recurrent_weights
from tests.receivers.learning_slots import KEY, ber, check, multipath, observed, small_link, trial
from tests.receivers.literal import ofdm_reservoirs as literal

RC = {"kind": "rc", "window": 8, "neurons": 4}
SCATTERED = {"pilots": {"kind": "scattered"}, "subcarriers": 96, "symbols": 14}


def literal_layer(receiver, slot, signal, rng, offset):
    """The features, the best delay, its weights and its inverse correlation matrix."""
    waveform = slot.format.waveform
    delays = range(offset, offset + waveform.cyclic_prefix + 1, 5)
    z = literal.extended_states(
        continued(signal, waveform, delays[-1]),
        input_weights(rng, (receiver.neurons, len(signal), receiver.window), receiver.input_scale),
        recurrent_weights(rng, receiver.neurons, receiver.spectral_radius),
    )
    block, ridge, fits = 4 * 80, slot.noise_variance * len(z), []
    for delay in delays:
        labels = np.pad(waveform.modulate(slot.format.pilots), [(0, 0), (delay, 0)])[:, :block]
        weights, inverse = literal.least_squares(z[:, :block], labels, ridge)
        loss = np.sum(abs(weights @ z[:, :block] - labels) ** 2) + ridge * np.sum(abs(weights) ** 2)
        fits.append((loss / np.sum(abs(labels) ** 2), delay, weights, inverse))
    return z, *min(fits)[1:]


@pytest.mark.parametrize("changes", [{}, {"neurons": 0}, {"layers": 2}, {"window": 1}])
def test_output_equals_the_literal_cascade(changes):
    receiver, slot, _ = observed(RC | changes, small_link(channel=multipath()), 20)
    signal, offset, rng = slot.samples, slot.format.timing_offset, KEY.generator("weights")
    for _ in range(receiver.layers):
        z, delay, weights, _ = literal_layer(receiver, slot, signal, rng, offset)
        signal, offset = (weights @ z)[:, delay : delay + 800], 0
    equalizer = receiver.fit(slot)
    assert equalizer.delay == delay
    assert_allclose(equalizer.output(0, 800), signal, atol=1e-3)


def test_feedback_equals_rls_at_the_end_of_every_symbol():
    link = small_link(channel=multipath("100 km/h"))
    receiver, slot, _ = observed(RC | {"forgetting": 0.995}, link, 12)
    form, rng = slot.format, KEY.generator("weights")
    z, delay, weights, inverse = literal_layer(
        receiver, slot, slot.samples, rng, form.timing_offset
    )
    equalizer, history, labels = receiver.fit(slot), [], form.pilots.copy()

    def decide(symbol, values):
        history.append(equalizer.weights.T)
        labels[:, symbol] = form.nearest(values)
        return labels[:, symbol]

    feed_back(equalizer, form, decide)
    sent, start = np.pad(form.waveform.modulate(labels), [(0, 0), (delay, 0)]), 4 * 80
    assert len(history) == 6
    for symbol, fast in enumerate(history, start=4):
        assert_allclose(fast, weights, atol=2e-4)
        new = slice(start, (symbol + 1) * 80 + delay)
        weights, inverse = literal.rls(weights, inverse, z[:, new], sent[:, new], 0.995)
        start = new.stop


@given(
    st.integers(1, 3),
    st.integers(0, 3),
    st.integers(1, 6),
    st.integers(0, 9),
    st.integers(1, 12),
    st.sampled_from([1.0, 0.9]),
)
def test_gram_matrix_equals_the_weighted_sum(inputs, neurons, window, start, samples, forgetting):
    rng = np.random.default_rng(0)
    features = Features(*(complex_normal(rng, (n, 24)) for n in (inputs, neurons)), window)
    rows = features.rows(start, start + samples)
    gram = np.eye(features.count, dtype=complex)
    expected = gram.copy()
    for column in rows.T:
        expected = forgetting * expected + np.outer(column.conj(), column)
    features.accumulate(gram, rows, start, forgetting)
    assert_allclose(np.triu(gram), np.triu(expected), atol=1e-4)


@pytest.mark.parametrize("layout", [{}, SCATTERED])
@pytest.mark.parametrize(
    "settings",
    [RC, RC | {"feedback": True}, RC | {"neurons": 0, "ridge": 0}, RC | {"kind": "rcnet"}],
)
def test_no_errors_without_noise_and_the_same_bits_twice(settings, layout):
    link = small_link(channel=multipath(), **layout)
    assert ber(settings, link, 100) == 0
    first, second = (trial(settings, link, 5).detections[0].bits for _ in range(2))
    assert np.array_equal(first, second)


def test_the_last_symbol_is_equalized_as_well_as_the_others():
    receiver, slot, truth = observed(RC, small_link(channel=multipath()), 100)
    error = abs(receiver.detect(slot).symbols - slot.format.symbols(truth.bits)) ** 2
    assert error[:, -64:].mean() < 1e-4


def test_feedback_follows_a_moving_channel():
    link = small_link(symbols=24, channel=multipath("60 km/h"))
    follower = RC | {"feedback": True, "forgetting": 0.995}
    assert ber(follower, link, 30, slots=3) < 0.3 * ber(RC, link, 30, slots=3)


def test_feedback_never_learns_a_decision_in_place_of_a_pilot():
    receiver, slot, _ = observed(RC, small_link(**SCATTERED), 30)
    mask, grids = slot.format.pilot_mask, []
    for junk in (0, 9):
        slot.rng.bit_generator.state = KEY.generator("weights").bit_generator.state

        def decide(symbol, values, junk=junk):
            return np.where(mask[symbol], junk, slot.format.nearest(values))

        grids.append(feed_back(receiver.fit(slot), slot.format, decide))
    assert np.array_equal(*grids)


def test_reported_noise_is_near_the_true_error():
    receiver, slot, truth = observed(RC, small_link(subcarriers=256), 12)
    detection = receiver.detect(slot)
    error = np.mean(abs(detection.symbols - slot.format.symbols(truth.bits)) ** 2)
    assert detection.symbol_noise.mean() == pytest.approx(error, rel=0.2)
    assert detection.diagnostics["training_nmse"] == pytest.approx(error, rel=0.2)
    assert detection.diagnostics["trainable_parameters"] == 2 * 2 * (4 * 8 + 4)


def test_serves_adaptation_the_amplifier_and_a_code():
    link = small_link(
        subcarriers=96,
        adaptation={"rank": True, "modulation": True},
        amplifier={"kind": "rapp", "backoff_db": 9},
        code={"kind": "ldpc", "rate": 0.5, "length": 256},
    )
    counts = trial(RC | {"feedback": True}, link, 20).counts
    assert counts["blocks"] > 0 and counts["block_errors"] == 0


@pytest.mark.parametrize(
    ("settings", "changes", "key", "words"),
    [
        ({"kind": "rcnet"}, {}, "window", "only 320 equations.*at most 76"),
        (RC, {"pilots": {"kind": "none"}}, "link.pilots", "has none"),
        (RC, {"antennas": {"tx": 3, "rx": 2}}, "link.antennas", "3 streams"),
        (RC, {"waveform": {"kind": "otfs", "subcarriers": 64, "cyclic_prefix": 8}}, "kind", "rc2d"),
        (RC | {"window": 70, "feedback": True, "forgetting": 0.99}, {}, "forgetting", "0.99"),
    ],
)
def test_refuses_what_it_cannot_serve(settings, changes, key, words):
    with pytest.raises(SettingError, match=words) as error:
        check(settings, small_link(**changes))
    assert error.value.key == key
