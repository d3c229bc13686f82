"""Runs a link's impairments in their order, and collects the gain that perfect CSI includes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channels.description import LinkDescription
from channels.fading.response import ChannelResponse
from channels.impairments.base import Impairment, Site, Stage
from channels.impairments.rotated import rotated
from channels.support.seeding import SlotKey


class ImpairedLink(LinkDescription, Protocol):
    """A link that can list its impairments."""

    def stages(self, stage: Stage | None = None) -> list[tuple[str, Impairment]]: ...


Signal = NDArray[np.complex64]
Step = Callable[[Signal], Signal] | NDArray[np.complex64]
"""A function of the samples, or a gain that is drawn once for all SNRs."""


@dataclass(frozen=True, eq=False)
class FrontEnd:
    """The receiver's stages in one slot. They run anew at each SNR, after the noise."""

    steps: tuple[Step, ...] = ()

    def __call__(self, samples: Signal) -> Signal:
        """Return the impaired `samples`, which may be overwritten."""
        for step in self.steps:
            samples = step(samples) if callable(step) else np.multiply(samples, step, out=samples)
        return samples


def run_stage(
    stage: Stage, link: ImpairedLink, key: SlotKey, signal: Signal, known: ChannelResponse
) -> tuple[Signal, ChannelResponse]:
    """Return `signal` after the transmitter's or the air's impairments, and the channel `known`
    with their gains."""
    for label, impairment in link.stages(stage):
        impaired, gain = impairment.apply_with_gain(signal, Site(link, key, label))
        signal, known = _checked(impaired, signal, label), _with_gain(known, gain, stage, label)
    return signal, known


def front_end(
    link: ImpairedLink, key: SlotKey, user: int, known: ChannelResponse
) -> tuple[FrontEnd, ChannelResponse]:
    """Return the stages of one user's receiver, and its channel `known` with their gains."""
    steps: list[Step] = []
    for label, impairment in link.stages("receiver"):
        site = Site(link, key, label, user)
        gain = np.asarray(impairment.gain(site), np.complex64)
        known = _with_gain(known, gain, "receiver", label)
        linear = type(impairment).apply is Impairment.apply
        steps.append(gain if linear else partial(_apply, impairment, site))
    return FrontEnd(tuple(steps)), known


def _apply(impairment: Impairment, site: Site, signal: Signal) -> Signal:
    return _checked(impairment.apply(signal, site), signal, site.label)


def _checked(impaired: Signal, signal: Signal, label: str) -> Signal:
    if np.shape(impaired) != signal.shape:
        raise ValueError(
            f"the impairment '{label}' must return [antennas, samples] = {signal.shape}, not "
            f"{'None' if impaired is None else np.shape(impaired)}"
        )
    impaired = np.require(impaired, np.complex64, ["C", "W"])
    if not np.isfinite(np.vdot(impaired, impaired)):
        raise ValueError(f"the impairment '{label}' returned NaN or infinity")
    return impaired


def _with_gain(
    known: ChannelResponse, gain: ArrayLike, stage: Stage, label: str
) -> ChannelResponse:
    gain, sends = np.asarray(gain), stage == "transmitter"
    antennas = known.coefficients.shape[2 if sends else 1]
    if gain.size == 1 or gain.shape == (antennas, 1):
        factors = (gain.T if sends else gain).astype(np.complex64)[..., None]
        same = (factors == 1).all()
        return known if same else replace(known, coefficients=known.coefficients * factors)
    if gain.shape not in ((known.samples,), (1, known.samples)):
        raise ValueError(
            f"the gain of the impairment '{label}' must be a number, [antennas, 1] = "
            f"({antennas}, 1) or [samples] = ({known.samples},), not {gain.shape}"
        )
    course = gain.ravel().astype(np.complex64)
    if sends:  # It arrives with the first path.
        course = np.pad(course, (known.timing_offset, 0), mode="edge")[: known.samples]
    return rotated(known, course)
