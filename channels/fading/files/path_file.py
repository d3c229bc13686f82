"""The checked content of a channel file: its rows of path gains, or of frequency responses."""

import hashlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from channels.antennas import Direction
from channels.fading.base import Scene
from channels.fading.files.arrays import has_room, refusal
from channels.fading.files.named import RawPaths
from channels.fading.files.pieces import Pieces, StoredGains, scaled_gains, unpadded
from channels.fading.files.row_order import row_features, shows_order

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True)
class PathFile:
    """A file's realizations. Equal numbers compare equal, whichever format held them."""

    digest: str
    gains: NDArray[np.complex64] | StoredGains = field(compare=False, repr=False)
    """[slots, rx, tx, paths, instants], the largest of magnitude 1. Index it by a run of rows
    first. A frequency response has subcarriers for paths, and symbols for instants."""
    delays: NDArray[np.float64] = field(compare=False, repr=False)
    """[slots, users or 1, paths], in seconds after the first path. A frequency response has no
    paths here."""
    time_step: float
    repeats: int
    """Rows that equal an earlier one, the empty ones aside."""
    negative: NDArray[np.bool_] = field(compare=False, repr=False)
    """In the shape of `delays`: where a negative or NaN delay marks a path as unused."""
    source: str = field(default="", compare=False)
    """The layout, and what a row is, in words."""
    direction: Direction | None = None
    """The direction that the users' side of the file implies, if it has several."""
    antenna_delays: NDArray[np.float64] | None = field(default=None, compare=False, repr=False)
    """[slots, rx, tx, paths], if they differ between the antennas. `delays` then has the latest."""
    likeness: float = field(default=0.0, compare=False)
    """The correlation of neighbouring rows, if they were cut from one recording."""
    sparse: bool = field(default=False, compare=False)
    """Whether the rows are snapshots of a recording that lie too far apart to show its motion."""
    memo: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False)
    """The results of `remembered` functions. They travel to the workers with the file."""

    @property
    def has_subcarriers(self) -> bool:
        """Whether the rows are frequency responses."""
        return not self.delays.shape[-1]

    @property
    def max_delay(self) -> float:
        return float((self.delays if self.antenna_delays is None else self.antenna_delays).max())

    def in_memory(self) -> "PathFile":
        """Return the file with all its gains read, if they fit."""
        if isinstance(self.gains, np.ndarray) or not has_room(4 * math.prod(self.gains.shape)):
            return self
        gains = np.empty(self.gains.shape, np.complex64)
        for rows in self.chunks():
            gains[rows] = self.gains[rows]
        return replace(self, gains=gains)

    def chunks(self, growth: float = 1.0) -> Iterator[slice]:
        """Cut the rows into runs that stay small, even if work on them is `growth` times larger."""
        step = max(int(2**19 / math.prod(self.gains.shape[1:]) / max(growth, 1)), 1)
        return (slice(first, first + step) for first in range(0, len(self.gains), step))

    @cached_property
    def ordered(self) -> bool:
        """Whether the rows show an order, so that the first of them are no sample of all."""
        features = [row_features(self.gains[rows], self.delays[rows]) for rows in self.chunks()]
        return shows_order(np.concatenate(features))


def remembered(
    function: Callable[Concatenate[PathFile, P], T],
) -> Callable[Concatenate[PathFile, P], T]:
    """Compute a function of a file once for each set of arguments, however many links ask."""

    @wraps(function)
    def recall(content: PathFile, /, *arguments: P.args, **named: P.kwargs) -> T:
        # A scene's waveform may be a user's, which is not to travel with the file.
        plain = (
            replace(each, grid=None) if isinstance(each, Scene) else each for each in arguments
        )
        key = (function.__name__, *plain, *named.items())
        if key not in content.memo:
            content.memo[key] = function(content, *arguments, **named)
        return content.memo[key]

    return recall


class AntennaDelaysError(Exception):
    """A file that is read in pieces has as many delays as gains."""


