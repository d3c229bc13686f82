"""Square QAM with the Gray mapping of TS 38.211, the PAM on one of its axes, and sets of points."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property, wraps
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import PrivateAttr, WithJsonSchema, field_validator, model_validator

from channels.support.settings import SettingError, Settings

Modulation = Literal["bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam", "1024qam", "4pam"]

MOST_POINTS = 1024

_DISTANCES_AT_ONCE = 2**18


def _constant(compute: Callable[[Any], NDArray]) -> Any:
    """Make a property of an array that all receivers share. Each use gets a read-only copy,
    because torch writes to read-only arrays too."""
    original = cache(compute)

    @wraps(compute)
    def copy(self: Any) -> NDArray:
        array = original(self).copy()
        array.flags.writeable = False
        return array

    return property(copy)


@dataclass(frozen=True)
class Constellation:
    """Points of mean energy 1. A point's label is its bits as a number, first bit highest.

    In QAM the even bits choose the real part and the odd bits the imaginary part.
    """

    bits_per_axis: int
    axes: int = 2

    separable: ClassVar[bool] = True
    """Whether each axis carries bits of its own, on evenly spaced `levels`."""

    @property
    def bits_per_symbol(self) -> int:
        return self.bits_per_axis * self.axes

    @property
    def half_step(self) -> float:
        """Half the distance between neighbours: the levels are its odd multiples."""
        return (self.axes * (4**self.bits_per_axis - 1) / 3) ** -0.5

    @_constant
    def levels(self) -> NDArray[np.float32]:
        """The amplitudes on one axis, ascending."""
        count = 2**self.bits_per_axis
        return (np.arange(1 - count, count, 2) * self.half_step).astype(np.float32)

    @_constant
    def level_bits(self) -> NDArray[np.uint8]:
        """[levels, bits_per_axis]: the bits that each amplitude carries."""
        residual = np.rint(self.levels / self.half_step)
        columns = []
        for place in reversed(range(self.bits_per_axis)):
            columns.append(residual < 0)
            residual = 2**place - np.abs(residual)
        return np.stack(columns, axis=-1).astype(np.uint8)

    @cached_property
    def _lattice_bits(self) -> NDArray[np.uint8]:
        """[points, bits_per_symbol], the points ordered by real level, then imaginary level."""
        places = np.indices((len(self.levels),) * self.axes).reshape(self.axes, -1)
        return self.level_bits[places].transpose(1, 2, 0).reshape(-1, self.bits_per_symbol)

    @cached_property
    def _lattice(self) -> NDArray[np.complex64]:
        imaginary = self.levels if self.axes == 2 else np.zeros(1)
        return (self.levels[:, None] + 1j * imaginary).ravel().astype(np.complex64)

    @_constant
    def points(self) -> NDArray[np.complex64]:
        """[2**bits_per_symbol]: the points, by label."""
        return self._lattice[np.argsort(self.labels(self._lattice_bits))]

    def labels(self, bits: NDArray[np.uint8]) -> NDArray[np.unsignedinteger]:
        """[..., bits_per_symbol] to [...]."""
        width = self.bits_per_symbol
        if (
            bits.shape[-1] == width in (2, 4, 8)
            and bits.dtype == np.uint8
            and bits.flags.c_contiguous
        ):
            # Read as one word, a symbol's bytes are gathered in the top one by a multiplication.
            gathered = bits.view(f"<u{width}")[..., 0] * sum(512**k for k in range(width))
            return (gathered >> 8 * (width - 1)).astype(np.uint8)
        labels: NDArray = bits[..., 0].astype(np.uint8 if width <= 8 else np.uint16)
        for place in range(1, self.bits_per_symbol):
            labels += labels + bits[..., place]
        return labels

    def symbols(self, bits: NDArray[np.uint8]) -> NDArray[np.complex64]:
        """[..., bits_per_symbol] to [...]."""
        return self.points.take(self.labels(bits))

    def level_index(self, amplitudes: NDArray[np.floating]) -> NDArray[np.uint8]:
        """The index in `levels` of the level nearest to each amplitude."""
        count = 2**self.bits_per_axis
        position = amplitudes * (0.5 / self.half_step) + count / 2
        return np.clip(position, 0, count - 1, out=position).astype(np.uint8)

    def _lattice_index(self, symbols: NDArray[np.complexfloating]) -> NDArray[np.integer]:
        if self.axes == 1:
            return self.level_index(symbols.real)
        levels = 2**self.bits_per_axis
        if symbols.dtype == np.complex64:
            from channels.slicer import lattice_index

            return lattice_index(symbols, self.half_step, levels)
        return self.level_index(symbols.real).astype(np.intp) * levels + self.level_index(
            symbols.imag
        )

    def nearest(self, symbols: NDArray[np.complexfloating]) -> NDArray[np.complex64]:
        """The point nearest to each symbol."""
        return self._lattice.take(self._lattice_index(symbols))

    def decide(self, symbols: NDArray[np.complexfloating]) -> NDArray[np.uint8]:
        """[...] to [..., bits_per_symbol]: the bits of the nearest points."""
        return self._lattice_bits.take(self._lattice_index(symbols), axis=0)

    def squared_distances(self, symbols: NDArray[np.complexfloating]) -> NDArray[np.float32]:
        """[...] to [candidates, parts, ...]. The parts of a symbol are chosen independently: in QAM
        they are the axes, and the candidates the `levels`."""
        parts = np.stack([symbols.real, symbols.imag][: self.axes]).astype(np.float32)
        return (parts - self.levels.reshape(-1, *(1,) * parts.ndim)) ** 2

    def llrs(
        self, symbols: NDArray[np.complexfloating], noise_variance: ArrayLike
    ) -> NDArray[np.float32]:
        """[...] to [..., bits_per_symbol]: exact LLRs in circular noise. Positive means 1.

        LLR = ln Σ exp(−|y − x|²/σ²) over the points x whose bit is 1, less that over the others.
        """
        from channels.slicer import axis_llrs

        variance = np.maximum(np.asarray(noise_variance, np.float32), np.float32(1e-12))
        parts = np.array(symbols, np.complex64, order="C").reshape(-1, 1).view(np.float32)
        spread = np.array(np.broadcast_to(variance, symbols.shape), order="C").reshape(-1)
        tables = np.array(self.levels), np.array(self.level_bits)
        llrs = axis_llrs(np.ascontiguousarray(parts[:, : self.axes]), spread, *tables)
        if np.isnan(parts.sum() + spread.sum()):
            llrs[np.isnan(parts[:, : self.axes].sum(axis=1) + spread)] = np.nan
        return llrs.reshape(*symbols.shape, self.bits_per_symbol)

    @property
    def candidate_bits(self) -> NDArray[np.uint8]:
        """[candidates, bits of a part]: the bits of each candidate of `squared_distances`. Bit b of
        part p is the symbol's bit b × parts + p."""
        return self.level_bits if self.separable else self._lattice_bits


