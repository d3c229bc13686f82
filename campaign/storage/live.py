"""What a running campaign tells other terminals, and how they ask it to stop.

All of it goes through files in the result's folder, so it also works from another machine that
shares the disk, such as a cluster's login node.
"""

import dataclasses
import json
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from campaign.errors import InputError
from campaign.storage.atomic import write_text
from campaign.storage.folder import Folder
from campaign.storage.locks import try_lock, turn

_RUNNING, _STATE, _STOP = ".running", ".state", ".stop"
_ELSEWHERE = ".elsewhere"
_POLL_SECONDS = 0.2


@dataclass(frozen=True, kw_only=True)
class RunState:
    """Where a campaign runs, and how far it has come."""

    host: str = field(default_factory=socket.gethostname)
    pid: int = field(default_factory=os.getpid)
    slurm_job: str = field(default_factory=lambda: os.environ.get("SLURM_JOB_ID", ""))
    started: float = field(default_factory=time.time)
    workers: str = "starting"
    progress: str = "starting"
    time_left: str = ""

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "RunState":
        """Leave out the fields that a later release may have added."""
        known = {each.name for each in dataclasses.fields(cls)}
        return cls(**{name: value for name, value in fields.items() if name in known})


class LiveRun:
    """The driver's side: it publishes the state of its run."""

    def __init__(self, folder: Folder) -> None:
        self._file, self.state = folder.path / _STATE, RunState()

    def update(self, **changes: str) -> None:
        """Publish new values of `RunState`'s texts. A failure to write is left to the ledger."""
        self.state = dataclasses.replace(self.state, **changes)  # type: ignore[arg-type]
        with suppress(OSError):
            write_text(self._file, json.dumps(dataclasses.asdict(self.state)))


@contextmanager
def running(folder: Folder, on_stop: Callable[[], None]) -> Iterator[LiveRun]:
    """Mark the campaign as running, and call `on_stop` from a thread when it is asked to stop.

    The caller holds the folder's lock.
    """
    request, ended, live = folder.path / _STOP, threading.Event(), LiveRun(folder)

    def listen() -> None:
        while not ended.wait(_POLL_SECONDS):
            with suppress(OSError):
                request.unlink()
                on_stop()

    request.unlink(missing_ok=True)
    live.update()
    with turn(folder.path / _RUNNING):
        (listener := threading.Thread(target=listen, daemon=True)).start()
        try:
            yield live
        finally:
            ended.set()
            listener.join()


def note_elsewhere(folder: Folder, state: RunState | None) -> None:
    """Record in a downloaded copy whether the campaign that it comes from was running."""
    if state is None:
        (folder.path / _ELSEWHERE).unlink(missing_ok=True)
    else:
        write_text(folder.path / _ELSEWHERE, json.dumps(dataclasses.asdict(state)))


def run_state(folder: Folder) -> RunState | None:
    """Return the state of the campaign that runs in `folder`, or None if none does."""
    lock = folder.path / _RUNNING
    try:
        if (elsewhere := folder.path / _ELSEWHERE).exists():
            return RunState.of(json.loads(elsewhere.read_text(encoding="utf-8")))
        with lock.open() as file:
            if try_lock(file.fileno(), lock, shared=True):
                return None
        return RunState(**json.loads((folder.path / _STATE).read_text(encoding="utf-8")))
    except (OSError, InputError, ValueError, TypeError):  # Also where there are no locks.
        return None


def stop(folder: Folder, patience: float) -> bool:
    """Ask the running campaign to stop, and return whether it did within `patience` seconds."""
    try:
        (folder.path / _STOP).touch()
    except OSError as error:
        raise InputError(f"cannot write to {folder.path}: {error.strerror}.") from None
    deadline = time.monotonic() + patience
    while (alive := run_state(folder) is not None) and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
    return not alive
