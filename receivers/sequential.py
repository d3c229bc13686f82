"""A receiver that keeps state through the slots of one sequence."""

from abc import abstractmethod
from typing import Any

from receivers.interface import Detection, Observation, Receiver
from receivers.preparation import Prepared


class SequenceReceiver(Receiver):
    """A receiver with memory. It defines `start` and `step` in place of `detect`.

    The state lives for one sequence at one SNR, and each user of a downlink has its own.

    >>> from channels import Link, SlotKey
    >>> from receivers import simulate
    >>> class Counting(SequenceReceiver):
    ...     def start(self, prepared):
    ...         return {"slots": 0}
    ...     def step(self, slot, state):
    ...         state["slots"] += 1
    ...         return Detection(symbols=slot.format.data(slot.grid), diagnostics=dict(state))
    >>> grid = {"kind": "ofdm", "subcarriers": 8, "cyclic_prefix": 0}
    >>> link = Link(waveform=grid, channel="awgn", sequence={"slots": 3})
    >>> simulate(Counting(), link, SlotKey(seed=1, index=0), snr_db=30).diagnostics
    {'slots': 2.0}
    """

    @abstractmethod
    def start(self, prepared: Prepared) -> Any:
        """Return the state of a new sequence, as an object that `step` can change."""

    @abstractmethod
    def step(self, slot: Observation, state: Any) -> Detection:
        """Recover the data of the sequence's next slot."""

    def detect(self, slot: Observation) -> Detection:
        if "state" not in slot.memory:
            slot.memory["state"] = self.start(slot.prepared)
        return self.step(slot, slot.memory["state"])
