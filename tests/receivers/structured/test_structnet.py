import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels.modulation import constellation
from channels.support.seeding import complex_normal
from receivers.structured.classifier import Classifier
from receivers.structured.shifting import BinarySamples, joint_channel, joint_views
from receivers.structured.structnet import StructNet, StructNetSettings
from tests.receivers.literal.structnet import LiteralStructNet, tensor

MIXED = ("16qam", "qpsk", "64qam")


def problem(names=MIXED, width=1, symbols=5, subcarriers=50, noise=0.1):
    rng = np.random.default_rng(1)
    constellations = [constellation(name) for name in names]
    labels = np.stack([rng.choice(each.points, (symbols, subcarriers)) for each in constellations])
    channel = 1 + 0.1 * complex_normal(rng, (len(names), width, subcarriers))
    views = channel[:, :, None] * labels[:, None]
    views += noise * complex_normal(rng, views.shape)
    weights = rng.random((len(names), constellations[0].axes, symbols, subcarriers), np.float32)
    return constellations, channel, views, labels, weights * (weights > 0.2)


def twins(constellations, channel, **options):
    settings = StructNetSettings(**{"hidden_units": 19, "group": 22} | options)
    net = StructNet(settings, constellations, channel, np.random.default_rng(2))
    return net, LiteralStructNet(settings, constellations, channel, net.classifier.parameters)


@pytest.mark.parametrize(("width", "biases"), [(1, False), (1, True), (3, True)])
def test_gradients_equal_autograd(width, biases):
    constellations, channel, views, labels, weights = problem(width=width)
    net, literal = twins(constellations, channel, biases=biases, learn_channel=True)
    seen = tensor(views, True)
    literal.loss(seen, labels, weights)[0].backward()

    samples = BinarySamples(labels, weights, constellations, net.network)
    inputs, truth = samples.inputs(views, channel), samples.labels
    for place, gradient in enumerate(net.classifier.gradients(inputs, truth.bounds, truth.targets)):
        expected = np.stack([network[place].grad for network in literal.networks])
        np.testing.assert_allclose(gradient, expected, atol=3e-6)
    gradient = net.classifier.input_gradient(inputs, truth.bounds, truth.targets)
    np.testing.assert_allclose(samples.view_gradient(gradient), seen.grad, atol=1e-7)
    np.testing.assert_allclose(samples.channel_gradient(gradient), literal.channel.grad, atol=2e-7)


@pytest.mark.parametrize(
    ("names", "width", "options"),
    [
        (MIXED, 1, {}),
        (MIXED, 1, {"optimizer": "adam", "learn_channel": True, "biases": True}),
        (("4pam",) * 2, 2, {"classifier_per_stream": True, "learn_channel": True, "momentum": 0.9}),
    ],
)
def test_training_and_detection_equal_the_literal_version(names, width, options):
    constellations, channel, views, labels, weights = problem(names, width)
    net, literal = twins(constellations, channel, **options)
    net.fit(views, labels, weights, epochs=15)
    literal.fit(views, labels, weights, epochs=15)
    np.testing.assert_allclose(net.channel, literal.channel.detach(), atol=1e-5)

    decisions = net.detect(views)
    symbols, confidence = literal.decide(views)
    assert np.mean(decisions.symbols != symbols) < 0.003
    np.testing.assert_allclose(decisions.confidence, confidence, atol=1e-4)
    for stream, probabilities in enumerate(literal.probabilities(views)):
        each = constellations[stream]
        for bit in range(each.bits_per_symbol):
            ones = each.level_bits[:, bit // each.axes] == 1
            own = probabilities[bit % each.axes]
            expected = np.log(own[..., ones].sum(-1) / own[..., ~ones].sum(-1))
            np.testing.assert_allclose(decisions.llrs[stream, ..., bit], expected, atol=1e-3)
        assert not decisions.llrs[stream, ..., each.bits_per_symbol :].any()


@given(st.lists(st.sampled_from(["qpsk", "16qam", "64qam", "256qam"]), min_size=1, max_size=3))
def test_a_sign_detector_decides_every_constellation_by_shifting(names):
    constellations, channel, views, _, _ = problem(names, symbols=2, subcarriers=9)
    sign = Classifier((np.float32([[[0.1, 0]]]), np.float32([[[-9], [9]]])))
    net = StructNet(StructNetSettings(group=4), constellations, np.ones_like(channel), None, sign)
    nearest = [each.nearest(view[0]) for each, view in zip(constellations, views, strict=True)]
    np.testing.assert_array_equal(net.detect(views).symbols, nearest)


def test_one_classifier_serves_all_streams_through_joint_views():
    constellations, _, _, labels, _ = problem(("16qam",) * 4, symbols=8, subcarriers=48)
    mixing = (np.eye(4) + 0.3j * np.roll(np.eye(4), 1, axis=0)).astype(np.complex64)
    views = joint_views(np.tensordot(mixing, labels, 1))
    channel = joint_channel(np.broadcast_to(mixing, (48, 4, 4)))
    net, _ = twins(constellations, channel, hidden_units=128, group=48, optimizer="adam")
    net.fit(views[:, :, :4], labels[:, :4], epochs=100)
    np.testing.assert_array_equal(net.detect(views[:, :, 4:]).symbols, labels[:, 4:])
    assert net.trainable_parameters == 8 * 128 + 128 * 2


def test_without_labels_nothing_is_learned():
    constellations, channel, views, labels, _ = problem()
    net, _ = twins(constellations, channel, learn_channel=True)
    before = net.detect(views).llrs
    assert net.fit(views, labels, 0.0) == 0
    np.testing.assert_array_equal(net.detect(views).llrs, before)


@pytest.mark.parametrize(("rate", "cause"), [(1e3, "loss rose from"), (1e300, "NaN or infinite")])
def test_divergence_is_raised_with_its_cause(rate, cause):
    constellations, channel, views, labels, _ = problem(noise=0.5)
    net, _ = twins(constellations, channel, learning_rate=rate)
    with pytest.raises(FloatingPointError, match=f"diverged.*{cause}.*learning rates"):
        net.fit(views, labels, epochs=10)
