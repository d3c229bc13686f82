"""The MLflow run of an offline training, which campaigns find again by its checkpoint's content."""

import math
import os
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Self, SupportsFloat

from campaign.errors import InputError
from campaign.storage.remote.address import working_folder
from campaign.tracking.store import Store
from campaign.tracking.tracker import prepare_environment
from channels.support.file_hashes import content_digest

if TYPE_CHECKING:
    from campaign.tracking.runs import Runs

CHECKPOINT = "rx.checkpoint."
"""With a file's SHA-256 behind it, the tag of the run that trained it. Its value is `saved`."""
_SEND_EVERY = 5.0


class TrainingRun:
    """Logs a training to the MLflow store of the campaigns in `out`.

    A campaign whose receiver reads a file that `log_checkpoint` was given links its curves to this
    run, and this run to its curves. A store that fails gives a warning, and the training goes on.

    Args:
        name: The run's name.
        parameters: The training's settings.
        out: As for `campaign.run`. `MLFLOW_TRACKING_URI` overrides it.

    >>> checkpoint = Path("weights.txt")
    >>> with TrainingRun("my network", {"rate": 0.01}) as run:
    ...     for step in range(3):
    ...         run.log(step, loss=1 / (1 + step))
    ...     _ = checkpoint.write_text("0.5")
    ...     address = run.log_checkpoint(checkpoint)
    """

    def __init__(
        self,
        name: str,
        parameters: Mapping[str, object] | None = None,
        out: str | os.PathLike[str] = "runs",
    ) -> None:
        self._name, self._store = name, Store.of(working_folder(out))
        self._parameters = {key: str(value) for key, value in (parameters or {}).items()}
        self._runs: Runs | None = None
        self._unsent: list[tuple[str, int, float]] = []
        self._next_send = 0.0

    def __enter__(self) -> Self:
        prepare_environment()
        from campaign.tracking.runs import Runs

        with self._warning_on_failure("is not logged"):
            runs = Runs(self._store)
            self._run = runs.create(self._name, {"rx.training": "true"})
            runs.log_parameters(self._run, self._parameters)
            self._runs = runs
        return self

    def log(self, step: int, **metrics: SupportsFloat) -> None:
        """Record numbers such as `loss=…` at a step. They are sent every few seconds."""
        for name, value in metrics.items():
            number = value.item() if hasattr(value, "item") else float(value)
            self._unsent.append((name, int(step), number if math.isfinite(number) else math.nan))
        if time.monotonic() >= self._next_send:
            self._send()

    def log_checkpoint(self, path: str | os.PathLike[str]) -> str | None:
        """Keep a copy of a saved file or folder, and mark this run as its origin.

        Returns the copy's `runs:/` address for a manifest, or None if the store has failed.
        """
        path = Path(path)
        if not path.exists():
            raise InputError(f"there is no checkpoint '{path}'. Save it before you log it.")
        if self._runs is not None:
            with self._warning_on_failure(f"lacks {path.name}"):
                digest = content_digest(path)
                self._runs.tag(self._run, {CHECKPOINT + digest: "saved"})
                self._runs.upload(self._run, path, f"checkpoints/{digest[:8]}")
                return f"runs:/{self._run.info.run_id}/checkpoints/{digest[:8]}/{path.name}"
        return None

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._send()
        if self._runs is not None:
            status = "KILLED" if kind is KeyboardInterrupt else "FAILED" if kind else "FINISHED"
            with self._warning_on_failure("is not marked as ended"):
                self._runs.set_status(self._run, status)

    def _send(self) -> None:
        started = time.monotonic()
        if self._runs is not None:
            with self._warning_on_failure("lacks its latest metrics"):
                self._runs.log_metrics(self._run, self._unsent)
                self._unsent = []
        now = time.monotonic()
        self._next_send = now + max(_SEND_EVERY, 20 * (now - started))

    @contextmanager
    def _warning_on_failure(self, consequence: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            cause = self._store.censor(str(error).strip().partition("\n")[0])
            message = f"the training run {consequence} in MLflow at {self._store.location}: {cause}"
            warnings.warn(message, stacklevel=4)