@dataclass(frozen=True)
class PointSet(Constellation):
    """Any 2ⁿ points, such as those of 8-PSK or of a learned constellation."""

    bits_per_axis: int = 0
    packed: bytes = field(default=b"", repr=False)
    """The points by label, as the bytes of complex64."""

    separable: ClassVar[bool] = False

    @classmethod
    def of(cls, points: NDArray[np.complexfloating]) -> "PointSet":
        """Scale `points` to a mean energy of 1. Point n carries the bits of n."""
        points = points / np.abs(points).max()
        scaled = points / np.sqrt(np.mean(np.abs(points) ** 2))
        return cls(packed=scaled.astype(np.complex64).tobytes())

    @property
    def bits_per_symbol(self) -> int:
        return len(self._lattice).bit_length() - 1

    @cached_property
    def half_step(self) -> float:
        """Half the least distance between two points."""
        pairs = np.triu_indices(len(self._lattice), 1)
        return float(np.abs(np.subtract(*self._lattice[np.array(pairs)])).min() / 2)

    @property
    def levels(self) -> NDArray[np.float32]:
        raise TypeError("this constellation has no levels on an axis. Use its `points`")

    @cached_property
    def _lattice_bits(self) -> NDArray[np.uint8]:
        labels, places = np.arange(len(self._lattice)), np.arange(self.bits_per_symbol)
        return (labels[:, None] >> places[::-1] & 1).astype(np.uint8)

    @cached_property
    def _lattice(self) -> NDArray[np.complex64]:
        return np.frombuffer(self.packed, np.complex64)

    def _runs(self, values: NDArray) -> list[NDArray]:
        """Cut the flattened `values` into runs whose distances to all points fit in the cache."""
        count = 1 + values.size * len(self._lattice) // _DISTANCES_AT_ONCE
        return np.array_split(values.ravel(), count)

    def _lattice_index(self, symbols: NDArray[np.complexfloating]) -> NDArray[np.integer]:
        nearest = [self._metrics(run).argmax(axis=0) for run in self._runs(symbols)]
        return np.concatenate(nearest).reshape(symbols.shape)

    def _metrics(self, symbols: NDArray) -> NDArray[np.float64]:
        """[points, symbols]: |y|² − |y − x|²."""
        points = self._lattice.astype(complex)[:, None]
        return 2 * (points.real * symbols.real + points.imag * symbols.imag) - abs(points) ** 2

    def squared_distances(self, symbols: NDArray[np.complexfloating]) -> NDArray[np.float32]:
        return np.abs(np.subtract.outer(self._lattice, symbols[None])).astype(np.float32) ** 2

    def llrs(
        self, symbols: NDArray[np.complexfloating], noise_variance: ArrayLike
    ) -> NDArray[np.float32]:
        variances = np.broadcast_to(np.maximum(noise_variance, 1e-12), symbols.shape)
        columns, found = self._lattice_bits.T.astype(bool), []
        for run, variance in zip(self._runs(symbols), self._runs(variances), strict=True):
            metrics = self._metrics(run)
            terms = ((metrics - metrics.max(axis=0)) / variance).astype(np.float32)
            found.append([log_sum_exp(terms[on]) - log_sum_exp(terms[~on]) for on in columns])
        return np.concatenate(found, axis=1).T.reshape(*symbols.shape, len(columns))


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
        raise ValueError("expected a .npy file, or a list of numbers such as [1, 0.5+2j, [0, -1]]")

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


