"""Lists the arrays of a `.npy`, `.npz`, `.mat` or HDF5 file, and reads them whole or in pieces."""

import math
import struct
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib.format import MAGIC_PREFIX
from numpy.typing import NDArray

from channels.support.settings import SettingError

SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5")

_COPIES = 4
"""Of an array, that are in memory at once while it is checked and converted."""


def refusal(message: str) -> SettingError:
    """Return the error for a channel file that cannot be used."""
    return SettingError("path", message)


@dataclass(frozen=True)
class Member:
    """One array of a file. MATLAB's axes come in MATLAB's order."""

    shape: tuple[int, ...]
    size: int
    """Its bytes."""
    load: Callable[[], NDArray]
    piece: Callable[[slice], NDArray] | None = None
    """Reads a run along the axis `outer` without the rest, if the format allows that."""
    outer: int = 0
    """The axis that changes most slowly in the file: 0 or −1."""
    granule: int = 1
    """The length along `outer` of what the file compresses together."""


class ArrayFile:
    """The arrays of one file, by name. The fields of a struct are named `struct.field`."""

    def __init__(self, path: Path) -> None:
        self.path, suffix = path, path.suffix.lower()
        self.matlab = suffix == ".mat"
        """Whether last axes of length 1 may have been dropped."""
        self._loaded: dict[str, NDArray] = {}
        with self._readable():
            listers = {".npy": _npy, ".npz": _npz}
            self._lister = listers.get(suffix) or (_hdf5 if _is_hdf5(path) else _mat)
            self.members = dict(self._lister(path))

    @contextmanager
    def _readable(self) -> Iterator[None]:
        try:
            yield
        except SettingError:
            raise
        except Exception as error:  # A damaged file raises whatever its parser trips over.
            raise refusal(f"'{self.path.name}' cannot be read as plain arrays: {error}") from None

    def whole(self, name: str) -> NDArray:
        if name not in self._loaded:
            require_room(f"'{name}'", self.members[name].size)
            with self._readable():
                self._loaded[name] = self.members[name].load()
        return self._loaded[name]

    def several(self, names: Sequence[str]) -> list[NDArray]:
        """Read many arrays. A `.mat` file has no index, so it is gone through only once."""
        require_room(f"'{names[0]}' with its kin", sum(self.members[name].size for name in names))
        if self._lister is _mat:
            from scipy.io import loadmat

            with self._readable():
                self._loaded |= loadmat(self.path, variable_names=list(names))
        return [self.whole(name) for name in names]

    def piece(self, name: str, run: slice) -> NDArray:
        """Read a `run` along the outermost axis of an array."""
        member = self.members[name]
        if member.piece is None:
            return self.whole(name)[run] if member.outer == 0 else self.whole(name)[..., run]
        with self._readable():
            return member.piece(run)


