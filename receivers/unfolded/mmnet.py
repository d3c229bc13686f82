"""MMNet and MMNet-iid: unfolded iterative detectors, trained for each subcarrier on its pilots."""

from abc import abstractmethod
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.link import Link
from channels.pilots.base import Filling
from channels.slot_format import SlotFormat
from channels.support.seeding import complex_normal
from channels.support.settings import Count, Neutral, any_case
from receivers.detection.soft_bits import widened_noise
from receivers.estimators.frequency_fit.per_subcarrier import PerSubcarrier, invert_pilots
from receivers.estimators.frequency_fit.wiener import estimate_from_pilots
from receivers.interface import Detection, Observation, Receiver
from receivers.learning.checks import check_learnable, require_drawn_pilots
from receivers.learning.errors import error_variance
from receivers.learning.optimizers import Adam
from receivers.needs import Need, needs
from receivers.unfolded.kernels import LANES
from receivers.unfolded.network import Complexes, Floats, Network, as_vectors

Start = Literal["random", "lmmse"]
Estimate = Literal["pilots", "per-subcarrier"]


@needs(Need.BARE_PILOTS | Need.POINTS | Need.AXES)
class Unfolded(Receiver):
    """Khani, Alizadeh, Hoydis and Fleming, "Adaptive Neural Signal Detection for Massive MIMO",
    trained as in dissertation section 2.5.1: on the slot's pilots, with an LMMSE channel estimate.
    """

    iid: ClassVar[bool]

    layers: Count = Field(10, ge=1, le=100)
    """Unfolded iterations, each with its own weights."""
    iterations: Count = Field(500, ge=0)
    """Steps of Adam for each subcarrier's network, each on all of its pilots."""
    learning_rate: float = Field(0.001, gt=0)
    """Adam's learning rate."""
    estimate: Annotated[Estimate, any_case(Estimate), Neutral("pilots")] = "pilots"
    """The channel estimate that the network is given, as the `csi` of that name."""

    @property
    def filling(self) -> Filling:
        return "random"

    def check(self, link: Link) -> None:
        check_learnable(self.kind, link)
        if self.estimate == "per-subcarrier":
            PerSubcarrier().check(link)
        require_drawn_pilots("kind", self.kind, link)

    @abstractmethod
    def initial_gains(self, channel: Complexes, noise: Floats, rng: np.random.Generator) -> Floats:
        """The untrained gains of a `Network` with this channel and noise variance."""

    def detect(self, slot: Observation) -> Detection:
        estimator = estimate_from_pilots if self.estimate == "pilots" else invert_pilots
        slot_format, estimate = slot.format, estimator(slot)
        streams, symbols, subcarriers = slot_format.pilots.shape
        # Columns of mean energy 1, so that one learning rate serves every array and fade.
        gain = np.linalg.norm(estimate.response[0], axis=(1, 2)) / streams**0.5 + 1e-9
        channel = (estimate.response[0] / gain[:, None, None]).astype(np.complex64)
        noise = (estimate.noise_variance / gain**2).astype(np.float32)
        rows, columns = training_elements(slot_format)
        received = slot.grid[:, rows, columns].swapaxes(0, 1) / gain[:, None, None]
        pilots = slot_format.pilots[:, rows, columns].swapaxes(0, 1)
        everything = (slot.grid / gain).transpose(2, 0, 1)

        outputs = np.empty((2, subcarriers, streams, symbols), np.complex64)
        losses = np.empty(subcarriers)
        for first in range(0, subcarriers, LANES):
            batch = np.arange(first, first + LANES).clip(max=subcarriers - 1)
            network = partial(
                Network,
                channel[batch],
                noise_variance=noise[batch],
                constellations=slot_format.constellations,
                layers=self.layers,
                iid=self.iid,
            )
            parameters = [
                self.initial_gains(channel[batch], noise[batch], slot.rng),
                np.ones((self.layers, 1 if self.iid else 2 * streams, LANES), np.float32),
            ]
            loss = self.train(network(received[batch]), parameters, as_vectors(pilots[batch]))
            output = np.stack(network(everything[batch]).run(*parameters))
            own = slice(first, first + LANES)
            losses[own], outputs[:, own] = (
                loss[: subcarriers - first],
                output[:, : subcarriers - first],
            )
        denoised, linear = outputs.transpose(0, 2, 3, 1)
        symbols = slot_format.data(linear)
        variances = slot_format.data(error_variance(linear, slot_format))
        return Detection(
            bits=slot_format.decide(slot_format.data(denoised)),
            symbols=symbols,
            symbol_noise=widened_noise(symbols, variances, slot_format),
            diagnostics={
                "trainable_parameters": subcarriers * sum(each.size for each in parameters) / LANES,
                "training_loss": losses.mean() / streams,
            },
        )

    def train(self, network: Network, parameters: list[Floats], labels: Floats) -> Floats:
        """Trains `parameters` in place, and returns each subcarrier's loss at the end."""
        gains, sharpness = parameters
        optimizer = Adam(parameters, self.learning_rate)
        with np.errstate(over="ignore", invalid="ignore"):
            network.run(gains, sharpness)
            before = network.loss(labels)
            for _ in range(self.iterations):
                optimizer.step(network.gradients(gains, sharpness, labels))
            network.run(gains, sharpness)
            after = network.loss(labels)
        guessing = labels.shape[1] / 2
        if not all(np.isfinite(each).all() for each in (after, gains, sharpness)):
            cause = "its weights became NaN or infinite"
        elif after.mean() > 1.5 * max(before.mean(), guessing):
            cause = f"its loss rose from {before.mean():.3g} to {after.mean():.3g}"
        else:
            return after
        raise FloatingPointError(f"MMNet's training diverged: {cause}. Lower learning_rate.")