def checked(source: RawPaths | Pieces) -> PathFile:
    """Check, scale and hash a file's rows. The hash is the same whether or not they stay in it."""
    pieces: Iterable[RawPaths] = source if isinstance(source, Pieces) else [source]
    largest, rows, filled, tables, antenna_delays = _largest(pieces), 0, [], [], None
    hashes = bytearray()
    for raw in pieces:
        gains = scaled_gains(raw, largest)
        delays, negative, antenna_delays = _delay_tables(raw, gains, rows)
        if antenna_delays is not None and isinstance(source, Pieces):
            raise AntennaDelaysError
        for own, times in zip(
            gains, delays if antenna_delays is None else antenna_delays, strict=True
        ):
            hashes += hashlib.sha256(own.tobytes() + times.tobytes()).digest()
        filled.append(gains.any(axis=(1, 2, 3, 4)))
        tables.append((delays, negative))
        rows += len(gains)
    shape = (rows, *gains.shape[1:])
    header = repr((shape, raw.time_step) + ("subcarriers",) * (raw.delays is None)).encode()
    distinct = np.frombuffer(hashes, "S32")[np.concatenate(filled)]
    return PathFile(
        digest=hashlib.sha256(header + hashes).hexdigest(),
        gains=StoredGains(source, shape, largest) if isinstance(source, Pieces) else gains,
        delays=np.concatenate([each for each, _ in tables]),
        time_step=raw.time_step,
        repeats=len(distinct) - len(np.unique(distinct)),
        negative=np.concatenate([each for _, each in tables]),
        source=raw.source,
        direction=raw.direction,
        antenna_delays=antenna_delays,
    )


def _largest(pieces: Iterable[RawPaths]) -> float:
    """The largest magnitude of a gain, in the file's own precision."""
    found, rows = [], 0
    for raw in pieces:
        if raw.delays is not None and (np.iscomplexobj(raw.delays) or np.isinf(raw.delays).any()):
            raise refusal("the delays must be real and finite, in seconds.")
        found.append(np.abs(gains := unpadded(raw)).max())
        if not np.isfinite(found[-1]):
            row, _, _, path, _ = np.argwhere(~np.isfinite(np.abs(gains)))[0]
            place = "subcarrier" if raw.delays is None else "path"
            raise refusal(f"the gain of {place} {path} in row {rows + row} is NaN or infinite.")
        rows += len(gains)
    if not max(found):
        raise refusal("the gains are zero everywhere.")
    return max(found)


def _delay_tables(
    raw: RawPaths, gains: NDArray[np.complex64], first_row: int
) -> tuple[NDArray, NDArray, NDArray | None]:
    """The `delays`, `negative` and `antenna_delays` of some rows."""
    if raw.delays is None:
        return np.zeros((len(gains), 1, 0)), np.zeros((len(gains), 1, 0), bool), None
    marked, antenna_delays = np.nan_to_num(raw.delays.astype(float), nan=-1), None
    if marked.ndim == 4:
        marked, antenna_delays = _antenna_delays(marked, gains, first_row)
    return *_delays(marked, gains, first_row), antenna_delays


_UNPLACED = "a delay is negative or NaN for a path that has a gain, in row {}."


def _antenna_delays(
    delays: NDArray, gains: NDArray, first_row: int
) -> tuple[NDArray, NDArray | None]:
    """Each path's latest delay [slots, 1, paths], and each antenna's after the row's first path.
    Those are None if the antennas all agree."""
    used = gains.any(axis=-1)
    if (unplaced := (used & (delays < 0)).any(axis=(1, 2, 3))).any():
        raise refusal(_UNPLACED.format(first_row + unplaced.argmax()))
    latest = np.where(used, delays, -1).max(axis=(1, 2))[:, None]
    if (~used | (delays == latest[:, None])).all():
        return latest, None
    first = np.where(used, delays, np.inf).min(axis=(1, 2, 3), keepdims=True)
    return latest, np.where(used, delays - first, 0.0)


def _delays(
    delays: NDArray, gains: NDArray[np.complex64], first_row: int
) -> tuple[NDArray, NDArray]:
    """The delays after the first path, and which were negative. Those of padding mean nothing."""
    present = np.asarray(gains.any(axis=(1, 2, 4)))
    used = present[:, None] & (delays >= 0)
    if (unplaced := (present & ~used.any(axis=1)).any(axis=1)).any():
        raise refusal(_UNPLACED.format(first_row + unplaced.argmax()))
    first = np.where(used, delays, np.inf).min(axis=-1, keepdims=True)
    return np.where(used, delays - first, 0.0), np.broadcast_to(delays < 0, used.shape)
