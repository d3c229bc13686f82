"""The folder of one result: the paths of its files, and the lock for writing them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from campaign.errors import InputError
from campaign.storage.locks import try_lock


class FolderBusyError(InputError):
    """A running campaign holds the folder's lock."""


@dataclass(frozen=True)
class Folder:
    """The paths within one result's folder, `DIR/<name>`.

    >>> Folder(Path("runs/first")).cube.name
    'cube.zarr'
    """

    path: Path

    @classmethod
    def of(cls, result: Path) -> "Folder":
        """From the folder itself, or from the cube or the ledger in it."""
        inside = result.suffix == ".zarr" or result.name == "ledger.db"
        return cls(result.parent if inside and not (result / "ledger.db").exists() else result)

    @property
    def cube(self) -> Path:
        return self.path / "cube.zarr"

    @property
    def ledger(self) -> Path:
        return self.path / "ledger.db"

    @property
    def manifest(self) -> Path:
        return self.path / "manifest.yaml"

    @property
    def report(self) -> Path:
        return self.path / "report.html"

    @property
    def figures(self) -> Path:
        return self.path / "figures"

    @property
    def url(self) -> str | None:
        """The URL of the result, if this folder is only a local copy of it."""
        try:
            return os.fsdecode((self.path / ".url").read_bytes())
        except OSError:
            return None

    @property
    def place(self) -> str:
        """The URL or path by which the user knows the result."""
        return self.url or str(self.path)

    def note_url(self, url: str) -> None:
        """Record that this folder stands for the result at `url`."""
        if self.url != url:
            (self.path / ".url").write_bytes(os.fsencode(url))

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Makes this process the only writer. The lock ends with the process, however that ends."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock = os.open(self.path / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(f"cannot write to {self.path}: {error.strerror}.") from None
        try:
            if not try_lock(lock, self.path / ".lock"):
                raise FolderBusyError(
                    f"another campaign is running in {self.place}. Wait for it to end, "
                    "or choose another name or --out."
                )
            yield
        finally:
            os.close(lock)