class MmNet(Unfolded):
    """MMNet: each layer trains a full matrix, and a variance for each real dimension."""

    kind: str = "mmnet"
    iid: ClassVar[bool] = False
    start: Annotated[Start, any_case(Start)] = "lmmse"
    """The matrices start as the `lmmse` detector of the channel estimate, or small and `random`."""

    def initial_gains(self, channel: Complexes, noise: Floats, rng: np.random.Generator) -> Floats:
        _, antennas, streams = channel.shape
        if self.start == "random":
            matrices = complex_normal(rng, (LANES, self.layers, streams, antennas)) * 0.01
        else:
            matched = channel.conj().mT.astype(np.complex128)
            loading = (noise[:, None, None] + 1e-9) * np.eye(streams)
            matrices = np.linalg.solve(matched @ channel + loading, matched)
            matrices = matrices[:, None].repeat(self.layers, axis=1)
        return matrices.astype(np.complex64, "C").reshape(LANES, self.layers, -1).view(np.float32)


class MmNetIid(Unfolded):
    """MMNet-iid: each layer trains the step of a matched filter, and one variance."""

    kind: str = "mmnet-iid"
    iid: ClassVar[bool] = True

    def initial_gains(self, channel: Complexes, noise: Floats, rng: np.random.Generator) -> Floats:
        return np.ones((LANES, self.layers, 1), np.float32)


def training_elements(slot_format: SlotFormat) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The symbols and subcarriers, each [subcarriers, samples], of the pilots that each network
    trains on: its own, and where those are fewer than elsewhere, the nearest ones in frequency."""
    mask = slot_format.pilot_mask
    symbols, subcarriers = np.nonzero(mask)
    group, samples = slot_format.precoder_group or mask.shape[1], mask.sum(axis=0).max()
    nearest = np.empty((mask.shape[1], samples), np.intp)
    for own in range(len(nearest)):
        distance = np.abs(subcarriers - own) + len(nearest) * (subcarriers // group != own // group)
        nearest[own] = np.argsort(distance, kind="stable")[:samples]
    return symbols[nearest], subcarriers[nearest]
