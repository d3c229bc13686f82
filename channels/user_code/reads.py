"""Notices the files that a user's code opens, through Python's audit hook."""

import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any

from channels.support.file_hashes import content_digest
from channels.user_code.libraries import is_library
from channels.user_code.scanning import meaning

MISSING, WRITTEN, CHANGED = "missing", "written", "changed"
"""In place of a digest: the file is not there; the code writes it; it changed between two reads."""

_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/lib", "/usr/share/")
_CACHES = ("__pycache__", "torchinductor", "matplotlib", "fontconfig", ".nbi", ".nbc")
_CODE = "code:"


def code_state(source: bytes) -> str:
    """Return the state of a module, which a comment does not change."""
    return _CODE + meaning(source)


def current_state(path: Path, like: str = "") -> str:
    """Return a file's digest or `MISSING`. If `like` is the state of a module, so is the result."""
    try:
        if not path.is_file():
            return MISSING
        return code_state(path.read_bytes()) if like.startswith(_CODE) else content_digest(path)
    except (OSError, ValueError):
        return MISSING


@dataclass
class Reads:
    """The state in which each file was found, by the path under which it was opened."""

    states: dict[str, str] = field(default_factory=dict)
    _rewritten: set[str] = field(default_factory=set)

    def note(self, path: str, writing: bool) -> None:
        before = self.states.get(path)
        if writing:
            if before not in (None, MISSING, WRITTEN):  # A counter or a log, and no input.
                self._rewritten.add(path)
            self.states[path] = WRITTEN
        elif path not in self._rewritten:
            now = current_state(Path(path))
            self.states[path] = now if before in (None, WRITTEN, now) else CHANGED


_listeners: list[tuple[Reads, Collection[str]]] = []


@contextmanager
def noticing(reads: Reads, sources: Collection[str]) -> Iterator[None]:
    """Record in `reads` what the code in the files `sources` opens, itself or through a library."""
    _install_hook()
    _listeners.append((reads, sources))
    try:
        yield
    finally:
        _listeners.pop()


@cache
def _install_hook() -> None:
    sys.addaudithook(_hook)


def _hook(event: str, arguments: tuple[Any, ...]) -> None:
    if not _listeners or event != "open":
        return
    if not isinstance(arguments[0], str | bytes | os.PathLike):
        return
    (reads, sources), path = _listeners[-1], os.fsdecode(arguments[0])
    if path in sources or path.startswith(_SYSTEM) or any(part in path for part in _CACHES):
        return
    if is_library(Path(path).absolute()) and not any(map(is_library, map(Path, sources))):
        return
    if _on_behalf_of(sources, sys._getframe(1)):
        reads.note(path, bool(arguments[2] & (os.O_WRONLY | os.O_CREAT)))


def _on_behalf_of(sources: Collection[str], frame: FrameType | None) -> bool:
    """False for what a library opens while it is imported, and for this module's own hashing."""
    while frame is not None:
        file, module = frame.f_code.co_filename, frame.f_globals.get("__name__", "")
        if file in sources:
            return True
        if module == __name__ or module.startswith(("importlib._", "_frozen", "linecache")):
            return False
        frame = frame.f_back
    return False
