from copy import deepcopy

import numpy as np
import pytest

from receivers.structured.quadrature import GRIDS, condense, train_on_nodes
from receivers.structured.shifting import BinarySamples
from tests.receivers.structured.test_structnet import problem, twins


def training_set(noise, **options):
    """Two groups with enough samples for every grid, and a third with too few."""
    constellations, channel, views, labels, _ = problem(symbols=4, subcarriers=170, noise=noise)
    net, literal = twins(constellations, channel, group=84, **options)
    samples = BinarySamples(labels, np.ones((3, 2, 4, 170)), constellations, net.network)
    return net, literal, views, labels, samples.inputs(views, channel), samples.labels


@pytest.mark.parametrize("noise", [0.0, 0.3])
def test_the_nodes_give_the_gradient_of_the_samples(noise):
    net, _, _, _, inputs, truth = training_set(noise, biases=True, hidden_units=128)
    nodes = condense(inputs, truth, GRIDS[-1])
    assert list(np.diff(nodes[1])) == [960, 960, 96]
    exact = net.classifier.gradients(inputs, truth.bounds, truth.targets)
    for ours, expected in zip(net.classifier.gradients(*nodes), exact, strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-4)


def test_training_on_nodes_equals_the_literal_version():
    net, literal, views, labels, inputs, truth = training_set(0.15, hidden_units=64)
    optimizer = net.settings.optimizer_for(deepcopy(net.classifier.parameters))
    assert train_on_nodes(optimizer, inputs, truth, 250)[1] == 0
    net.fit(views, labels, epochs=250)
    literal.fit(views, labels, 1.0, epochs=250)
    np.testing.assert_allclose(net.detect(views).confidence, literal.decide(views)[1], atol=1e-3)


def test_a_classifier_too_sharp_for_the_nodes_is_left_to_the_samples():
    net, _, _, _, inputs, truth = training_set(0.3)
    net.classifier.parameters[0][:] *= 30
    start = deepcopy(net.classifier.parameters)
    optimizer = net.settings.optimizer_for(net.classifier.parameters)
    optimizer, left = train_on_nodes(optimizer, inputs, truth, 30)
    assert left == 30
    for now, before in zip(optimizer.parameters, start, strict=True):
        np.testing.assert_array_equal(now, before)
