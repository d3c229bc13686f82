"""What a link asks of a file of frequency responses: whether it fits, and a row's channel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from channels.antennas import Direction
from channels.fading.base import Scene
from channels.fading.files import signs
from channels.fading.files.instants import symbol_at, symbols_needed
from channels.fading.files.path_file import PathFile, remembered
from channels.fading.files.rows import by_user
from channels.fading.grid_response import GridResponse
from channels.fading.paths import PULSE_REACH
from channels.support.settings import SettingError


@dataclass(frozen=True)
class SpectrumView:
    """A file of frequency responses on one link, which uses its subcarriers from `first` on."""

    content: PathFile
    scene: Scene
    first: int | None

    whole_sample_span = None

    @property
    def _band(self) -> range:
        return range(self.first or 0, (self.first or 0) + self.scene.waveform.subcarriers)

    @property
    def _powers(self) -> NDArray[np.float64]:
        scene = self.scene
        return _user_powers(self.content, self._band, scene.antennas.users, scene.direction)

    @property
    def taps(self) -> int:
        """No filter is applied. Receivers are told that the paths may fill the prefix."""
        return self.scene.waveform.cyclic_prefix + 2 * PULSE_REACH + 1

    @property
    def empty(self) -> NDArray[np.bool_]:
        return self._powers.min(axis=1) == 0

    @property
    def gains(self) -> NDArray[np.floating]:
        return self._powers.mean(axis=1)

    def delay_profile(self, equal_rows: bool) -> NDArray[np.float64]:
        return np.ones(1)

    def response(self, row: int) -> GridResponse:
        scene, band = self.scene, self._band
        values = self.content.gains[row : row + 1][0, :, :, band.start : band.stop]
        if values.shape[-1] > 1:
            first = symbol_at(scene, scene.start)
            values = values[..., first : first + scene.waveform.symbols]
        return GridResponse.of(np.moveaxis(values, -1, 0), scene.samples, PULSE_REACH)

    def check(self) -> None:
        (*_, stored, symbols), wanted = self.content.gains.shape, len(self._band)
        if stored < self._band.stop or (stored > wanted and self.first is None):
            spare = f", or take a part with 'first_subcarrier: {(stored - wanted) // 2}'"
            raise SettingError(
                "first_subcarrier" if self.first else "path",
                f"read as {self.content.source}, the file has {stored:,} subcarriers, and the link "
                f"needs {self._band.stop:,}. Give the link's waveform as many, at the file's "
                f"spacing{spare if stored > wanted else ', or check the order of the axes'}.",
            )
        if 1 < symbols < (needed := symbols_needed(self.scene)):
            raise SettingError(
                "path",
                f"read as {self.content.source}, a row has {symbols} symbols, and the link needs "
                f"{needed}. Save that many, or a single one for a channel that stands still.",
            )

    def sign_of_misreading(self) -> str | None:
        return signs.of_subcarriers(self.content, self._band, self.scene.waveform)

    def facts(self) -> dict[str, str]:
        (*_, stored, symbols), band = self.content.gains.shape, self._band
        part = f", of which the link uses {band.start} to {band.stop - 1}" * (stored > len(band))
        used = symbols_needed(self.scene)
        motion = (
            f"the first {used} of {symbols} symbols" if symbols > used else "a gain for each symbol"
        )
        return {
            "subcarriers": f"{stored:,}{part}, with 'simulate: frequency'",
            "in a slot": motion if symbols > 1 else "the channel stands still",
        }


@remembered
def _user_powers(
    content: PathFile, band: range, users: int, direction: Direction
) -> NDArray[np.float64]:
    """[rows, users]: the mean gain of a pair of antennas in the `band`."""
    found = []
    for rows in content.chunks():
        own = content.gains[rows][:, :, :, band.start : band.stop]
        powers = (own.real**2 + own.imag**2).mean(axis=(3, 4), dtype=float)
        found.append(by_user(powers, users, direction).mean(axis=(2, 3)))
    return np.concatenate(found)
