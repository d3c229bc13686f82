"""Reads the named arrays of a `.npz` file, or of a `.mat` file of any version."""

import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.support.settings import SettingError

_COPIES = 4
"""Of an array, that are in memory at once while it is checked and converted."""
_Member = tuple[str, int, Callable[[], NDArray]]
"""An array's name, its bytes, and the function that reads it."""


def refusal(message: str) -> SettingError:
    """Return the error for a channel file that cannot be used."""
    return SettingError("path", message)


def read_arrays(path: Path) -> Mapping[str, NDArray]:
    """Return the file's arrays, each read when it is first used. MATLAB's axes come in MATLAB's
    order, and the fields of a struct are named `struct.field`."""
    return _Arrays(path)


class _Arrays(Mapping[str, NDArray]):
    """Knows the names and sizes of a file's arrays, and reads those that are asked for."""

    def __init__(self, path: Path) -> None:
        self._path, self._read = path, dict[str, NDArray]()
        with self._readable():
            lister = _npz if path.suffix.lower() == ".npz" else _hdf5 if _is_hdf5(path) else _mat
            self._members = {name: (size, load) for name, size, load in lister(path)}

    @contextmanager
    def _readable(self) -> Iterator[None]:
        try:
            yield
        except SettingError:
            raise
        except Exception as error:  # A damaged file raises whatever its parser trips over.
            raise refusal(f"'{self._path.name}' cannot be read as plain arrays: {error}") from None

    def __getitem__(self, name: str) -> NDArray:
        size, load = self._members[name]
        if name not in self._read:
            _require_room(name, size)
            with self._readable():
                self._read[name] = load()
        return self._read[name]

    def __contains__(self, name: object) -> bool:
        return name in self._members

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)


def _require_room(name: str, size: int) -> None:
    import psutil

    free = psutil.virtual_memory().available
    with suppress(AttributeError, OSError):
        if (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
            free = min(free, limit - psutil.Process().memory_info().vms)
    if _COPIES * size > free:
        raise refusal(
            f"'{name}' holds {size / 1e9:.3g} GB, and using it takes {_COPIES} times that. This "
            f"machine has {free / 1e9:.3g} GB of memory free. Save fewer rows."
        )


def _npz(path: Path) -> Iterator[_Member]:
    def load(name: str) -> NDArray:
        with np.load(path, allow_pickle=False) as archive:
            return archive[name]

    with zipfile.ZipFile(path) as archive:
        for each in archive.infolist():
            yield each.filename.removesuffix(".npy"), each.file_size, partial(load, each.filename)


def _mat(path: Path) -> Iterator[_Member]:
    from scipy.io import loadmat, whosmat

    @cache
    def load(name: str) -> NDArray:
        return loadmat(path, variable_names=[name])[name]

    for name, shape, kind in whosmat(path):
        if kind == "struct" and shape == (1, 1):
            for field in load(name).dtype.names or ():
                yield f"{name}.{field}", 0, partial(load(name)[0, 0].__getitem__, field)
        elif not name.startswith("__"):
            yield name, math.prod(shape) * 8, partial(load, name)


def _is_hdf5(path: Path) -> bool:
    import h5py

    return bool(h5py.is_hdf5(path))


def _hdf5(path: Path) -> Iterator[_Member]:
    """Version 7.3 is HDF5, with the axes reversed and complex numbers as pairs."""
    import h5py

    def load(name: str) -> NDArray:
        with h5py.File(path, "r") as file:
            member = file[name]
            values: Any = np.zeros(0) if member.attrs.get("MATLAB_empty") else np.asarray(member)
        if values.dtype.names == ("real", "imag"):
            values = values["real"] + 1j * values["imag"]
        return values.T

    with h5py.File(path, "r") as file:
        for top in (each for name, each in file.items() if not name.startswith("#")):
            for member in top.values() if isinstance(top, h5py.Group) else [top]:
                if isinstance(member, h5py.Dataset):
                    name = member.name[1:].replace("/", ".")
                    yield name, member.nbytes, partial(load, member.name)
