"""What becomes of work whose task gave no report."""

import dataclasses
import math

from campaign.execution.detect import Part
from campaign.execution.executor import Lost
from campaign.storage.ledger import Failure

MAX_CRASHES = 3
"""Of the very same work, before the work is blamed and not the machine."""
MAX_LOSSES = 20
"""Of nodes or inputs, under the very same work."""
_PIECES = 8


@dataclasses.dataclass
class Attempts:
    """Counts the bad ends of one piece of work."""

    crashes: int = 0
    losses: int = 0

    def failure(self, lost: Lost, slot: int | None) -> Failure | None:
        """Counts this one, and gives up if it is one too many."""
        self.crashes += lost.crashed
        self.losses += not lost.crashed
        if self.crashes >= MAX_CRASHES:
            cause = "a crash, too little memory, or compiled code beyond the time limit"
            return Failure(slot, f"its worker died {self.crashes} times: {cause}", lost.reason)
        if self.losses >= MAX_LOSSES:
            return Failure(slot, f"its task was lost {self.losses} times", lost.reason)
        return None


def narrowed(parts: tuple[Part, ...]) -> list[Part]:
    """The parts of a crashed task in smaller tasks, to close in on the point and slot at fault."""
    pieces = [dataclasses.replace(part, suspect=True) for part in parts]
    if len(pieces) == 1:
        size = math.ceil(len(parts[0].slots) / _PIECES)
        while len(pieces[-1].slots) > size:
            pieces[-1:] = pieces[-1].split(size)
    return pieces
