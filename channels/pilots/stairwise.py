"""Sparse pilots on a staircase, for comparing OFDM with OTFS at equal overhead."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from channels.pilots.base import Pilots, require_ofdm
from channels.support.quantities import Share
from channels.support.settings import SettingError
from channels.waveforms.base import Waveform

_STEPS = 4
"""Symbols in which a stair climbs from one pilot's subcarrier to the next one's."""


class StairwisePilots(Pilots):
    """Evenly spaced pilots on every symbol, a quarter of their spacing higher on the next.

    In the orthogonal filling the streams take the stairs in turn.
    """

    kind: str = "stairwise"
    overhead: Share
    """The pilots' share of the grid, rounded to a whole number of pilots in a symbol."""

    def _stairs(self, waveform: Waveform) -> int:
        return round(self.overhead * waveform.subcarriers)

    def check(self, waveform: Waveform, streams: int) -> None:
        require_ofdm(self, waveform)
        subcarriers = waveform.subcarriers
        if streams >= subcarriers:
            raise SettingError("kind", f"stairwise pilots need over {streams} subcarriers here.")
        if not streams <= self._stairs(waveform) < subcarriers:
            least = math.ceil(1e4 * streams / subcarriers) / 100
            most = math.floor(1e4 * (subcarriers - 1) / subcarriers) / 100
            raise SettingError(
                "overhead",
                f"each symbol needs a pilot for each stream ({streams}), and room for data. "
                f"Use from {least:g} % to {most:g} %.",
            )

    def mask(self, waveform: Waveform, streams: int) -> NDArray[np.bool_]:
        return _staircase(waveform.shape, self._stairs(waveform)) >= 0

    def owners(self, waveform: Waveform, streams: int) -> NDArray[np.int64]:
        return _staircase(waveform.shape, self._stairs(waveform)) % streams


@lru_cache(maxsize=16)
def _staircase(shape: tuple[int, int], stairs: int) -> NDArray[np.int64]:
    """[symbols, subcarriers]: the stair that each element lies on, and −1 for data."""
    symbol, stair = np.indices((shape[0], stairs))
    subcarrier = (stair * _STEPS + symbol) * shape[1] // (stairs * _STEPS) % shape[1]
    grid = np.full(shape, -1)
    grid[symbol, subcarrier] = stair
    return grid
