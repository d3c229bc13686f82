"""The dimensions of a campaign, and how users name places on them."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from campaign.errors import InputError
from channels.support.names import match_name, suggest
from channels.support.quantities import DIMENSIONS, split_number

if TYPE_CHECKING:
    import xarray as xr

Cell = tuple[int, ...]
"""An index on each axis of a grid."""


@dataclass(frozen=True)
class Axis:
    """One dimension of the cube."""

    name: str
    values: tuple[Any, ...]
    """All numbers, all booleans or all text."""
    units: str = ""
    key: str = ""
    """The swept setting in full, such as `link.channel.speed`."""

    def text(self, index: int) -> str:
        """A value as people write it: `150 km/h`."""
        value = self.values[index]
        if isinstance(value, bool):
            return str(value).lower()
        return value if isinstance(value, str) else f"{value:.10g} {self.units}".rstrip()

    def locate(self, wanted: object) -> int:
        """The index of `wanted`: a coordinate, or a quantity in any unit."""
        texts = [self.text(index) for index in range(len(self.values))]
        written = str(list(wanted) if isinstance(wanted, tuple) else wanted)
        if written in texts:
            return texts.index(written)
        if isinstance(self.values[0], str | bool):
            if (name := match_name(written, texts)) is not None:
                return texts.index(name)
        elif (number := self._number(written)) is not None:
            for index, value in enumerate(self.values):
                if math.isclose(value, number, rel_tol=1e-6, abs_tol=1e-12):
                    return index
        raise InputError(f"there is no {self.name} '{wanted}'. {suggest(wanted, texts)}")

    def _number(self, written: str) -> float | None:
        try:
            parts = split_number(written)
        except ValueError:
            return None
        if parts is None:
            return None
        number, unit = parts
        if unit.lower() in ("", self.units.lower()):
            return float(number)
        for dimension in DIMENSIONS:
            if self.units in dimension.units and (known := dimension.unit_of(unit)):
                return float(number * dimension.units[known] / dimension.units[self.units])
        return None


@dataclass(frozen=True)
class Grid:
    """`receiver`, then the swept settings, then `snr_db` or `ebn0_db`."""

    axes: tuple[Axis, ...]

    @classmethod
    def of(cls, cube: "xr.Dataset") -> "Grid":
        """The grid of a stored cube."""
        axes = []
        for name in cube["slots"].dims:
            values, attrs = tuple(cube[name].values.tolist()), cube[name].attrs
            axes.append(Axis(str(name), values, attrs.get("units", ""), attrs.get("key", "")))
        return cls(tuple(axes))

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.axes)

    def position(self, name: str) -> int:
        """The place of the axis that has this name, or this key or an end of it."""
        if name in self.dims:
            return self.dims.index(name)
        found = [at for at, axis in enumerate(self.axes) if f".{axis.key}".endswith(f".{name}")]
        if len(found) != 1:
            raise InputError(f"'{name}' is not a dimension. {suggest(name, self.dims)}")
        return found[0]

    def cells(self, where: Mapping[str, Any] | None = None) -> list[Cell]:
        """The cells, in order, that have one of the values given for each axis in `where`."""
        chosen = [list(range(size)) for size in self.shape]
        for name, wanted in (where or {}).items():
            at = self.position(name)
            values = wanted if isinstance(wanted, list) else [wanted]
            chosen[at] = sorted({self.axes[at].locate(value) for value in values})
        return list(itertools.product(*chosen))

    def describe(self, cell: Cell) -> str:
        """`2D-RC, speed 150 km/h, snr_db 5 dB`. A cell without its SNR names a curve."""
        places = zip(self.axes[1:], cell[1:], strict=False)
        settings = [f"{axis.name} {axis.text(index)}" for axis, index in places]
        return ", ".join([self.axes[0].text(cell[0]), *settings])
