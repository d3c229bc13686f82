import numpy as np
import pytest

from channels.link import Link
from channels.support.seeding import SlotKey, complex_normal
from channels.support.settings import SettingError
from channels.transmission import transmit
from receivers import RECEIVERS, History, simulate
from receivers.harness.trial import observe
from receivers.structured.classifier import Classifier
from receivers.structured.rc_struct import effective_channel
from tests.receivers.literal.rc_struct import literal_rc_struct

KINDS = ["rc-struct", "rc-struct-df", "rc-structnet-df", "rc-attstructnet-df"]
BLOCK, SCATTERED = {"kind": "block", "size": 4}, {"kind": "scattered", "overhead": "19 %"}
TDL = {"kind": "tdl", "profile": "A", "delay_spread": "100 ns", "carrier": "3.5 GHz"}
KEY = SlotKey(1, 0)


def small_link(**changes):
    waveform = {"kind": "ofdm", "subcarriers": 64, "symbols": 14, "cyclic_prefix": 16}
    link = {"waveform": waveform, "pilots": BLOCK, "modulation": "16qam", "channel": "rayleigh"}
    return Link.model_validate(link | {"antennas": {"tx": 2, "rx": 4}} | changes)


def small(kind, **changes):
    sizes = {"window": 4, "neurons": 4, "hidden_units": 32, "group": 24, "time_key_size": 10}
    start = {"epochs": 200} if kind == "rc-struct" else {"offline_epochs": 200}
    return RECEIVERS.build({"kind": kind} | sizes | start | changes)


def prepared(receiver, link):
    return receiver.prepare(History(link, 1)) if receiver.prepares else None


def run(receiver, link, snr_db, key=KEY):
    return simulate(receiver, link, key, snr_db, prepared(receiver, link))


def observed(receiver, link, snr_db):
    reception = transmit(link, link.draw(KEY), KEY, "random").receptions[0]
    return observe(receiver, reception, KEY, snr_db, prepared(receiver, link))


@pytest.mark.parametrize(
    ("kind", "pilots"), [(kind, BLOCK) for kind in KINDS] + [(KINDS[-1], SCATTERED)]
)
def test_equals_the_literal_version(kind, pilots):
    changes = {"attention_learning_rate": 0.01, "confidence_threshold": 0.7}
    receiver, link = small(kind, **changes), small_link(pilots=pilots, modulation="qpsk")
    detection = receiver.detect(observed(receiver, link, 5))
    slot = observed(receiver, link, 5)
    symbols, certainty = literal_rc_struct(receiver, slot, receiver.fit(slot))
    np.testing.assert_array_equal(detection.bits, slot.format.decide(symbols))
    expected = np.moveaxis(certainty, 0, -1)
    np.testing.assert_allclose(1 / (1 + np.exp(-np.abs(detection.llrs))), expected, atol=2e-4)
    if receiver.attention_loss:
        accepted = detection.diagnostics["feedback_accepted"]
        assert 0.5 < accepted < 1
        assert accepted == pytest.approx(np.mean(certainty >= 0.7), abs=2e-3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("pilots", "modulation"), [(BLOCK, "64qam"), (SCATTERED, "16qam")])
def test_no_errors_on_an_easy_link(kind, pilots, modulation):
    trial = run(small(kind), small_link(pilots=pilots, modulation=modulation), 200)
    assert trial.counts["bit_errors"] == 0
    assert trial.diagnostics["training_loss"] < 0.3


@pytest.mark.parametrize("kind", KINDS)
def test_a_slot_gives_the_same_answer_twice_and_leaves_the_prepared_weights(kind):
    receiver, link = small(kind), small_link()
    start = prepared(receiver, link)
    first, second = (simulate(receiver, link, KEY, 10, start) for _ in range(2))
    assert first.counts["bit_errors"] > 0
    np.testing.assert_array_equal(first.detections[0].llrs, second.detections[0].llrs)


def test_feedback_helps_when_the_channel_changes_within_the_slot():
    link = small_link(channel=TDL | {"speed": "60 km/h"})
    errors = [
        sum(run(receiver, link, 25, SlotKey(1, n)).counts["bit_errors"] for n in range(4))
        for receiver in (
            small("rc-struct-df", forgetting=0.99, feedback=on) for on in (True, False)
        )
    ]
    assert errors[0] < errors[1] / 2


