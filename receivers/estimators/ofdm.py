"""What the OFDM channel estimators offer to a detector."""

import itertools
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from channels.link import Link
from channels.pilots.base import Pilots
from channels.pilots.scattered import RESOURCE_BLOCK
from channels.slot_format import SlotFormat
from channels.support.settings import SettingError
from channels.waveforms.base import TIME_FREQUENCY
from receivers.estimators.base import Estimator
from receivers.interface import Observation

Decide = Callable[[NDArray[np.complex64], NDArray[np.complex64], float], NDArray[np.complex64]]
"""The receiver's own detector, for estimators that feed on decisions: from a channel
[symbols or 1, subcarriers, rx, streams], received symbols [rx, symbols, subcarriers] and a noise
variance to constellation points [streams, symbols, subcarriers]."""


@dataclass(frozen=True, eq=False)
class ChannelEstimate:
    """The channel as a detector should assume it."""

    response: NDArray[np.complex64]
    """[symbols, subcarriers, rx, streams], where one symbol stands for all."""
    noise_variance: float
    """What the response leaves unexplained at an antenna: the noise, and its own error."""
    diagnostics: dict[str, float] = field(default_factory=dict)
    excess: float = 0.0
    """The part of `noise_variance` that is put down to interference and distortion."""


class OfdmEstimator(Estimator):
    """Estimates the gain of every element of an OFDM grid."""

    domains: ClassVar[tuple[str, ...]] = (TIME_FREQUENCY,)

    def check(self, link: Link) -> None:
        if not link.adapts_rank:
            self._check_sounded(link)
        if (subband := link.precoder_group) and not link.superimposes_pilots:
            self._check_subbands(link, subband)

    def _check_subbands(self, link: Link, subband: int) -> None:
        most, rng = link.total_streams, np.random.default_rng(0)
        if link.precoding and link.pilots.cover(most) > 1 and subband % RESOURCE_BLOCK:
            raise SettingError(
                "link.precoding.subband",
                "the pilots' cover codes must not span two precoders. Use whole resource blocks "
                f"of {RESOURCE_BLOCK} subcarriers, such as 24 or 48.",
            )
        for streams in range(1 if link.adapts_rank else most, most + 1):
            constellations = (link.constellation,) * streams
            pilots = link.pilots.fill(link.waveform, constellations, "orthogonal", rng)
            sounded = np.count_nonzero(pilots, axis=1) > 0
            if not _covers(sounded, subband):
                works = next(n for n in itertools.count(subband) if _covers(sounded, n))
                raise SettingError(
                    f"link.{'precoding' if link.precoding else 'adaptation'}.subband",
                    f"with {subband} subcarriers to a precoder, some subband has no pilot for one "
                    f"of {streams} streams, so its channel cannot be estimated. Use {works}, or "
                    "block pilots.",
                )

    def _check_sounded(self, link: Link) -> None:
        """A pattern that fills its pilots itself is taken on trust."""
        pilots, streams = link.pilots, link.total_streams
        if self.filling != "orthogonal" or type(pilots).fill is not Pilots.fill:
            return
        owners = pilots.owners(link.waveform, streams)[link.pilot_mask]
        if len(owners) and len(silent := np.setdiff1d(range(streams), owners)):
            raise SettingError(
                "link.pilots",
                f"stream {silent[0]} of {streams} has no pilot, so its channel cannot be "
                "estimated. Use more pilots, or define the pattern's `owners`.",
            )

    @abstractmethod
    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        """The channel of one slot."""


def interference(slot: Observation) -> float:
    """The power of other users' streams at an antenna, from the elements on which only they send
    pilots. Those are the downlink's orthogonal ones; elsewhere this is 0."""
    if slot.format.taps:  # Only a precoder for several users leaves this unknown.
        return 0.0
    mask = slot.format.pilot_mask
    rows = mask.any(axis=1)
    foreign = mask[rows] & ~slot.format.pilots[:, rows].any(axis=0)
    if not foreign.any():
        return 0.0
    power = float(np.mean(np.abs(slot.grid[:, rows][:, foreign]) ** 2))
    return max(power - slot.noise_variance, 0) * float(foreign.sum() / mask.sum())


def smooth_bands(slot_format: SlotFormat) -> list[slice]:
    """The runs of subcarriers that share a precoder: the whole band if there is none."""
    subcarriers = slot_format.waveform.subcarriers
    width = slot_format.precoder_group or subcarriers
    return [slice(first, min(first + width, subcarriers)) for first in range(0, subcarriers, width)]


def _covers(sounded: NDArray[np.bool_], width: int) -> bool:
    """Whether each stream of `sounded` [streams, subcarriers] has a pilot in every band."""
    starts = np.arange(0, sounded.shape[1], width)
    return len(starts) == 1 or bool(np.logical_or.reduceat(sounded, starts, axis=1).all())
