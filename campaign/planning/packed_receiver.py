"""A receiver in the form in which it travels to the workers."""

import os
import pickle
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from channels.support.seeding import SlotKey
from channels.support.settings import map_paths
from channels.user_code.bundle import Bundle
from channels.user_code.data_files import DataFile
from channels.user_code.global_state import seed_generators
from channels.user_code.origin import paths_within
from channels.user_code.parts import own_parts
from receivers.interface import Receiver

_WORKING_FOLDER = "cwd:"


@dataclass(frozen=True, eq=False)
class PackedReceiver:
    """A pickled receiver with the user's code and files. If it cannot be opened, only its own
    points fail."""

    pickled: bytes
    code: Bundle | None = None
    data_files: tuple[DataFile, ...] = ()
    """What its `Path` settings name."""
    part_libraries: frozenset[str] | None = None
    """If it holds a part of the user's, such as an estimator, the `libraries` of that code."""

    @classmethod
    def of(cls, receiver: Receiver, code: Bundle | None) -> "PackedReceiver":
        origins = [part.__origin__ for part in own_parts(receiver)]
        libraries = frozenset(name for each in origins for name in each.code.libraries)
        if code is None:
            files = tuple(file for each in origins for file in each.data_files)
            return cls(pickle.dumps(receiver), None, files, libraries if origins else None)
        paths = [each for each in paths_within(receiver) if each.exists()]
        with code.active():
            pickled = pickle.dumps(receiver)
        return cls(pickled, code, tuple(map(DataFile.of, paths)), libraries)

    @contextmanager
    def opened(self, key: SlotKey) -> Iterator[Receiver]:
        """Give the receiver for the slot `key`.

        A user's receiver or estimator is a new object each time, so nothing that it keeps reaches
        another slot. It may draw from the global generators, as torch's layers do, so those are
        seeded.
        """
        if self.code is None and self.part_libraries is None:
            yield _shipped(self.pickled)
            return
        places = {each.path: each.local_path() for each in self.data_files}
        libraries = {*(self.part_libraries or ()), *(self.code.libraries if self.code else ())}
        with self.code.active(self.pickled) if self.code else nullcontext():
            receiver = pickle.loads(self.pickled)
            seed_generators(int(key.generator("global").integers(2**32)), libraries)
            yield map_paths(receiver, lambda path: places.get(path, path)) if places else receiver

    def inputs_read(self) -> dict[str, str]:
        """Return the state of each file that the receiver has opened or imported in this process.

        A file is named from the code's folder or the working folder, as the receiver found it, so
        that the name still fits when the project has moved.
        """
        if self.code is None:
            return {}
        inputs = {}
        for opened, state in (self.code.reads(self.pickled) | self.code.imported()).items():
            path = Path(opened)
            for each in self.data_files:  # A node may have read its own copy.
                if path.is_relative_to(local := each.local_path()):
                    path = each.path / path.relative_to(local)
            if path.is_absolute():
                inputs[os.path.relpath(path, self.code.folder)] = state
            else:
                inputs[_WORKING_FOLDER + os.path.normpath(path)] = state
        return inputs

    def locate(self, name: str) -> Path:
        """Return the file that an input's name stands for on this machine."""
        assert self.code is not None
        if name.startswith(_WORKING_FOLDER):
            return Path(name.removeprefix(_WORKING_FOLDER)).absolute()
        return Path(os.path.normpath(self.code.folder / name))


@lru_cache(maxsize=256)
def _shipped(pickled: bytes) -> Receiver:
    return pickle.loads(pickled)
