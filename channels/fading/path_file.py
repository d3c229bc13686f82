"""Reads and checks a file of path gains and delays."""

import hashlib
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from channels.settings import SettingError

_LAYOUT = "[slots, rx, tx, paths] or [slots, rx, tx, paths, instants]"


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
    """Slots that equal an earlier one."""


def read_path_file(path: Path) -> PathFile:
    """Raises `SettingError` unless the file has the documented layout."""
    if path.suffix.lower() not in (".npz", ".mat"):
        raise _refusal(f"'{path.name}' must be a .npz or a .mat file.")
    if not path.is_file():
        raise _refusal(f"there is no file '{path}'.")
    return _read(path, hashlib.sha256(path.read_bytes()).digest())


@lru_cache(maxsize=4)
def _read(path: Path, version: bytes) -> PathFile:
    """Cached, so that all links of a sweep share one copy."""
    arrays = _arrays(path)
    gains = _gains(_numbers(arrays, "gains"), matlab=path.suffix.lower() == ".mat")
    delays = _delays(_numbers(arrays, "delays"), gains)
    time_step = 0.0
    if gains.shape[-1] > 1:
        step = _numbers(arrays, "time_step")
        if step.size != 1 or np.iscomplexobj(step) or step.item() <= 0:
            raise _refusal("'time_step' must be one positive number: the seconds between instants.")
        time_step = float(step.item())
    rows = [
        hashlib.sha256(slot_gains.tobytes() + slot_delays.tobytes()).digest()
        for slot_gains, slot_delays in zip(gains, delays, strict=True)
    ]
    digest = hashlib.sha256(repr((gains.shape, time_step)).encode() + b"".join(rows)).hexdigest()
    return PathFile(
        digest, gains, delays, time_step, float(delays.max()), len(rows) - len(set(rows))
    )


def _refusal(message: str) -> SettingError:
    return SettingError("path", message)


def _arrays(path: Path) -> dict[str, NDArray]:
    from scipy.io import loadmat

    try:
        if path.suffix.lower() == ".mat":
            return {name: each for name, each in loadmat(path).items() if name[:2] != "__"}
        with np.load(path, allow_pickle=False) as archive:
            return dict(archive)
    except NotImplementedError:
        raise _refusal(f"'{path.name}' is in MATLAB's v7.3 format. Save it with '-v7'.") from None
    except Exception as error:  # A damaged file raises whatever its parser trips over.
        raise _refusal(f"'{path.name}' cannot be read as plain arrays: {error}") from None


def _numbers(arrays: dict[str, NDArray], name: str) -> NDArray:
    if name not in arrays:
        raise _refusal(f"the file needs an array '{name}'. It has: {', '.join(arrays) or 'none'}.")
    values = np.asarray(arrays[name])
    if values.dtype.kind not in "cfiu" or not values.size:
        raise _refusal(f"'{name}' must be an array of numbers, and not empty.")
    if not np.isfinite(values).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(values)))[0].tolist()
        raise _refusal(f"'{name}' is NaN or infinite at {place}.")
    return values


def _gains(gains: NDArray, matlab: bool) -> NDArray[np.complex64]:
    # MATLAB drops trailing axes of length 1.
    if not (2 if matlab else 4) <= gains.ndim <= 5:
        raise _refusal(f"'gains' must have the axes {_LAYOUT}, not the shape {list(gains.shape)}.")
    if not gains.any():
        raise _refusal("'gains' is zero everywhere.")
    gains = gains.reshape(gains.shape + (1,) * (5 - gains.ndim))
    return np.ascontiguousarray(gains / np.abs(gains).max(), np.complex64)


def _delays(delays: NDArray, gains: NDArray[np.complex64]) -> NDArray[np.float64]:
    """Paths of no gain are padding: their delays mean nothing."""
    slots, paths = gains.shape[0], gains.shape[3]
    if delays.size == paths and delays.squeeze().ndim <= 1:
        delays = delays.reshape(1, 1, paths)
    elif delays.shape[:1] == (slots,) and delays.shape[1:] in (
        (paths,),
        (*delays.shape[1:2], paths),
    ):
        delays = delays.reshape(slots, -1, paths)
    elif paths == 1 and delays.ndim <= 2 and delays.shape[:1] == (slots,):
        delays = delays.reshape(slots, -1, 1)
    else:
        raise _refusal(
            f"'delays' must have the shape [paths] = {[paths]}, [slots, paths] = {[slots, paths]} "
            f"or [slots, users, paths], not {list(delays.shape)}."
        )
    if np.iscomplexobj(delays):
        raise _refusal("'delays' must be real, in seconds.")
    present = np.count_nonzero(gains, axis=(1, 2, 4)) > 0
    used = present[:, None] & (delays >= 0)
    if (present & ~used.any(axis=1)).any():
        raise _refusal("'delays' is negative for a path that has a gain.")
    first = np.where(used, delays.astype(float), np.inf).min(axis=-1, keepdims=True)
    return np.where(used, delays - first, 0.0)
