"""Hashes files by their content, and reads a large one only once while it stays unchanged."""

import hashlib
import time
from pathlib import Path

Signature = tuple[int, int, int, int]

_SETTLED_NS = 50_000_000
"""File times tick coarsely: a file younger than this could change again under the same time."""

_digests: dict[Path, tuple[Signature, str]] = {}


def signature(path: Path) -> Signature | None:
    """Return what changes whenever the file does: inode, size and times. None if it is missing."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def files_in(folder: Path) -> list[Path]:
    """List the files below `folder` in order, without hidden ones and Python's caches."""
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return sorted(
        folder / path
        for path in found
        if not any(part.startswith(".") or part == "__pycache__" for part in path.parts)
    )


def content_digest(path: Path) -> str:
    """Return the SHA-256 of a file, or of the names and contents of a folder's files."""
    if path.is_dir():
        listed = [
            (each.relative_to(path).as_posix(), content_digest(each)) for each in files_in(path)
        ]
        return hashlib.sha256(repr(listed).encode()).hexdigest()
    before, started = signature(path), time.time_ns()
    if path in _digests and _digests[path][0] == before:
        return _digests[path][1]
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    if before is not None and abs(started - before[3]) > _SETTLED_NS:
        _digests[path] = before, digest
    return digest