def label_bits(labels: NDArray[np.unsignedinteger], width: int) -> NDArray[np.uint8]:
    """[...] to [..., width]: the bits of each label, from the least significant."""
    bits = np.empty((*labels.shape, width), np.uint8)
    for place in range(width):
        bits[..., place] = (labels >> place) & 1
    return bits


def random_labels(rng: np.random.Generator, shape: tuple[int, ...], bits: int) -> NDArray:
    """Draw numbers of at least `bits` random bits. The lowest eight are the same for any `bits`."""
    low = rng.integers(256, size=shape, dtype=np.uint8)
    return low if bits <= 8 else rng.integers(256, size=shape, dtype=np.uint16) << 8 | low


def log_sum_exp(terms: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return ln Σ exp(terms) over the first axis."""
    if len(terms) == 1:
        return terms[0]
    largest = terms.max(axis=0)
    # The floor changes no sum, and spares exp the slow numbers near underflow.
    return largest + np.log(np.exp(np.maximum(terms - largest, -30)).sum(axis=0))


@cache
def constellation(name: Modulation) -> Constellation:
    """Return the constellation that a manifest calls `name`.

    >>> constellation("16qam").bits_per_symbol
    4
    """
    if name == "8psk":
        places = np.arange(8)  # Around the unit circle from 1, with Gray labels.
        return PointSet.of(np.exp(2j * np.pi * np.argsort(places ^ places >> 1) / 8))
    if name in ("bpsk", "4pam"):
        return Constellation(1 if name == "bpsk" else 2, axes=1)
    return Constellation({"qpsk": 1, "16qam": 2, "64qam": 3, "256qam": 4, "1024qam": 5}[name])
