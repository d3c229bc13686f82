"""The readers' side: a local copy of the latest snapshot, and the state of the driver."""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from campaign.errors import InputError
from campaign.storage import live
from campaign.storage.atomic import write_text
from campaign.storage.folder import Folder
from campaign.storage.live import RunState
from campaign.storage.locks import turn
from campaign.storage.remote import claims, snapshots
from campaign.storage.remote.address import copy_folder, url_of, was_uploaded
from campaign.storage.remote.objects import Objects, StoreError
from campaign.storage.remote.snapshots import Snapshot

_ATTEMPTS = 4


def result_url(location: str | os.PathLike[str]) -> str | None:
    """Return the URL of the result that `location` names, or None for an ordinary folder."""
    if url := url_of(location):
        return url.removesuffix("/cube.zarr")
    folder = Folder.of(Path(location).expanduser()).path
    return url_of(f"file://{folder}") if was_uploaded(folder) else None


@contextmanager
def local(location: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a path to the result at `location`. For a URL, that is an up-to-date copy, which no
    other reader changes within the block."""
    if (url := result_url(location)) is None:
        yield Path(location).expanduser()
        return
    objects, folder = Objects(url), Folder(copy_folder(url))
    folder.path.mkdir(parents=True, exist_ok=True)
    with turn(folder.path / ".download.lock"):
        with _reading(url):
            _refresh(objects, folder)
        yield folder.path


def run_state(url: str) -> RunState | None:
    """Return the state of the campaign that writes to `url`, or None if none does."""
    with _reading(url):
        return _state(claims.current(Objects(url)))


def stop(url: str, patience: float) -> bool:
    """Ask the running campaign to stop, and return whether it did within `patience` seconds."""
    objects, deadline = Objects(url), time.monotonic() + patience
    with _reading(url):
        if claim := claims.current(objects):
            objects.write({claim.stop_request: b"stop"})
        while (alive := _state(claims.current(objects))) and time.monotonic() < deadline:
            time.sleep(claims.BEAT_SECONDS / 5)
    return not alive


def _state(claim: claims.Claim | None) -> RunState | None:
    return RunState.of(claim.state) if claim and claim.state and claim.is_alive else None


@contextmanager
def _reading(url: str) -> Iterator[None]:
    try:
        yield
    except StoreError as error:
        raise InputError(f"cannot use {url}: {error}.") from None


def _refresh(objects: Objects, folder: Folder) -> None:
    folder.note_url(objects.url)
    claim = claims.current(objects)
    for attempts_left in reversed(range(_ATTEMPTS)):
        try:
            if claim and claim.snapshot:
                _take_snapshot(objects, claim.snapshot, folder)
            else:
                _take_plain_folder(objects, folder, claimed=claim is not None)
            break
        except StoreError:  # The driver may have deleted this snapshot meanwhile.
            if not attempts_left:
                raise
            claim = claims.current(objects)
    live.note_elsewhere(folder, _state(claim))


def _take_snapshot(objects: Objects, name: str, folder: Folder) -> None:
    note = folder.path / ".snapshot"
    if not (note.exists() and note.read_text() == name and folder.ledger.exists()):
        _forget_views(folder)
        snapshots.download(objects, Snapshot.named(objects, name), folder)
        write_text(note, name)


def _take_plain_folder(objects: Objects, folder: Folder, claimed: bool) -> None:
    """Download a result's folder, or only its cube, that was copied to the store."""
    _forget_views(folder)
    for file in (folder.ledger, folder.manifest):
        file.unlink(missing_ok=True)
        objects.download(file.name, file)
    if folder.ledger.exists():
        return
    if claimed:
        raise InputError(f"the campaign at {objects.url} has not uploaded anything yet. Try again.")
    if not (names := objects.names(folder.cube.name)):
        objects.require_bucket()
        raise InputError(f"there is no result at {objects.url}. Name it like <--out>/<name>.")
    for name in names:
        if (target := folder.cube / name).resolve().is_relative_to(folder.cube.resolve()):
            target.parent.mkdir(parents=True, exist_ok=True)
            objects.download(f"{folder.cube.name}/{name}", target)


def _forget_views(folder: Folder) -> None:
    """The next reader builds the cube from the ledger."""
    (folder.path / ".snapshot").unlink(missing_ok=True)
    folder.report.unlink(missing_ok=True)
    for view in (folder.cube, folder.figures):
        shutil.rmtree(view, ignore_errors=True)
