"""A reservoir's memory of the earlier slots of a sequence: its weights, and its readout's sums."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import Field

from channels.link import Link
from channels.support.settings import Neutral, SettingError
from receivers.estimators.tracking import require_sequence
from receivers.interface import Observation, Receiver
from receivers.needs import Need, needs

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Memory:
    """What one reservoir keeps through a sequence. With `memory: 0` it is empty in each slot."""

    held: dict[str, Any]
    kept: float = 0.0
    """The weight that the sums of the last slot have in this one."""

    def fixed(self, draw: Callable[[], T]) -> T:
        """Return the reservoir's random weights, which are drawn in the first slot."""
        if "weights" not in self.held:
            self.held["weights"] = draw()
        return self.held["weights"]


@needs(Need.SAMPLES | Need.BARE_PILOTS | Need.POINTS)
class Remembering(Receiver):
    """A reservoir receiver whose readout can also learn from the earlier slots of a sequence."""

    memory: Annotated[float, Neutral(0.0)] = Field(0.0, ge=0, le=1000)
    """In a sequence: the readout is also fitted to the earlier slots' pilots, which together count
    as so many slots. Their weight falls by memory / (memory + 1) in each slot. Suit it to the time
    in which the channel stands still. With 0 each slot stands alone."""

    def check(self, link: Link) -> None:
        if not self.memory:
            return
        require_sequence("memory", link)
        if link.channel.new_in_each_slot:
            raise SettingError(
                "memory",
                f"the channel '{link.channel.kind}' is drawn anew in each slot, so earlier slots "
                "would only mislead the readout. Use a channel that goes on, such as tdl, or leave "
                "'memory' out.",
            )

    def remembered(self, link: Link, equations: int) -> int:
        """Count the equations that the readout has in the end, if a slot gives so many."""
        slots = link.sequence.slots if link.sequence else 1
        return int(equations * (1 + self.memory) * (1 - self._forgetting**slots))

    def recall(self, slot: Observation, reservoir: int = 0) -> Memory:
        """Return the memory of one of the receiver's reservoirs. A change of the rank clears it."""
        if not self.memory:
            return Memory({})
        form, name = slot.format, f"reservoir {reservoir}"
        held, start, streams = slot.memory.get(name, ({}, form.start, 0))
        held = held if streams == form.streams else {}
        slot.memory[name] = held, form.start, form.streams
        return Memory(
            held, self._forgetting ** ((form.start - start) / form.waveform.slot_duration)
        )

    @property
    def _forgetting(self) -> float:
        return self.memory / (self.memory + 1)
