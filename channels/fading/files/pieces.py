"""Reads the rows of a file that is too large for the memory, a few at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from channels.fading.files.arrays import ArrayFile, refusal
from channels.fading.files.layouts import raw_paths
from channels.fading.files.named import LARGE, Arrays, RawPaths, Reading
from channels.support.settings import SettingError

_LEAST_ROWS = 3
"""With fewer, a layout could take the rows for an axis of length 1, or for a real and an imaginary
part."""
_PASS_BYTES = 2**24


def _state(reading: Reading) -> tuple[int, int]:
    """What changes with the file, and is the same on all machines that share its disk."""
    status = reading.path.stat()
    return status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class Pieces:
    """A file whose rows lie along the outermost axis of its large array."""

    reading: Reading
    state: tuple[int, int]
    rows: int
    granule: int
    row_bytes: int

    @classmethod
    def of(cls, file: ArrayFile, reading: Reading, name: str) -> "Pieces":
        """Raise `SettingError` with the remedy if the array `name` cannot be read in pieces."""
        member = file.members[name]
        rows = member.shape[member.outer]
        if member.piece is None:
            raise refusal(
                "To be read in pieces, it must be saved by np.save, np.savez without compression, "
                "h5py, or MATLAB's -v7.3."
            )
        if member.size // rows * max(member.granule, _LEAST_ROWS) >= LARGE or rows < _LEAST_ROWS:
            raise refusal(_ROWS_FIRST)
        pieces = cls(reading, _state(reading), rows, member.granule, member.size // rows)
        first = pieces.read(slice(0, _LEAST_ROWS))
        if first.times is not None:
            raise refusal("A recording is not read in pieces. Cut it into rows of one slot each.")
        if len(_read(pieces, 0, _LEAST_ROWS).gains) != _LEAST_ROWS:
            raise refusal(_ROWS_FIRST)
        return pieces

    def read(self, rows: slice) -> RawPaths:
        """Read consecutive rows."""
        first, end, _ = rows.indices(self.rows)
        start = max(min(first - first % self.granule, self.rows - _LEAST_ROWS), 0)
        stop = min(max(end + -end % self.granule, start + _LEAST_ROWS), self.rows)
        raw, own = _read(self, start, stop), slice(first - start, end - start)
        shared = raw.delays is None or len(raw.delays) == 1
        delays = raw.delays if shared or raw.delays is None else raw.delays[own]
        return replace(raw, gains=raw.gains[own], delays=delays)

    def __iter__(self) -> Iterator[RawPaths]:
        step = max(_PASS_BYTES // self.row_bytes // self.granule, 1) * self.granule
        return (self.read(slice(first, first + step)) for first in range(0, self.rows, step))


_ROWS_FIRST = (
    "To be read in pieces, its rows must lie along the first axis in NumPy and h5py, or along the "
    "last in MATLAB, and a chunk of HDF5 must span few rows."
)


@lru_cache(maxsize=1)
def _read(pieces: Pieces, start: int, stop: int) -> RawPaths:
    path = pieces.reading.path
    try:
        if _state(pieces.reading) != pieces.state:
            raise refusal(f"'{path}' has changed since the campaign was planned. Run it again.")
    except OSError:
        raise SettingError(
            "path",
            f"'{path}' is too large to be sent to the workers, and this one cannot see it. Put "
            "it on a disk that all nodes share, under the same path.",
        ) from None
    file = _listed(pieces.reading, pieces.state)
    return raw_paths(Arrays(file, pieces.reading, (pieces.rows, slice(start, stop))))


@lru_cache(maxsize=4)
def _listed(reading: Reading, state: tuple[int, int]) -> ArrayFile:
    return ArrayFile(reading.path)


def scaled_gains(raw: RawPaths, largest: float) -> NDArray[np.complex64]:
    """Return the gains over the `largest` of the whole file."""
    return np.ascontiguousarray(unpadded(raw) / largest, np.complex64)


def unpadded(raw: RawPaths) -> NDArray:
    """Return the gains. NaN is padding where the path's delay is NaN too, and becomes 0."""
    if raw.delays is None or not (padded := np.isnan(raw.delays)).any():
        return raw.gains
    padded = padded if padded.ndim == 4 else padded.any(axis=1)[:, None, None]
    return np.where(padded[..., None] & np.isnan(raw.gains), 0, raw.gains)


@dataclass(frozen=True)
class StoredGains:
    """Stands for an array of gains [rows, ...] that stays in its file, and is read by rows."""

    pieces: Pieces
    shape: tuple[int, ...]
    largest: float

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice) -> NDArray[np.complex64]:
        return scaled_gains(self.pieces.read(rows), self.largest)
