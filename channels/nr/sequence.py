"""Consecutive slots on one fading process, with HARQ processes if the link has them."""

from pydantic import Field

from channels.description import LinkDescription
from channels.nr.harq import Harq
from channels.support.settings import Count, SettingError, Settings

_MOST_SLOTS = 10_000


class Sequence(Settings):
    """Consecutive slots on one fading process. A campaign's `slots` and budgets count sequences.

    >>> Sequence(slots=10).length(None)
    10
    """

    slots: Count = Field(ge=1, le=_MOST_SLOTS)
    """The slots of a sequence that are measured."""

    def warm_up(self, harq: Harq | None) -> int:
        """Count the slots that HARQ sends before the measured ones.

        All processes begin with a new block, which a running link seldom does. So they start early,
        each by another number of rounds, and the earlier the fewer rounds are measured.
        """
        if harq is None or harq.processes is None or harq.transmissions == 1:
            return 0
        most, rounds = harq.transmissions, self.slots // harq.processes
        return harq.processes * (max(most, 3 * most - rounds) + most - 1)

    def length(self, harq: Harq | None) -> int:
        """Count the slots up to the last that may be sent: HARQ finishes the blocks it began."""
        tail = harq.processes * (harq.transmissions - 1) if harq and harq.processes else 0
        return self.warm_up(harq) + self.slots + tail

    def check(self, link: LinkDescription, harq: Harq | None) -> None:
        """Raise `SettingError`, keyed within the link, if `link` cannot send a sequence."""
        if not link.channel.continues:
            raise SettingError(
                "sequence",
                f"the channel '{link.channel.kind}' moves, but does not say how it goes on after "
                "the slot. Let it use scene.start, and give it the property 'continues'.",
            )
        if harq is not None and harq.processes is None:
            raise SettingError(
                "harq", "in a sequence, say how many 'processes' send in turn, such as 8 or 16."
            )
        if harq is not None and harq.processes and self.slots < harq.processes:
            raise SettingError(
                "sequence.slots", f"each of the {harq.processes} HARQ processes needs a slot."
            )
