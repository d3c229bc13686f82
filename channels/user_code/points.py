"""A user's own constellation, from a file or a list."""

import hashlib
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import PrivateAttr, WithJsonSchema, field_validator, model_validator

from channels.modulation import PointSet
from channels.support.settings import SettingError, Settings

MOST_POINTS = 1024

_FORMS = "a .npy file, or a list of numbers such as [1, -1, 0.5+2j, [0, -1]]"


class OwnPoints(Settings):
    """A constellation of your own. It is scaled to a mean power of 1.

    >>> OwnPoints(points=[0, 2]).constellation.points.real.round(3)
    array([0.   , 1.414], dtype=float32)
    """

    points: Annotated[Path | tuple[complex, ...], WithJsonSchema({"type": ["string", "array"]})]
    """A `.npy` file or a list with 2, 4, 8, … or 1,024 points, each a complex number or a pair of
    its real and imaginary part. Point n carries the bits of n, the highest first."""

    _given: bytes = PrivateAttr(b"")
    _constellation: PointSet = PrivateAttr(PointSet())

    @field_validator("points", mode="before")
    @classmethod
    def _path_or_numbers(cls, given: Any) -> Any:
        if isinstance(given, str | Path):
            return Path(given)
        try:
            items = given.tolist() if hasattr(given, "tolist") else given
            if isinstance(items, list | tuple):
                return tuple(map(_number, items))
        except (TypeError, ValueError):
            pass
        raise ValueError(f"expected {_FORMS}")

    @model_validator(mode="after")
    def _read(self) -> Self:
        """The file is read once, so that all slots and the hash have the same points."""
        if not self._given:
            points = _load(self.points) if isinstance(self.points, Path) else self.points
            values = np.array(points, complex) + 0  # Without negative zeros.
            self._given, self._constellation = values.tobytes(), _checked(values)
        return self

    @property
    def constellation(self) -> PointSet:
        return self._constellation

    def identity(self) -> dict[str, Any]:
        """The points count, and not how or where they are written."""
        return {"@revision": self.revision, "points": hashlib.sha256(self._given).hexdigest()}

    def __str__(self) -> str:
        named = f" in {self.points.name}" if isinstance(self.points, Path) else ""
        return f"the set of {2**self.constellation.bits_per_symbol} points{named}"


def _number(item: Any) -> complex:
    if isinstance(item, list | tuple):
        real, imaginary = item
        return complex(float(real), float(imaginary))
    return complex(item.replace(" ", "").replace("i", "j") if isinstance(item, str) else item)


def _load(path: Path) -> NDArray:
    try:
        with path.open("rb") as file:
            values = np.lib.format.read_array(file, allow_pickle=False)
    except OSError as error:
        raise SettingError("points", f"cannot read {path}: {error.strerror}.") from None
    except (ValueError, EOFError):
        raise SettingError(
            "points", f"{path} is not an array of numbers. Write it with numpy.save."
        ) from None
    if values.dtype.kind in "fiu" and values.shape[1:] == (2,):
        return values[:, 0] + 1j * values[:, 1]
    if values.dtype.kind not in "cfiu" or values.squeeze().ndim > 1:
        raise SettingError(
            "points",
            f"{path} must hold complex numbers [points] or real ones [points, 2], not "
            f"{values.dtype} {list(values.shape)}.",
        )
    return values.ravel()


def _checked(values: NDArray[np.complex128]) -> PointSet:
    if not 2 <= (count := len(values)) <= MOST_POINTS or count & (count - 1):
        raise SettingError(
            "points", f"needs 2, 4, 8, … or {MOST_POINTS:,} points, for whole bits, not {count:,}."
        )
    if not np.isfinite(values).all():
        raise SettingError("points", f"point {np.isfinite(values).argmin()} is NaN or infinite.")
    alike = np.triu(np.abs(values[:, None] - values) <= 1e-6 * np.abs(values).max(), 1)
    if alike.any():
        first, second = np.argwhere(alike)[0]
        raise SettingError(
            "points", f"the points {first} and {second} coincide, so no receiver tells them apart."
        )
    return PointSet.of(values)
