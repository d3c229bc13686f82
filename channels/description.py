"""What a part may know of its link. Parts check themselves against this, and not against `Link`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from channels.antennas import Antennas, Direction
from channels.fading.base import Fading, Scene
from channels.fading.response import ChannelResponse
from channels.modulation import Constellation
from channels.support.seeding import SlotKey
from channels.waveforms.base import Waveform


@dataclass(frozen=True)
class Propagation:
    """A fading model between two arrays, sampled at a waveform's rate."""

    waveform: Waveform
    channel: Fading
    antennas: Antennas
    direction: Direction
    round_trip: float | None = None
    """The seconds between the transmissions of a block, if the fading goes on between them."""
    span: tuple[float, float] = (0.0, 0.0)
    """The earliest and the latest time, in seconds, at which a slot's channel is asked for."""

    @cached_property
    def scene(self) -> Scene:
        grid = self.waveform
        sampling = grid.sample_rate, grid.samples, grid.occupancy
        return Scene(self.antennas, self.direction, *sampling, span=self.span, grid=grid)

    @cached_property
    def taps(self) -> int:
        """The length of the channel filter, in samples."""
        return self.channel.taps(self.scene) - 2 * self._unused_precursors

    @property
    def timing_offset(self) -> int:
        """The delay, in samples, at which the first path arrives."""
        return self.channel.timing_offset - self._unused_precursors

    @property
    def delay_profile(self) -> NDArray[np.float64]:
        """Roughly each tap's share of the mean power, for planning."""
        return self.channel.delay_profile(self.scene)[self._unused_precursors :]

    @cached_property
    def _unused_precursors(self) -> int:
        """Paths on whole samples have empty taps before and after them. Those are dropped where
        they would push a path out of the prefix."""
        span, offset = self.channel.whole_sample_span(self.scene), self.channel.timing_offset
        return offset if span is not None and span + offset > self.waveform.cyclic_prefix else 0

    def start(self, key: SlotKey) -> float:
        """Return the seconds from the slot `key.origin` to the slot `key`."""
        if key.position:
            return key.position * self.waveform.slot_duration
        return key.retransmission * (self.round_trip or 0.0)

    def draw(self, key: SlotKey, earlier: float = 0.0) -> ChannelResponse:
        """The channel from all transmit antennas to all receive antennas: that of the slot, or as
        it was some seconds `earlier`."""
        scene, start, channel = self.scene, self.start(key), self.channel
        if (
            (start or earlier or key.processes)
            and channel.continues
            and not channel.new_in_each_slot
        ):
            scene, key = replace(scene, start=start - earlier), key.origin
        response = channel.draw(scene, key)
        if not (unused := self._unused_precursors):
            return response
        return ChannelResponse(response.coefficients[..., unused:-unused].copy(), response.samples)


class LinkDescription(Protocol):
    """The members of `Link` that shipped parts use. A user's part is given the whole `Link`."""

    @property
    def waveform(self) -> Waveform: ...
    @property
    def channel(self) -> Fading: ...
    @property
    def propagation(self) -> Propagation: ...
    @property
    def constellation(self) -> Constellation: ...
    @property
    def pilot_mask(self) -> NDArray[np.bool_]: ...
    @property
    def streams_per_user(self) -> int: ...
    @property
    def adapts_rank(self) -> bool: ...
    @property
    def adapts_modulation(self) -> bool: ...
    @property
    def bits_vary(self) -> bool: ...
