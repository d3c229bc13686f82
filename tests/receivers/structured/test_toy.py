from collections import Counter

import numpy as np
import pytest
import torch
from scipy.stats import norm

from channels.link import Link
from channels.support.seeding import SlotKey
from channels.support.settings import SettingError
from channels.transmission import transmit
from receivers import RECEIVERS, simulate
from receivers.harness.trial import observe
from receivers.structured.multiclass import MultiClass
from receivers.structured.training import TrainingSettings
from tests.receivers.literal.structnet import tensor

KEY = SlotKey(1, 0)


def toy_link(**changes):
    link = {
        "waveform": {"kind": "ofdm", "subcarriers": 1, "symbols": 2000, "cyclic_prefix": 0},
        "pilots": {"kind": "block", "size": 1000},
        "modulation": "4pam",
        "antennas": {"tx": 2, "rx": 2},
        "channel": "gaussian",
    }
    return Link.model_validate(link | changes)


def total(kind, snr_db, slots, link=None, **settings):
    receiver, counts = RECEIVERS.build({"kind": kind, "hidden_units": 32} | settings), Counter()
    for index in range(slots):
        counts.update(simulate(receiver, link or toy_link(), SlotKey(1, index), snr_db).counts)
    return counts


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("structnet", {}),
        ("four-class", {}),
        ("structnet", {"modulation": "16qam", "channel": "awgn"}),
    ],
)
def test_no_errors_without_noise(kind, changes):
    assert total(kind, 80, 1, toy_link(**changes))["bit_errors"] == 0


@pytest.mark.parametrize("kind", ["structnet", "four-class"])
def test_a_slot_gives_the_same_bits_twice(kind):
    receiver = RECEIVERS.build({"kind": kind, "hidden_units": 8, "wrong_labels": "30 %"})
    first, second = (simulate(receiver, toy_link(), KEY, 5).detections[0].bits for _ in range(2))
    np.testing.assert_array_equal(first, second)


def test_the_parameter_estimation_layer_moves_the_estimate_toward_the_truth():
    learned, fixed = (total("structnet", 16, 8, learn_channel=on) for on in (True, False))
    # The classifier ignores the direction of the other stream, so the error along it stays.
    assert learned["channel_error"] < 0.85 * fixed["channel_error"]
    assert learned["symbol_errors"] < fixed["symbol_errors"]


def test_with_the_true_channel_the_classifier_reaches_the_closed_form():
    counts = total("structnet", 10, 4, toy_link(channel="awgn"), csi="perfect", learn_channel=False)
    expected = 1.5 * norm.sf((2 * 10 / 5) ** 0.5)
    assert counts["symbol_errors"] / counts["symbols"] == pytest.approx(expected, rel=0.2)


def test_shifting_bears_wrong_labels_better_than_four_classes():
    errors = [
        total(k, 16, 3, wrong_labels="70 %")["symbol_errors"] for k in ("structnet", "four-class")
    ]
    assert errors[0] < errors[1] / 3


@pytest.mark.parametrize("share", [0, 0.25, 1])
def test_exactly_the_chosen_share_of_labels_is_wrong(share):
    link = toy_link()
    receiver = RECEIVERS.build({"kind": "structnet", "wrong_labels": f"{100 * share} %"})
    slot = observe(receiver, transmit(link, link.draw(KEY), KEY, "random").receptions[0], KEY, 10)
    labels = receiver.training_set(slot)[1]
    assert np.mean(labels != slot.format.pilots[:, 4:1000]) == share
    assert np.isin(labels, link.constellation.points).all()


def test_the_four_class_gradients_equal_autograd():
    rng = np.random.default_rng(1)
    network = MultiClass(TrainingSettings(hidden_units=7, biases=True), (2,), 3, 4, rng)
    inputs, labels = rng.standard_normal((50, 3), np.float32), rng.integers(4, size=(2, 50))
    for each in network.parameters:
        each += rng.standard_normal(each.shape)
    first, second, *biases = literal = [tensor(each, True) for each in network.parameters]
    logits = torch.tanh(tensor(inputs) @ first + biases[0]) @ second + biases[1]
    sum(map(torch.nn.functional.cross_entropy, logits, tensor(labels))).backward()
    for ours, theirs in zip(network.gradients(inputs, labels), literal, strict=True):
        np.testing.assert_allclose(ours, theirs.grad, atol=1e-6)


@pytest.mark.parametrize(
    ("kind", "changes", "key"),
    [
        ("structnet", {"pilots": {"kind": "block", "size": 4}}, "link.pilots"),
        ("structnet", {"pilots": "none"}, "link.pilots"),
        ("structnet", {"antennas": {"tx": 2, "rx": 3}}, "real"),
        ("four-class", {"modulation": "16qam"}, "link.modulation"),
    ],
)
def test_refuses_what_it_cannot_serve(kind, changes, key):
    with pytest.raises(SettingError) as refusal:
        total(kind, 10, 1, toy_link(**changes))
    assert refusal.value.key == key
