"""A channel file's arrays by their names, with the manifest's keys that say how to read them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from channels.antennas import Direction
from channels.fading.files.arrays import ArrayFile, refusal
from channels.support.settings import SettingError

RowAxis = Literal["receivers", "transmitters", "pairs", "snapshots"]
Axis = Literal["rows", "rx", "tx", "subcarriers", "symbols", "taps", "paths"]
SubcarrierOrder = Literal["rising", "falling", "fft"]

PER_SYMBOL = -1.0
"""Stands for a time step that is not given. Each OFDM symbol must then have one instant."""
LARGE = 2**28
"""The bytes from which an array is read in pieces, where its file allows that."""

_MOST_LISTED = 8


@dataclass(frozen=True)
class Reading:
    """A file, and the keys of its channel that say how to read it."""

    path: Path
    rows: RowAxis | None = None
    time_step: float | None = None
    array: str | None = None
    axes: tuple[Axis, ...] | None = None
    sample_rate: float | None = None
    subcarrier_order: SubcarrierOrder = "rising"


class LargeArrayError(Exception):
    """A layout has asked for an array that is better read in pieces. The argument is its name."""


@dataclass(frozen=True, eq=False)
class RawPaths:
    """A file's paths, with the padding and the scale that its tool gave them."""

    gains: NDArray
    """[rows, rx, tx, paths, instants], or without delays [rows, rx, tx, subcarriers, symbols]."""
    delays: NDArray | None
    """[rows or 1, users or 1, paths], or for each pair of antennas [rows, rx, tx, paths]."""
    source: str
    """The layout, and what a row is, in words."""
    time_step: float = 0.0
    direction: Direction | None = None
    """The direction that the users' side of the file implies, if it has several."""
    times: NDArray | None = None
    """[rows], in seconds, if the rows are snapshots of one recording, yet to be cut into slots."""


@dataclass(frozen=True)
class Arrays:
    """A file's arrays, and the manifest's keys that say how to read them."""

    file: ArrayFile
    keys: Reading
    run: tuple[int, slice] | None = None
    """A length and a run. Of each array whose outermost axis has that length, only the run is
    read."""
    wary: bool = False
    """Whether reading a `LARGE` array whole raises `LargeArrayError`."""

    @property
    def matlab(self) -> bool:
        return self.file.matlab

    @property
    def rows(self) -> RowAxis | None:
        return self.keys.rows

    @property
    def time_step(self) -> float | None:
        return self.keys.time_step

    def values(self, name: str) -> NDArray:
        """Return the array of exactly this name. It may hold MATLAB's cells."""
        member = self.file.members[name]
        if self.run and len(member.shape) > 1 and member.shape[member.outer] == self.run[0]:
            return self.file.piece(name, self.run[1])
        if self.wary and member.size >= LARGE:
            raise LargeArrayError(name)
        return self.file.whole(name)

    def find(self, *names: str) -> str | None:
        """Return the array with the first of `names` that occurs, in any case and any struct."""
        for name in names:
            found = [key for key in self.file.members if name == key or _plain(key) == _plain(name)]
            if name in found or len(found) == 1:
                return name if name in found else found[0]
            if found:
                raise refusal(f"it has several arrays '{name}': {', '.join(found)}. Save only one.")
        return None

    def numbers(self, *names: str) -> NDArray:
        if (name := self.find(*names)) is None:
            raise refusal(f"the file needs an array '{names[0]}'. It has: {self.listed}.")
        values = self.values(name)
        if values.dtype.kind not in "cfiu" or not values.size:
            raise refusal(f"'{name}' must be an array of numbers, and not empty.")
        return values

    def tensor(self, name: str, axes: str, least: int, most: int) -> NDArray:
        """Return an array with `most` axes. MATLAB drops the last ones where their length is 1."""
        values = self.numbers(name)
        if not (2 if self.matlab else least) <= values.ndim <= most:
            raise refusal(f"'{name}' must have the axes {axes}, not the shape {[*values.shape]}.")
        return values.reshape(values.shape + (1,) * (most - values.ndim))

    @property
    def listed(self) -> str:
        """The largest arrays, with their shapes."""
        members = sorted(self.file.members.items(), key=lambda pair: -pair[1].size)
        shown = ", ".join(f"{name:.60} {[*each.shape]}" for name, each in members[:_MOST_LISTED])
        more = len(members) - _MOST_LISTED
        return (shown or "none") + f" and {more:,} more" * (more > 0)

    def allow_rows(self, *allowed: RowAxis) -> None:
        if self.rows not in (None, *allowed):
            remedy = f"Use {' or '.join(allowed)}" if allowed else "Leave this key out"
            raise SettingError("rows", f"'{self.rows}' is no axis of this file. {remedy}.")

    def step(self) -> float | None:
        """Return the seconds between instants, as the file or the manifest gives them."""
        if (name := self.find("time_step", "sampling_frequency")) is None:
            return self.time_step
        value = self.numbers(name)
        if value.size != 1 or np.iscomplexobj(value) or not 0 < value.item() < np.inf:
            raise refusal(f"'{name}' must be one positive number.")
        step = float(value.item()) if _plain(name) == "timestep" else 1 / float(value.item())
        if self.time_step and not np.isclose(step, self.time_step, rtol=1e-4, atol=0):
            raise SettingError("time_step", f"the file says {step:g} s. Leave this key out.")
        return step

    def step_of(self, gains: NDArray) -> float:
        """Return the time step that the last axis of `gains` needs: 0 for a single instant."""
        if gains.shape[-1] == 1:
            if self.time_step:
                raise SettingError("time_step", "each row has one instant. Leave this key out.")
            return 0.0
        return self.step() or PER_SYMBOL


def _plain(name: str) -> str:
    return name.rpartition(".")[2].replace("_", "").lower()
