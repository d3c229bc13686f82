"""Where a user's part comes from: its code, and the files that it may read."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from channels.support.settings import Settings, values_within
from channels.user_code.bundle import Bundle
from channels.user_code.data_files import DataFile
from channels.user_code.reads import MISSING, WRITTEN, current_state


def paths_within(part: Settings) -> list[Path]:
    """List the files and folders that the settings of type `Path` name."""
    return list(dict.fromkeys(each for each in values_within(part) if isinstance(each, Path)))


@dataclass(frozen=True)
class Origin:
    """A user's class, as it was when the campaign was planned.

    Many points share a part's slots, so all that it reads must be known before the first is drawn.
    """

    code: Bundle
    name: str
    data_files: tuple[DataFile, ...]
    """What its `Path` settings name. They travel to the workers."""
    named_files: tuple[tuple[str, str], ...]
    """The path and digest of each other file that its text names, or that it read on import."""

    @classmethod
    def of(cls, part: Settings, code: Bundle, name: str) -> "Origin":
        paths = [path for path in paths_within(part) if path.exists()]
        named = {str(path) for path in code.scan.elsewhere.values()}
        named |= {path for path, state in code.reads(None).items() if state != WRITTEN}
        if code.scan.reads or not code.scan.writes:  # A log is no input.
            texts = code.scan.texts | {v for v in values_within(part) if isinstance(v, str)}
            for text in texts:
                places = (os.path.expanduser(text), str(code.folder / text))  # noqa: PTH111
                named.update(filter(os.path.isfile, places))
        files = {Path(each).resolve() for each in named} - {each.resolve() for each in paths}
        states = ((str(path), current_state(path)) for path in files - {Path(code.entry.path)})
        return cls(code, name, tuple(map(DataFile.of, paths)), tuple(sorted(states)))

    @cached_property
    def identity(self) -> list[Any]:
        """What the files hold, and not where they lie."""
        files = sorted([Path(path).name, state] for path, state in self.named_files)
        return [self.name, self.code.digest, *files]

    @property
    def reader(self) -> object:
        """Whom `Bundle.active` notes the opened files for, apart from the file's receivers."""
        return (self.name,), self.data_files

    def input_fault(self, paths: Iterable[Path]) -> str | None:
        """Say which file the part has read that its hash does not cover. `paths` are those of its
        settings on this node."""
        paths, named = list(paths), dict(self.named_files)
        changed = "changed while the campaign was running, or differs between the nodes. Run again"
        for each in self.data_files:
            if each.path in paths and not each.is_unchanged():
                return f"cannot go on: {each.path} {changed}"
        for path, state in self.code.reads(self.reader).items():
            own = any(Path(path).absolute().is_relative_to(each) for each in paths)
            if own or state in (WRITTEN, MISSING):
                continue
            if (planned := named.get(str(Path(path).resolve()))) is None:
                return (
                    f"reads {path}, which none of its settings names, so a change to it would go "
                    "unnoticed. Name the file or its folder in a setting of type pathlib.Path"
                )
            if state != planned:
                return f"cannot go on: {path} {changed}"
        return None