def free_memory() -> int:
    """Return the bytes that this process can still take."""
    import psutil

    free = psutil.virtual_memory().available
    with suppress(AttributeError, OSError):
        if (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
            free = min(free, limit - psutil.Process().memory_info().vms)
    return free


def has_room(size: int) -> bool:
    """Tell whether an array of `size` bytes can be used whole."""
    return _COPIES * size <= free_memory()


def require_room(what: str, size: int, remedy: str = "Save fewer rows.") -> None:
    """Raise `SettingError` unless `has_room`."""
    if not has_room(size):
        raise refusal(
            f"{what} holds {size / 1e9:.3g} GB, and using it whole takes {_COPIES} times that. "
            f"This machine has {free_memory() / 1e9:.3g} GB of memory free. {remedy}"
        )


def _npy(path: Path) -> Iterator[tuple[str, Member]]:
    with path.open("rb") as file:
        yield path.stem, _npy_member(file, partial(np.load, path, allow_pickle=False), path, 0)


def _npz(path: Path) -> Iterator[tuple[str, Member]]:
    def load(name: str) -> NDArray:
        with np.load(path, allow_pickle=False) as archive:
            return archive[name]

    with zipfile.ZipFile(path) as archive, path.open("rb") as raw:
        for each in (each for each in archive.infolist() if each.filename.endswith(".npy")):
            raw.seek(each.header_offset + 26)  # The lengths of the entry's name and of its extras.
            start = each.header_offset + 30 + sum(struct.unpack("<HH", raw.read(4)))
            stored = each.compress_type == zipfile.ZIP_STORED
            with archive.open(each) as file:
                if file.read(len(MAGIC_PREFIX)) != MAGIC_PREFIX:  # It can be no array that is used.
                    continue
                file.seek(0)
                member = _npy_member(
                    file, partial(load, each.filename), path, start if stored else None
                )
            yield each.filename.removesuffix(".npy"), member


def _npy_member(
    file: IO[bytes], load: Callable[[], NDArray], path: Path, start: int | None
) -> Member:
    """`start` is where the array's header lies in `path`, unless it is compressed."""
    old = np.lib.format.read_magic(file) == (1, 0)
    header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, fortran, dtype = header(file)
    size, outer = math.prod(shape) * dtype.itemsize, -int(fortran)
    if start is None or dtype.hasobject or not shape:
        return Member(shape, size, load, outer=outer)
    offset, inner = start + file.tell(), (shape[::-1] if fortran else shape)[1:]

    def piece(run: slice) -> NDArray:
        values = math.prod(inner)
        place = offset + run.start * values * dtype.itemsize
        flat = np.fromfile(path, dtype, (run.stop - run.start) * values, offset=place)
        ordered = flat.reshape(run.stop - run.start, *inner)
        return ordered.T if fortran else ordered

    return Member(shape, size, load, piece, outer)


def _mat(path: Path) -> Iterator[tuple[str, Member]]:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> NDArray:
        return loadmat(path, variable_names=[name])[name]

    with path.open("rb") as file:
        if file.read(1) == b"#":
            raise refusal(
                f"'{path.name}' is in Octave's own text format. Save it as MATLAB does, with "
                "save('-v7', ...)."
            )
    for name, shape, kind in whosmat(path):
        if kind == "struct":
            fields = load(name)
            for field in fields.dtype.names or ():  # An array of structs gives cells.
                values = fields[field].item() if fields.size == 1 else fields[field]
                yield f"{name}.{field}", Member(np.shape(values), 0, partial(np.asarray, values))
        elif not name.startswith("__"):
            yield name, Member(shape, math.prod(shape) * 8, partial(load, name), outer=-1)


def _is_hdf5(path: Path) -> bool:
    import h5py

    return bool(h5py.is_hdf5(path))


def _hdf5(path: Path) -> Iterator[tuple[str, Member]]:
    """MATLAB's version 7.3 and Octave reverse the axes, and keep complex numbers as pairs."""
    import h5py

    def values_of(dataset: Any, flipped: bool, run: Any = ()) -> NDArray:
        values: Any = np.zeros(0) if dataset.attrs.get("MATLAB_empty") else np.asarray(dataset[run])
        if h5py.check_ref_dtype(dataset.dtype):
            cells = np.empty(values.size, object)
            for place, each in enumerate(values.ravel()):
                cells[place] = values_of(dataset.file[each], flipped)
            return cells
        if values.dtype.names == ("real", "imag"):
            values = values["real"] + 1j * values["imag"]
        return values.T if flipped else values

    def read(name: str, flipped: bool, run: Any = ()) -> NDArray:
        with h5py.File(path, "r") as file:
            return values_of(file[name], flipped, run)

    with h5py.File(path, "r") as file:
        found: list[Any] = []
        file.visititems(lambda name, each: found.append(each) if name[0] != "#" else None)
        for each in (
            each for each in found if isinstance(each, h5py.Dataset) and each.shape is not None
        ):
            octave, name = "OCTAVE_NEW_FORMAT" in each.parent.attrs, each.name[1:].replace("/", ".")
            if octave and not name.endswith(".value"):
                continue
            flipped = octave or "MATLAB_class" in each.attrs or path.suffix.lower() == ".mat"
            load, shape = partial(read, each.name, flipped), each.shape[:: -1 if flipped else 1]
            granule = each.chunks[0] if each.chunks else 1
            member = Member(shape, each.nbytes, load, load, -int(flipped), granule)
            yield name.replace(".value", "") if octave else name, member
