"""The files that settings of type `Path` name, and their copies on nodes that cannot see them."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from channels.support.file_hashes import Signature, content_digest, files_in, signature

Fetch = Callable[[str], Iterable[memoryview]]
"""From the name of a member to its bytes, piece by piece."""

_KEPT_SECONDS = 7 * 24 * 3600


@dataclass(frozen=True)
class DataFile:
    """A file or folder, as it was when the campaign was planned."""

    path: Path
    digest: str
    members: tuple[tuple[str, Signature | None], ...]
    """Each file's path from the parent of `path`, and its signature."""
    fetch: Fetch | None = field(default=None, compare=False)
    """Set by an executor whose workers may not share the driver's disk."""

    @classmethod
    def of(cls, path: Path) -> "DataFile":
        files = files_in(path) if path.is_dir() else [path]
        members = tuple((str(each.relative_to(path.parent)), signature(each)) for each in files)
        return cls(path, content_digest(path), members)

    def is_unchanged(self) -> bool:
        """Tell whether this node has the planned content at `path`."""
        if all(signature(self.path.parent / name) == then for name, then in self.members):
            return True
        return self.path.exists() and content_digest(self.path) == self.digest

    def local_path(self) -> Path:
        """Return where this node has the content. The first call on a node may fetch it."""
        if self.fetch is None:
            return self.path
        copy = _store() / self.digest / self.path.name
        if not copy.exists() and self.is_unchanged():
            return self.path
        if not copy.exists():
            self._download(self.fetch, copy)
        return copy

    def _download(self, fetch: Fetch, copy: Path) -> None:
        import fcntl

        for old in _store().iterdir():
            with suppress(OSError):
                if old.stat().st_mtime < time.time() - _KEPT_SECONDS:
                    shutil.rmtree(old)
        copy.parent.mkdir(exist_ok=True)
        with (copy.parent / ".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # One worker of the node writes; the others wait.
            if copy.exists():
                return
            draft = copy.parent / ".draft"
            shutil.rmtree(draft, ignore_errors=True)
            for name, _ in self.members:
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                with (draft / name).open("wb") as file:
                    file.writelines(fetch(name))
            (draft / copy.name).rename(copy)


def _store() -> Path:
    """This user's folder for copies on this node. Nobody else may write to it."""
    folder = Path(tempfile.gettempdir(), f"rx-campaign-files-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to another user. Set TMPDIR to another folder")
    return folder
