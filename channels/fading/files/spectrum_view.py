"""What a link asks of a file of frequency responses, and the signs of a wrong order of its axes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from channels.antennas import Direction
from channels.fading.base import Scene
from channels.fading.files.instants import symbol_at, symbols_needed
from channels.fading.files.path_file import PathFile, remembered
from channels.fading.files.rows import by_user
from channels.fading.grid_response import GridResponse
from channels.fading.paths import PULSE_REACH
from channels.support.settings import SettingError

_SAMPLED_ROWS = 32
_SMOOTH = 0.8
"""The correlation of neighbouring subcarriers. Paths within a quarter of a symbol give over 0.9."""
_JUMP = 8.0
"""A step between two subcarriers with so many times the power of the usual one is a break."""
_UNREACHED = 1e-2
"""The share of the power that may lie at delays where no shipped estimator looks."""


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
                f"spacing{spare * (stored > wanted)}.",
            )
        if 1 < symbols < (needed := symbols_needed(self.scene)):
            raise SettingError(
                "path",
                f"read as {self.content.source}, a row has {symbols} symbols, and the link needs "
                f"{needed}. Save that many, or a single one for a channel that stands still.",
            )

    def warnings(self) -> list[str]:
        """Name the first sign that the subcarriers are not what the keys say."""
        values, band = _sample(self.content), self._band
        if values.shape[-1] < 8 or not values.size:
            return []
        if silent := int(np.count_nonzero(~values[:, band.start : band.stop].any(axis=0))):
            return [
                f"has {silent:,} subcarriers that are 0, as in a guard band, and the link sends on "
                "them. That makes an error floor. Leave them out with 'first_subcarrier'"
            ]
        turns = (values[:, 1:] * values[:, :-1].conj()).sum(axis=1)
        if (alike := float(np.mean(abs(turns)))) < _SMOOTH:
            return [
                f"is not smooth over its subcarriers: neighbours have a correlation of "
                f"{alike:.2f}. Check the order of 'axes', and whether these are taps"
            ]
        phasors, middle = np.exp(1j * np.angle(turns))[:, None], values.shape[1] // 2
        steps = (abs(np.roll(values, -1, axis=1) - phasors * values) ** 2).mean(axis=0)
        if steps[middle - 1 : middle + 1].max() > _JUMP * max(np.median(steps), steps[-1], 1e-12):
            return [
                "jumps in the middle of its subcarriers, and its two ends fit together. Check "
                "'subcarrier_order': it is 'fft' if the file starts at the carrier frequency"
            ]
        if np.mean(np.angle(turns) > 0.3 / values.shape[1]) > 0.8:
            return [
                "has its power at negative delays. Check 'subcarrier_order': it is 'falling' if "
                "the file starts at the highest frequency. Or the file is conjugated"
            ]
        if (outside := self._share_outside(values)) > _UNREACHED:
            return [
                f"has {outside:.0%} of its power at delays outside the cyclic prefix. Estimators "
                "do not look there, and will have an error floor. Check the subcarrier spacing, "
                "and remove the time of flight"
            ]
        return []

    def _share_outside(self, values: NDArray) -> float:
        grid, count = self.scene.waveform, values.shape[1]
        powers = (abs(fft.ifft(values * np.hanning(count), 4 * count)) ** 2).sum(axis=0)
        margin = PULSE_REACH + 2 * grid.transform_size / count  # The window's own width.
        lags = (
            np.arange(4 * count) * grid.transform_size / (4 * count) + margin
        ) % grid.transform_size
        return float(powers[lags > grid.cyclic_prefix + 2 * margin].sum() / powers.sum())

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


@remembered
def _sample(content: PathFile) -> NDArray[np.complex128]:
    """[responses, subcarriers]: those of a few rows' first symbol, each of energy 1."""
    rows = np.unique(np.linspace(0, len(content.gains) - 1, _SAMPLED_ROWS).astype(int))
    values = np.concatenate([content.gains[row : row + 1][0, :4, :4, :, 0] for row in rows])
    values = values.reshape(-1, values.shape[-1]).astype(complex)
    sizes = np.linalg.norm(values, axis=1)
    return values[sizes > 0] / sizes[sizes > 0, None]
