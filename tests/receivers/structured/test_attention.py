import numpy as np

from channels.support.seeding import complex_normal
from receivers.structured.attention import Attention
from tests.receivers.literal.structnet import LiteralAttention, tensor
from tests.receivers.structured.test_structnet import problem, twins


def attention_on(views):
    return Attention(np.random.default_rng(3), views.shape[2:], 22, (12, 8), 0.01)


def test_output_and_gradients_equal_autograd():
    rng, views = np.random.default_rng(4), problem()[2]
    attention = attention_on(views)
    for block in attention.blocks:
        block.parameters[-1][:] = rng.standard_normal((4, 2))
    literal = LiteralAttention([block.parameters for block in attention.blocks], 22, 0.01)
    expected, gradient = literal(tensor(views)), complex_normal(rng, views.shape)
    expected.backward(tensor(gradient))
    np.testing.assert_allclose(attention(views), expected.detach(), atol=1e-5)
    for ours, theirs in zip(attention.gradients(gradient), literal.parameters, strict=True):
        np.testing.assert_allclose(ours, theirs.grad, atol=1e-4)


def test_untrained_attention_changes_nothing():
    views = problem()[2]
    np.testing.assert_array_equal(attention_on(views)(views), views)


def test_every_trained_part_moves_and_attention_lowers_the_loss():
    constellations, channel, views, labels, _ = problem(noise=0.3)
    net, plain = (twins(constellations, channel, learn_channel=True, biases=True)[0] for _ in "ab")
    attention = attention_on(views)
    parts = [net.channel, *net.classifier.parameters, *attention.parameters]
    before = [each.copy() for each in parts]
    loss = net.fit(views, labels, epochs=40, front=attention)
    assert all(np.mean(new != old) > 0.9 for new, old in zip(parts, before, strict=True))
    assert loss < plain.fit(views, labels, epochs=40)
