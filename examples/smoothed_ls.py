"""A receiver in NumPy. Run it with `campaign run examples/smoothed-ls.yaml`."""

import numpy as np
from pydantic import Field

from receivers import Detection, Observation, Receiver


class SmoothedLs(Receiver):
    """One OFDM stream, block pilots: smoothed least squares, then maximum-ratio combining."""

    width: int = Field(5, ge=1)
    """Subcarriers that the channel estimate is averaged over."""

    def detect(self, slot: Observation) -> Detection:
        pilots = slot.format.pilots[0]  # [symbols, subcarriers], zero where data go
        matched = (slot.grid * pilots.conj()).sum(axis=1)  # [rx, subcarriers]
        energy = (abs(pilots) ** 2).sum(axis=0)
        carriers = np.arange(len(energy))
        near = abs(carriers[:, None] - carriers) <= self.width // 2
        channel = (matched @ near / (energy @ near))[:, None]  # [rx, 1, subcarriers]
        gain = (abs(channel) ** 2).sum(axis=0)
        symbols = (channel.conj() * slot.grid).sum(axis=0) / gain
        return Detection(
            symbols=slot.format.data(symbols[None]),  # [streams, elements]
            channel_estimate=channel.transpose(1, 2, 0)[..., None],  # optional: gives channel_nmse
        )
