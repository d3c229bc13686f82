"""The driver's side of the export, which runs in a child process and so can never hold it up."""

import contextlib
import os
import select
import subprocess
import sys
from pathlib import Path
from typing import Self

from campaign.environment import ONE_THREAD
from campaign.errors import InputError, StorageError
from campaign.storage.folder import Folder
from campaign.storage.ledger import Ledger
from campaign.storage.remote.address import working_folder
from campaign.tracking.store import OFFLINE, Store

UPDATE, FINISH = b"u", b"f"
DONE = "done"

DEFAULT_ENVIRONMENT = {
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
}
_FIXED = OFFLINE | ONE_THREAD | {"MLFLOW_ENABLE_ASYNC_LOGGING": "false", "MPLBACKEND": "agg"}


def prepare_environment() -> None:
    """Set the variables under which this very process may import MLflow."""
    os.environ.update(OFFLINE)
    for name, value in DEFAULT_ENVIRONMENT.items():
        os.environ.setdefault(name, value)


class Tracker:
    """Keeps MLflow up to date with the result in `folder`. Use it as a context manager.

    Entering starts the child, which imports MLflow and opens the store while the campaign runs.
    """

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        beside = Path(os.path.normpath(folder.path / ".."))
        self._store = Store.of(
            working_folder(url.rpartition("/")[0]) if (url := folder.url) else beside
        )
        self._child: subprocess.Popen[bytes] | None = None

    @property
    def location(self) -> str:
        return self._store.location

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that change when the runs do. A server has none that can be watched."""
        return () if self._store.uri else (self._store.database, self._store.artifacts)

    def __enter__(self) -> Self:
        self._start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def update(self) -> None:
        """Says that there is a new cube. It neither waits nor fails."""
        self._send(UPDATE)

    def finish(self, timeout: float | None = None) -> str | None:
        """Waits for the final export, and returns a warning if MLflow is not up to date.

        Without `timeout`, in seconds, it waits for as long as the export makes headway.
        """
        if (problem := self._conclude(timeout)) is None:
            return None
        return (
            f"MLflow at {self.location} is not up to date: {problem}. The result is complete "
            f"without it. To catch up, run: campaign export {self._folder.place}"
        )

    def _conclude(self, timeout: float | None) -> str | None:
        try:
            if self._child is None or self._child.poll() is not None:
                self._stop()
                self._start()
            if self._child is None or self._child.stdout is None:
                return "the export could not be started"
            self._send(FINISH)
            answers = select.poll()
            answers.register(self._child.stdout, select.POLLIN)
            if not answers.poll(None if timeout is None else 1000 * timeout):
                return f"the export was given only {timeout:g} s"
            answer = self._child.stdout.readline().decode(errors="replace").strip()
            if answer == DONE:
                return None
            return self._store.censor(answer) or "the export ended without an answer"
        finally:
            self._stop()

    def _start(self) -> None:
        # -P and this path make the child import these very packages, not the working directory's.
        path = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
        command = [sys.executable, "-P", "-m", "campaign.tracking.exporter"]
        with contextlib.suppress(OSError):
            self._child = subprocess.Popen(
                [*command, str(self._folder.path.absolute()), str(self._store.out.absolute())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={
                    **DEFAULT_ENVIRONMENT,
                    **os.environ,
                    **_FIXED,
                    "PYTHONPATH": os.pathsep.join(path),
                },
                start_new_session=True,  # Ctrl-C is for the driver, which then ends the child.
            )
            assert self._child.stdin is not None
            os.set_blocking(self._child.stdin.fileno(), False)

    def _send(self, request: bytes) -> None:
        if self._child is not None and self._child.stdin is not None:
            with contextlib.suppress(OSError):
                os.write(self._child.stdin.fileno(), request)

    def _stop(self) -> None:
        if self._child is not None:
            with self._child as child:
                child.kill()
            self._child = None


def export(folder: Folder) -> str:
    """Brings MLflow up to date from a stored result, and says where the runs are."""
    from campaign.storage.cube import rebuild

    with Ledger.open(folder.ledger) as ledger:
        ledger.layout()
    with Tracker(folder) as tracker:
        # A killed driver leaves the cube behind the ledger. A running one holds the lock.
        if not folder.cube.exists() or folder.cube.stat().st_mtime < folder.ledger.stat().st_mtime:
            with contextlib.suppress(InputError):
                rebuild(folder)
        if (problem := tracker._conclude(None)) is not None:
            raise StorageError(f"cannot bring MLflow at {tracker.location} up to date: {problem}.")
        return tracker.location
