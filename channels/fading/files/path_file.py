"""Reads and checks a file of path gains and delays."""

import hashlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from channels.antennas import Direction
from channels.fading.files import recording
from channels.fading.files.arrays import read_arrays, refusal
from channels.fading.files.layouts import Arrays, RawPaths, RowAxis, raw_paths
from channels.fading.files.row_order import row_features, shows_order
from channels.support.file_hashes import content_digest

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True)
class PathFile:
    """A file's realizations. Equal numbers compare equal, whichever format held them."""

    digest: str
    gains: NDArray[np.complex64] = field(compare=False, repr=False)
    """[slots, rx, tx, paths, instants], the largest of magnitude 1."""
    delays: NDArray[np.float64] = field(compare=False, repr=False)
    """[slots, users or 1, paths], in seconds after the first path."""
    time_step: float
    max_delay: float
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
    memo: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False)
    """The results of `remembered` functions. They travel to the workers with the file."""

    def chunks(self, growth: float = 1.0) -> Iterator[slice]:
        """Cut the rows into runs that stay small, even if work on them is `growth` times larger."""
        step = max(int(2**19 / self.gains[0].size / max(growth, 1)), 1)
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
        key = (function.__name__, *arguments, *named.items())
        if key not in content.memo:
            content.memo[key] = function(content, *arguments, **named)
        return content.memo[key]

    return recall


@dataclass(frozen=True, eq=False)
class Recording:
    """A file of snapshots with their times. Its rows follow from the length of a slot."""

    raw: RawPaths
    _cuts: dict[float, PathFile] = field(default_factory=dict)

    def cut(self, duration: float) -> PathFile:
        """Return the rows for slots of `duration` seconds."""
        if duration not in self._cuts:
            content = _checked(recording.cut(self.raw, duration))
            self._cuts[duration] = replace(content, likeness=recording.likeness(content.gains))
        return self._cuts[duration]


_in_use: WeakValueDictionary[tuple[Any, ...], PathFile | Recording] = WeakValueDictionary()
"""By the hash of the file's bytes, so that all links of a campaign share one copy."""


def read_path_file(
    path: Path, rows: RowAxis | None = None, time_step: float | None = None
) -> PathFile | Recording:
    """Read a file in any of the documented layouts, or raise `SettingError`."""
    if path.suffix.lower() not in (".npz", ".mat"):
        raise refusal(f"'{path.name}' must be a .npz or a .mat file.")
    if not path.is_file():
        raise refusal(f"there is no file '{path}'.")
    version = content_digest(path), rows, time_step
    if (content := _in_use.get(version)) is None:
        raw = raw_paths(Arrays(read_arrays(path), path.suffix.lower() == ".mat", rows, time_step))
        content = _in_use[version] = _checked(raw) if raw.times is None else Recording(raw)
    return content


def _checked(raw: RawPaths) -> PathFile:
    if np.iscomplexobj(raw.delays) or np.isinf(raw.delays).any():
        raise refusal("the delays must be real and finite, in seconds.")
    gains = _gains(raw)
    marked, antenna_delays = np.nan_to_num(raw.delays.astype(float), nan=-1), None
    if marked.ndim == 4:
        marked, antenna_delays = _antenna_delays(marked, gains)
    delays, negative = _delays(marked, gains)
    distinct = delays if antenna_delays is None else antenna_delays
    rows = [
        hashlib.sha256(slot_gains.tobytes() + slot_delays.tobytes()).digest()
        for slot_gains, slot_delays in zip(gains, distinct, strict=True)
    ]
    header = repr((gains.shape, raw.time_step)).encode()
    filled = list(itertools.compress(rows, map(np.any, gains)))
    return PathFile(
        digest=hashlib.sha256(header + b"".join(rows)).hexdigest(),
        gains=gains,
        delays=delays,
        time_step=raw.time_step,
        max_delay=float(distinct.max()),
        repeats=len(filled) - len(set(filled)),
        negative=negative,
        source=raw.source,
        direction=raw.direction,
        antenna_delays=antenna_delays,
    )


def _gains(raw: RawPaths) -> NDArray[np.complex64]:
    """The gains, the largest of magnitude 1. NaN is padding where the path's delay is NaN too."""
    gains, padded = raw.gains, np.isnan(raw.delays)
    if padded.any():
        padded = padded if padded.ndim == 4 else padded.any(axis=1)[:, None, None]
        gains = np.where(padded[..., None] & np.isnan(gains), 0, gains)
    if not np.isfinite(gains).all():
        row, _, _, path, _ = np.argwhere(~np.isfinite(gains))[0]
        raise refusal(f"the gain of path {path} in row {row} is NaN or infinite.")
    if not gains.any():
        raise refusal("the gains are zero everywhere.")
    return np.ascontiguousarray(gains / np.abs(gains).max(), np.complex64)


_UNPLACED = "a delay is negative or NaN for a path that has a gain, in row {}."


def _antenna_delays(delays: NDArray, gains: NDArray) -> tuple[NDArray, NDArray | None]:
    """Each path's latest delay [slots, 1, paths], and each antenna's after the row's first path.
    Those are None if the antennas all agree."""
    used = gains.any(axis=-1)
    if (unplaced := (used & (delays < 0)).any(axis=(1, 2, 3))).any():
        raise refusal(_UNPLACED.format(unplaced.argmax()))
    latest = np.where(used, delays, -1).max(axis=(1, 2))[:, None]
    if (~used | (delays == latest[:, None])).all():
        return latest, None
    first = np.where(used, delays, np.inf).min(axis=(1, 2, 3), keepdims=True)
    return latest, np.where(used, delays - first, 0.0)


def _delays(delays: NDArray, gains: NDArray[np.complex64]) -> tuple[NDArray, NDArray]:
    """The delays after the first path, and which were negative. Those of padding mean nothing."""
    present = np.asarray(gains.any(axis=(1, 2, 4)))
    used = present[:, None] & (delays >= 0)
    if (unplaced := (present & ~used.any(axis=1)).any(axis=1)).any():
        raise refusal(_UNPLACED.format(unplaced.argmax()))
    first = np.where(used, delays, np.inf).min(axis=-1, keepdims=True)
    return np.where(used, delays - first, 0.0), np.broadcast_to(delays < 0, used.shape)
