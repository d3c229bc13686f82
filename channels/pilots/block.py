"""Pilots in one block: the first symbols in OFDM, the middle of each in OTFS and AFDM."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.modulation import Constellation
from channels.pilots.base import Filling, Pilots
from channels.support.settings import Count, SettingError
from channels.waveforms.base import DELAY_DOPPLER, Waveform


class BlockPilots(Pilots):
    """The first OFDM symbols, the middle delay rows in OTFS, or the middle chirps in AFDM.

    In OTFS the orthogonal filling is one spike for each stream, with zeros as guards.
    """

    kind: str = "block"
    size: Count = Field(ge=1)
    """Symbols in OFDM and DFT-s-OFDM, delay rows in OTFS, and chirps of every symbol in AFDM."""
    spike_db: float | None = Field(None, ge=-50, le=100)
    """OTFS: the spike's power over a data symbol's. By default it peaks in time about as high as
    the data do: 20 dB for QPSK and 22 dB for larger constellations at 14 symbols."""

    def check(self, waveform: Waveform, streams: int) -> None:
        room, unit = waveform.symbols, "symbols"
        if embedded := waveform.echo_step > 0:
            room = waveform.subcarriers
            unit = "delay rows" if waveform.domain == DELAY_DOPPLER else "elements in each symbol"
        if self.size >= room:
            raise SettingError(
                "size",
                f"{self.size} pilot {unit} leave no room for data in a grid of {room}. "
                f"Use at most {room - 1}.",
            )
        needed = streams if embedded else streams - waveform.subcarriers + 1
        if self.size < needed:
            raise SettingError("size", f"{streams} streams need at least {needed} pilot {unit}.")

    def rows(self, waveform: Waveform) -> range:
        """The delay rows that the block takes."""
        first = (waveform.subcarriers - self.size) // 2
        return range(first, first + self.size)

    def mask(self, waveform: Waveform, streams: int) -> NDArray[np.bool_]:
        mask = np.zeros(waveform.shape, bool)
        if waveform.echo_step > 0:
            mask[:, self.rows(waveform)] = True
        else:
            mask[: self.size] = True
        return mask

    def fill(
        self,
        waveform: Waveform,
        constellations: Sequence[Constellation],
        filling: Filling,
        rng: np.random.Generator,
    ) -> NDArray[np.complex64]:
        if filling == "random" or waveform.domain != DELAY_DOPPLER:
            return super().fill(waveform, constellations, filling, rng)
        streams = len(constellations)
        grid = np.zeros((streams, *waveform.shape), np.complex64)
        for stream, each in enumerate(constellations):
            # Data leak into the block from above, as far as each spike's echoes reach below it.
            row = self.rows(waveform)[(stream + 1) * self.size // (streams + 1)]
            grid[stream, waveform.symbols // 2, row] = self._spike_power(waveform, each) ** 0.5
        return grid

    def _spike_power(self, waveform: Waveform, constellation: Constellation) -> float:
        """Dissertation section 4.6.3. In time the spike is shared among the slot's symbols."""
        if self.spike_db is not None:
            return 10 ** (self.spike_db / 10)
        return 10 ** (2.0 if constellation.bits_per_axis == 1 else 2.2) * waveform.symbols / 14
