"""Sends a link's large files through Ray's object store, once however many links use them."""

import dataclasses
import io
import pickle
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import ray

from campaign.errors import InputError
from channels.fading.files.path_file import PathFile
from channels.user_code.data_files import DataFile

_PIECE_BYTES = 64 * 2**20
_KEPT = 64

_unpacked: OrderedDict[str, Any] = OrderedDict()
"""The shipments that this worker has opened last, by their name."""


@dataclass(frozen=True, eq=False)
class Shipment:
    """A pickled value whose large files lie apart in the object store. A node fetches each of
    them when it first needs it."""

    name: str
    pickled: bytes
    files: list[Any]

    def unpack(self) -> Any:
        if self.name not in _unpacked:
            reader: Any = _Unpickler(io.BytesIO(self.pickled))
            reader.files = self.files
            _unpacked[self.name] = reader.load()
            if len(_unpacked) > _KEPT:
                _unpacked.popitem(last=False)
        return _unpacked[self.name]


@dataclass(frozen=True, eq=False)
class _Pieces:
    """The `fetch` of a data file."""

    references: dict[str, list[Any]]

    def __call__(self, member: str) -> Iterator[memoryview]:
        return (ray.get(each).data for each in self.references[member])


class _Unpickler(pickle.Unpickler):
    """Puts a shipment's large files back in their places."""

    files: list[Any]

    def persistent_load(self, place: Any) -> Any:
        if not isinstance(found := self.files[place], DataFile):
            found = self.files[place] = (
                ray.get(found) if isinstance(found, ray.ObjectRef) else found
            )
        return found


class Shipper:
    """Packs values for the workers, and remembers which files the object store already has."""

    def __init__(self, shared_disk: bool) -> None:
        self._shared_disk = shared_disk
        self._sent: dict[tuple[str, str], Any] = {}

    def pack(self, value: Any) -> Shipment:
        files: list[Any] = []
        places: dict[int, int] = {}
        send = self._send

        class Pickler(pickle.Pickler):
            def persistent_id(self, thing: Any) -> int | None:
                if not isinstance(thing, PathFile | DataFile):
                    return None
                if id(thing) not in places:
                    places[id(thing)] = len(files)
                    files.append(send(thing))
                return places[id(thing)]

        buffer = io.BytesIO()
        Pickler(buffer).dump(value)
        return Shipment(ray.ObjectRef.from_random().hex(), buffer.getvalue(), files)

    def _send(self, file: PathFile | DataFile) -> Any:
        if isinstance(file, PathFile):
            if (file.digest, "") not in self._sent:
                self._sent[file.digest, ""] = ray.put(
                    file if self._shared_disk else file.in_memory()
                )
            return self._sent[file.digest, ""]
        if self._shared_disk:
            return file
        if (key := (file.digest, file.path.name)) not in self._sent:
            self._sent[key] = _Pieces({name: _put_pieces(file, name) for name, _ in file.members})
            if not file.is_unchanged():
                raise InputError(f"{file.path} changed while it was being sent. Run again.")
        return dataclasses.replace(file, fetch=self._sent[key])


def _put_pieces(file: DataFile, member: str) -> list[Any]:
    with (file.path.parent / member).open("rb") as opened:
        pieces = iter(lambda: opened.read(_PIECE_BYTES), b"")
        return [ray.put(np.frombuffer(piece, np.uint8)) for piece in pieces]
