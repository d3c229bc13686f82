"""Imports a user's modules from other folders, so that what runs is the code on the disk."""

import importlib
import importlib.util
import sys
from collections.abc import Mapping
from contextlib import suppress
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType

import psutil

from channels.support.file_hashes import Signature, signature
from channels.user_code.libraries import PACKAGES, is_library

_imported_at: dict[Path, Signature | None] = {}
imported_for: dict[str, str] = {}
"""For each of the user's modules in `sys.modules`, the session of the plan that imported it."""


class FromSource(SourceFileLoader):
    """Ignores cached bytecode, which Python checks only by size, and by time to the second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


def drop_outdated(paths: Mapping[str, Path], session: str) -> None:
    """Make `session` import the user's modules afresh: those in `paths`, and those that earlier
    plans imported. They may have been edited, or hold the old content of a file. A library among
    `paths` is imported again only if it has changed."""
    paths = {name: path for name, path in paths.items() if name.partition(".")[0] not in PACKAGES}
    started = psutil.Process().create_time() * 1e9 - 2e9
    edited = [
        path
        for path in filter(is_library, paths.values())
        if (now := signature(path)) and now[3] > started and _imported_at.get(path) != now
    ]
    for path in edited:
        with suppress(OSError):
            Path(importlib.util.cache_from_source(str(path))).unlink()
        _imported_at[path] = signature(path)
    own = [name for name, path in paths.items() if edited or not is_library(path)]
    for name in [*own, *imported_for]:
        if imported_for.get(name) != session:
            imported_for.pop(name, None)
            sys.modules.pop(name, None)
    importlib.invalidate_caches()
