"""Pilots scattered over each resource block, as the demodulation reference signal of 5G NR."""

import numpy as np
from numpy.typing import NDArray

from channels.pilots.base import Pilots, require_ofdm
from channels.support.quantities import Share
from channels.support.settings import SettingError
from channels.waveforms.base import Waveform

RESOURCE_BLOCK = 12
"""Subcarriers in a resource block. The band's last block may be cut short."""

_PILOT_SYMBOLS = slice(2, None, 3)


class ScatteredPilots(Pilots):
    """Pilots on symbols 2, 5, 8, 11, …, at the start of each half of every resource block.

    These are the places of TS 38.211's type 2 reference signal with three additional positions.
    In the orthogonal filling the streams take the pilot subcarriers in turn.
    """

    kind: str = "scattered"
    overhead: Share | None = None
    """The pilots' share of the grid, rounded to whole subcarriers of a resource block. By default
    each stream adds two: 19 % for four streams and 14 symbols."""

    def check(self, waveform: Waveform, streams: int) -> None:
        require_ofdm(self, waveform)
        if waveform.symbols < 3:
            raise SettingError("kind", "scattered pilots need a slot of at least 3 symbols.")
        room = int(self._comb(waveform, streams).sum())
        if streams > min(RESOURCE_BLOCK, waveform.subcarriers):
            raise SettingError(
                "kind",
                f"scattered pilots hold at most {min(RESOURCE_BLOCK, waveform.subcarriers)} "
                f"streams here, not {streams}. Use block pilots.",
            )
        if not streams <= self._width(waveform, streams) <= RESOURCE_BLOCK:
            step = 100 * _share_of_one_subcarrier(waveform)
            raise SettingError(
                "overhead",
                f"for {streams} stream{'s' * (streams > 1)} use from {streams * step:.3g} % to "
                f"{RESOURCE_BLOCK * step:.3g} %.",
            )
        if room < streams:
            raise SettingError(
                "kind",
                f"only {room} subcarriers carry pilots, for {streams} streams. Use at least "
                f"{RESOURCE_BLOCK} subcarriers.",
            )

    def _width(self, waveform: Waveform, streams: int) -> int:
        """Pilot subcarriers in a resource block."""
        if self.overhead is None:
            return min(2 * streams, RESOURCE_BLOCK)
        return round(self.overhead / _share_of_one_subcarrier(waveform))

    def _comb(self, waveform: Waveform, streams: int) -> NDArray[np.bool_]:
        """[subcarriers]: those that carry pilots."""
        half, place = np.divmod(np.arange(waveform.subcarriers), RESOURCE_BLOCK // 2)
        return 2 * place + half % 2 < self._width(waveform, streams)

    def mask(self, waveform: Waveform, streams: int) -> NDArray[np.bool_]:
        mask = np.zeros(waveform.shape, bool)
        mask[_PILOT_SYMBOLS] = self._comb(waveform, streams)
        return mask

    def owners(self, waveform: Waveform, streams: int) -> NDArray[np.int64]:
        turns = (np.cumsum(self._comb(waveform, streams)) - 1) % streams
        return np.broadcast_to(turns, waveform.shape)


def _share_of_one_subcarrier(waveform: Waveform) -> float:
    return len(range(waveform.symbols)[_PILOT_SYMBOLS]) / (waveform.symbols * RESOURCE_BLOCK)