def test_serves_an_adapted_coded_link_with_an_amplifier():
    link = small_link(
        antennas={"tx": 4, "rx": 4},
        adaptation={"rank": True, "modulation": True},
        amplifier={"kind": "rapp", "backoff_db": 6},
        code={"kind": "ldpc", "rate": 0.3125, "length": 512},
    )
    counts = run(small("rc-attstructnet-df"), link, 15).counts
    assert counts["bit_errors"] > 0
    assert counts["blocks"] > 0 == counts["block_errors"]


def test_counts_its_trainable_parameters():
    readout, classifiers = 2 * 2 * (4 * 4 + 4), 3 * (2 * 32 + 32 * 2)
    attention = sum(2 * n * (10 + 10 + 2 * n) + 3 * 8 * 8 + 4 * 2 for n in (24, 24, 16))
    counts = [
        run(small(k), small_link(), 20).diagnostics["trainable_parameters"] for k in KINDS[1:]
    ]
    assert counts == list(np.cumsum([readout + classifiers, 2 * 2 * 64, attention]))


def test_the_offline_classifier_takes_the_sign_of_the_real_part():
    arrays = prepared(RECEIVERS.build("rc-struct-df"), small_link()).arrays
    inputs = np.float32(np.meshgrid([-7, -1, -0.1, 0.1, 1, 7], [-1, 0, 1])).reshape(2, -1)
    log_odds = Classifier(tuple(arrays.values())).log_odds(inputs, np.array([0, 18]))
    np.testing.assert_array_equal(np.sign(log_odds), np.sign(inputs[0]))


def test_the_ablation_shares_one_preparation():
    identities = [RECEIVERS.build(kind).preparation_identity() for kind in KINDS[1:]]
    assert identities == identities[:1] * 3
    assert small("rc-struct-df").preparation_identity() != identities[0]


@pytest.mark.parametrize("pilots", [BLOCK, SCATTERED])
def test_the_effective_channel_follows_a_ripple_on_both_sides_of_lag_zero(pilots):
    waveform = {"kind": "ofdm", "subcarriers": 512, "symbols": 14, "cyclic_prefix": 32}
    link = small_link(waveform=waveform, pilots=pilots)
    slot_format = transmit(link, link.draw(KEY), KEY, "random").receptions[0].format
    gain = 0.8 + 0.2 * np.cos(2 * np.pi * 5 * np.arange(512) / 512 + 1)
    noise = 0.2 * complex_normal(np.random.default_rng(1), slot_format.pilots.shape)
    estimate = effective_channel(gain * slot_format.pilots + noise, slot_format)
    error_of_one_subcarrier_alone = 0.2**2 / 4
    assert np.mean(np.abs(estimate - gain) ** 2) < error_of_one_subcarrier_alone / 8


@pytest.mark.parametrize(
    ("changes", "link", "key"),
    [
        ({}, {"pilots": "none"}, "link.pilots"),
        ({}, {"waveform": {"kind": "otfs", "subcarriers": 64, "cyclic_prefix": 8}}, "kind"),
        ({}, {"antennas": {"tx": 2, "rx": 1}}, "link.antennas"),
        ({"epochs": 0, "offline_epochs": 0}, {}, "epochs"),
        ({"time_key_size": 10**6}, {}, "group"),
    ],
)
def test_refuses_what_it_cannot_serve(changes, link, key):
    with pytest.raises(SettingError) as refusal:
        small("rc-attstructnet-df", **changes).check(small_link(**link))
    assert refusal.value.key == key


def test_says_when_it_was_not_prepared():
    with pytest.raises(ValueError, match="prepare"):
        simulate(small("rc-struct-df"), small_link(), KEY, 10)


@pytest.mark.parametrize(
    ("kind", "rate"),
    [
        ("rc-struct", "learning_rate"),
        ("rc-struct-df", "learning_rate"),
        ("rc-structnet-df", "channel_learning_rate"),
        ("rc-attstructnet-df", "attention_learning_rate"),
    ],
)
def test_divergence_fails_with_its_cause(kind, rate):
    with pytest.raises(FloatingPointError, match="training diverged"):
        run(small(kind, **{rate: 1e4}), small_link(), 5)
