"""How far one point has come."""

from dataclasses import dataclass, field

from campaign.layout import Point
from campaign.statistics.intervals import Sums
from campaign.statistics.stop import Status


@dataclass(eq=False)
class PointState:
    """The progress of one point: the sums of its rows, and its status once it has ended."""

    point: Point
    sums: Sums = field(default_factory=Sums)
    """Of all its rows so far."""
    next_slot: int = 0
    """The slot after its last row."""
    at_checkpoints: dict[int, Sums] = field(default_factory=dict)
    """The sums at the checkpoints that have not yet been tested against the stopping rule."""
    ending: Status | None = None
    """Why it can get no more rows, if so: `failed`, or `budget` if no slots are left to draw."""
    verdict: tuple[Status, int] | None = None
    """Its status and the rows in its result, once these are final."""
    asked: int | None = None
    """Under `find` and `controls`, the rows that were asked for so far. No others count."""

    @property
    def status(self) -> Status:
        return self.verdict[0] if self.verdict else "partial" if self.slots else "pending"

    @property
    def slots(self) -> int:
        """The rows in its result."""
        if self.verdict:
            return self.verdict[1]
        return self.sums.slots if self.asked is None else min(self.sums.slots, self.asked)

    @property
    def wants_rows(self) -> bool:
        return not (self.verdict or self.ending) and self.sums.slots < self.point.max_slots
