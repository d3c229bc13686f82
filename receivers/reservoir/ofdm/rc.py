"""The reservoir receivers for MIMO-OFDM that decide by the nearest constellation point."""

from pydantic import Field

from channels.support.settings import Count
from receivers.reservoir.ofdm.stack import ReservoirStack


class Rc(ReservoirStack):
    """One windowed reservoir in the time domain, with the settings of dissertation chapter 3."""

    kind: str = "rc"


class RcNet(ReservoirStack):
    """Two windowed reservoirs in cascade, with the settings of dissertation chapter 2."""

    kind: str = "rcnet"
    window: Count = Field(128, ge=1, le=1024)
    """Samples of each antenna that the reservoir and the readout see at once."""
    layers: Count = Field(2, ge=1, le=8)
    """Reservoirs in cascade, each reading the output of the last. Feedback updates the last."""
