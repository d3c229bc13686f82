"""Snapshots of a result's folder, as blocks that are named by their content.

Rows that are added to a ledger change few of its pages, so each upload sends little more than
what is new. One more block, the index, lists the blocks of each file.
"""

import hashlib
import itertools
import json
import re
import zlib
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from campaign.storage.folder import Folder
from campaign.storage.ledger import Ledger
from campaign.storage.remote.objects import Objects, StoreError

BLOCK_BYTES = 2**18
_AT_ONCE = 32
_KEPT = re.compile(r"ledger\.db|manifest(\.\d+)?\.yaml|\.mlflow\.id")
"""The files that cannot be rebuilt. No other name is uploaded, or taken from an index."""


@dataclass(frozen=True)
class Snapshot:
    """The name of an index, and the blocks that it lists for each file."""

    name: str
    files: dict[str, list[str]]

    @classmethod
    def named(cls, objects: Objects, name: str) -> "Snapshot":
        files = json.loads(_fetch(objects, [name])[name])
        return cls(name, {file: each for file, each in files.items() if _KEPT.fullmatch(file)})

    @property
    def blocks(self) -> set[str]:
        return {self.name, *itertools.chain(*self.files.values())}


def upload(folder: Folder, objects: Objects, anew: bool = False) -> Snapshot:
    """Upload the blocks that the store lacks, or all of them `anew`. Readers see them once a claim
    names the snapshot."""
    stored = set() if anew else objects.names("blocks")
    frozen = folder.path / ".ledger.snapshot"
    sources = {path.name: path for path in folder.path.iterdir() if _KEPT.fullmatch(path.name)}
    try:
        Ledger.copy(folder.ledger, frozen)
        files = {
            name: _send(objects, _blocks_of(path), stored)
            for name, path in sorted((sources | {folder.ledger.name: frozen}).items())
        }
    finally:
        frozen.unlink(missing_ok=True)
    return Snapshot(_send(objects, iter([json.dumps(files).encode()]), stored)[0], files)


def prune(objects: Objects, kept: Iterable[Snapshot]) -> None:
    """Delete the blocks that belong to none of the snapshots `kept`."""
    unused = objects.names("blocks").difference(*(each.blocks for each in kept))
    objects.remove([f"blocks/{name}" for name in unused])


def download(objects: Objects, snapshot: Snapshot, folder: Folder) -> None:
    """Give a folder the snapshot's files, each in one step. Blocks that it has are not fetched."""
    for name, blocks in snapshot.files.items():
        target, draft = folder.path / name, folder.path / f".{name}.download"
        with draft.open("r+b" if draft.exists() else "w+b") as file:
            _assemble(objects, blocks, target, file)
        draft.replace(target)


def _assemble(objects: Objects, blocks: list[str], earlier: Path, file: BinaryIO) -> None:
    """Write `blocks` to `file`, which keeps what an interrupted download has fetched."""
    old = _blocks_of(earlier) if earlier.exists() else iter(())
    size = 0
    for start in range(0, len(blocks), _AT_ONCE):
        names = blocks[start : start + _AT_ONCE]
        file.seek(size)
        at_hand = [*(file.read(BLOCK_BYTES) for _ in names), *itertools.islice(old, _AT_ONCE)]
        known = {_digest(block): block for block in at_hand}
        known |= _fetch(objects, set(names) - known.keys())
        file.seek(size)
        size += sum(file.write(known[name]) for name in names)
    file.truncate(size)


def _blocks_of(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(lambda: file.read(BLOCK_BYTES), b"")


def _digest(block: bytes) -> str:
    return hashlib.sha256(block).hexdigest()[:32]


def _send(objects: Objects, blocks: Iterator[bytes], stored: set[str]) -> list[str]:
    names = []
    while batch := [(_digest(block), block) for block in itertools.islice(blocks, _AT_ONCE)]:
        names += [name for name, _ in batch]
        new = {name: block for name, block in batch if name not in stored}
        objects.write({f"blocks/{name}": zlib.compress(block, 1) for name, block in new.items()})
        stored.update(new)
    return names


def _fetch(objects: Objects, names: Collection[str]) -> dict[str, bytes]:
    if odd := [name for name in names if not re.fullmatch("[0-9a-f]{32}", name)]:
        raise StoreError(f"its snapshot is damaged: {odd[0]!r} names no block")
    blocks = {}
    for name, packed in zip(names, objects.read_all([f"blocks/{n}" for n in names]), strict=True):
        try:
            blocks[name] = zlib.decompressobj().decompress(packed or b"", 2**26)
        except zlib.error:
            blocks[name] = b""
        if _digest(blocks[name]) != name:
            raise StoreError(f"its block {name} is missing or damaged")
    return blocks
