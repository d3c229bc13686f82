import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from channels.modulation import constellation
from channels.support.seeding import complex_normal
from channels.support.settings import SettingError
from receivers.unfolded.kernels import LANES
from receivers.unfolded.mmnet import MmNet, training_elements
from receivers.unfolded.network import Network, as_vectors
from tests.receivers.learning_slots import ber, check, observed, small_link, trial
from tests.receivers.literal import mmnet as literal

LAYERS, RX, STREAMS = 3, 5, 3
SCATTERED = {"pilots": {"kind": "scattered"}, "subcarriers": 72, "symbols": 14}


class Problem:
    """Random subcarriers with random weights, for the fast network and for the literal one."""

    def __init__(self, iid, modulation="16qam"):
        rng, self.iid, self.points = np.random.default_rng(2), iid, constellation(modulation)
        self.channel = complex_normal(rng, (LANES, RX, STREAMS)) / np.float32(RX**0.5)
        self.sent = rng.choice(self.points.points, (LANES, STREAMS, 4))
        self.received = self.channel @ self.sent + 0.2 * complex_normal(rng, (LANES, RX, 4))
        self.noise = rng.uniform(0.02, 0.2, LANES).astype(np.float32)
        if iid:
            gains = rng.uniform(0.4, 1, (LANES, LAYERS, 1)).astype(np.float32)
        else:
            gains = MmNet(layers=LAYERS).initial_gains(self.channel, self.noise, rng)
            gains += 0.1 * rng.standard_normal(gains.shape, np.float32)
        sharpness = rng.uniform(0.6, 1.4, (LAYERS, 1 if iid else 2 * STREAMS, LANES))
        self.parameters = [gains, sharpness.astype(np.float32)]
        self.network = Network(
            self.channel, self.received, self.noise, [self.points] * STREAMS, LAYERS, iid
        )

    def of_lane(self, arrays, lane):
        """Parameters or gradients in the shapes of the literal version."""
        gains, sharpness = arrays[0][lane].astype(float), arrays[1][..., lane].astype(float)
        if self.iid:
            return gains[:, 0], sharpness[..., None]
        return gains.view(complex).reshape(LAYERS, STREAMS, RX), sharpness.reshape(LAYERS, -1, 2)

    def literal_arguments(self, lane):
        weights = [torch.tensor(p, requires_grad=True) for p in self.of_lane(self.parameters, lane)]
        channel, received, sent = (
            torch.tensor(each[lane].astype(complex))
            for each in (self.channel, self.received, self.sent)
        )
        levels = torch.tensor(self.points.levels.astype(float))
        return channel, received, float(self.noise[lane]), *weights, levels, sent


@pytest.mark.parametrize("iid", [False, True])
@pytest.mark.parametrize("modulation", ["qpsk", "16qam", "64qam"])
def test_outputs_and_gradients_equal_autograd(iid, modulation):
    problem = Problem(iid, modulation)
    labels = as_vectors(problem.sent)
    estimates, _ = problem.network.run(*problem.parameters)
    losses = problem.network.loss(labels)
    gradients = problem.network.gradients(*problem.parameters, labels)
    for lane in (0, 17, LANES - 1):
        arguments = problem.literal_arguments(lane)
        assert_allclose(estimates[lane], literal.layers(*arguments[:-1])[-1].detach(), atol=1e-4)
        loss = literal.loss(*arguments)
        loss.backward()
        assert losses[lane] == pytest.approx(loss.item(), rel=1e-3)
        for fast, weights in zip(problem.of_lane(gradients, lane), arguments[3:5], strict=True):
            largest = weights.grad.abs().max().item()
            assert largest > 0
            assert_allclose(fast, weights.grad.resolve_conj(), atol=2e-3 * largest)


@pytest.mark.parametrize("iid", [False, True])
def test_training_together_equals_training_one_subcarrier_alone(iid):
    problem = Problem(iid)
    arguments = problem.literal_arguments(9)
    literal.train(*arguments, iterations=20)
    MmNet(iterations=20).train(problem.network, problem.parameters, as_vectors(problem.sent))
    for fast, weights in zip(problem.of_lane(problem.parameters, 9), arguments[3:5], strict=True):
        assert_allclose(fast, weights.detach(), atol=2e-4)


@pytest.mark.parametrize("kind", ["mmnet", "mmnet-iid"])
@pytest.mark.parametrize("changes", [{"subcarriers": 70}, SCATTERED, {"modulation": "4pam"}])
def test_no_errors_without_noise_and_the_same_bits_twice(kind, changes):
    receiver = {"kind": kind, "iterations": 20}
    link = small_link(antennas={"tx": 2, "rx": 16}, **changes)
    assert ber(receiver, link, 100) == 0
    first, second = (trial(receiver, link, 0).detections[0].bits for _ in range(2))
    assert np.array_equal(first, second)


def test_learns_from_a_random_start():
    link, receiver = small_link(modulation="qpsk"), {"kind": "mmnet", "start": "random"}
    assert ber(receiver | {"iterations": 200}, link, 20) < 0.1
    assert ber(receiver | {"iterations": 0}, link, 20) > 0.3


@pytest.mark.parametrize(("kind", "count"), [("mmnet", 2_662_400), ("mmnet-iid", 10_240)])
def test_parameters_are_those_of_the_multi_mode_papers_table_v(kind, count):
    link = small_link(512, 5, antennas={"tx": 4, "rx": 64})
    diagnostics = trial({"kind": kind, "iterations": 0}, link, 10).diagnostics
    assert diagnostics["trainable_parameters"] == count


def test_each_subcarrier_trains_on_its_own_pilots_and_then_the_nearest():
    form = observed("mmnet", small_link(**SCATTERED), 10)[1].format
    symbols, subcarriers = training_elements(form)
    own = np.arange(72)[:, None]
    assert form.pilot_mask[symbols, subcarriers].all() and abs(subcarriers - own).max() < 6
    assert np.array_equal((subcarriers == own).sum(axis=1), form.pilot_mask.sum(axis=0))


def test_serves_adaptation_and_a_code():
    link = small_link(
        96,
        adaptation={"rank": True, "modulation": True},
        code={"kind": "ldpc", "rate": 0.5, "length": 256},
    )
    counts = trial({"kind": "mmnet", "iterations": 10}, link, 20).counts
    assert counts["blocks"] > 0 and counts["block_errors"] == 0


def test_diverging_training_fails_with_its_cause():
    with pytest.raises(FloatingPointError, match=r"diverged.*learning_rate"):
        trial({"kind": "mmnet", "iterations": 10, "learning_rate": 1e4}, small_link(), 10)


def test_refuses_a_link_without_pilots():
    with pytest.raises(SettingError, match="has none"):
        check("mmnet", small_link(pilots={"kind": "none"}))
