"""Hybrid ARQ: a transport block that was not decoded is sent again, with other coded bits."""

import math

from pydantic import Field
from scipy.special import j0

from channels.description import LinkDescription
from channels.support.quantities import Seconds
from channels.support.settings import Count, SettingError, Settings

REDUNDANCY_VERSIONS = (0, 2, 3, 1)

_ROUND_TRIP_SLOTS = 8
_LONGEST_ROUND_TRIP = 1.0
_SLOW_FADING = 0.7
"""The correlation of a path's gain across a round trip, above which planning warns."""


class Harq(Settings):
    """Retransmissions with soft combining, in the redundancy versions 0, 2, 3, 1 in turn
    (TS 38.214, table 6.1.2.1-2).

    >>> Harq(transmissions=4, round_trip="5 ms").round_trip
    0.005
    """

    transmissions: Count = Field(4, ge=1, le=16)
    """The most transmissions of a transport block, the first included."""
    round_trip: Seconds | None = None
    """The time from one transmission of a block to its next. By default 8 slots."""
    processes: Count | None = Field(None, ge=1, le=32)
    """In a sequence: so many processes take the slots in turn, and send without pause. The round
    trip is then as many slots."""

    def seconds_between(self, link: LinkDescription) -> float:
        """Return the round trip on `link`."""
        return (
            self.round_trip or (self.processes or _ROUND_TRIP_SLOTS) * link.waveform.slot_duration
        )

    def check(self, link: LinkDescription) -> None:
        """Raise `SettingError` if `link` cannot send a block again."""
        slot = link.waveform.slot_duration
        if self.processes and self.round_trip is not None:
            raise SettingError("round_trip", "follows from 'processes'. Leave this key out.")
        if self.processes and link.propagation.antennas.users > 1:
            raise SettingError("processes", "serve one user. Set 'users: 1', or leave them out.")
        if (
            self.round_trip is not None
            and not slot * 0.999 <= self.round_trip <= _LONGEST_ROUND_TRIP
        ):
            raise SettingError(
                "round_trip",
                f"must be from one slot, {slot * 1e3:.3g} ms, to 1 s, not {self.round_trip:g} s.",
            )
        if self.transmissions > 1 and not link.channel.continues:
            raise SettingError(
                "transmissions",
                f"the channel '{link.channel.kind}' moves, but does not say how it goes on after "
                "the slot. Use tdl, cdl, uma or umi, or a channel that stands still.",
            )

    def warnings(self, link: LinkDescription) -> list[str]:
        """Say where the throughput of separate blocks is not that of a link that never idles."""
        channel, doppler = link.channel, link.channel.highest_doppler
        if (
            self.transmissions == 1
            or self.processes
            or not channel.fades
            or channel.new_in_each_slot
        ):
            return []
        if j0(2 * math.pi * doppler * self.seconds_between(link)) < _SLOW_FADING:
            return []
        return [
            "the channel changes little within a HARQ round trip. 'throughput' is that of blocks "
            "that each start in a channel of their own. A link that sends without pause starts "
            "more blocks in good channels, and reaches up to 'throughput_per_block'. "
            "'harq.processes' in a 'sequence' measures that link"
        ]
