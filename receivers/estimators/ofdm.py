"""What the OFDM channel estimators offer to a detector."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from channels.slot_format import SlotFormat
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


class OfdmEstimator(Estimator):
    """Estimates the gain of every element of an OFDM grid."""

    @abstractmethod
    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        """The channel of one slot."""


def smooth_bands(slot_format: SlotFormat) -> list[slice]:
    """The runs of subcarriers that share a precoder: the whole band if there is none."""
    subcarriers = slot_format.waveform.subcarriers
    width = slot_format.precoder_group or subcarriers
    return [slice(first, min(first + width, subcarriers)) for first in range(0, subcarriers, width)]
