"""A user's own receiver for the trial. Only the driver's host has this file."""

import time
from pathlib import Path

from receivers import Detection, Observation, Receiver


class Slow(Receiver):
    """Takes the channel for the identity, and long enough that a node can be lost meanwhile."""

    def detect(self, slot: Observation) -> Detection:
        Path("/tmp/trial-receiver-ran").touch()
        time.sleep(0.1)
        return Detection(symbols=slot.format.data(slot.grid))
