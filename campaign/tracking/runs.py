"""The few things done to an MLflow store, within its limits on names, lengths and batches."""

import itertools
import os
import re
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag
from mlflow.exceptions import MlflowException

from campaign.presentation.style import COLOURS
from campaign.tracking import database, view
from campaign.tracking.store import Store

EXPERIMENT = "rx-campaign"
_COLOUR = "mlflow.runColor"
_NAME_LENGTH, _VALUE_LENGTH = 240, 5000


class Runs:
    """The runs of the experiment that all campaigns share."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._client = MlflowClient(store.uri or database.ready(store))
        self._experiment = self._open(os.environ.get("MLFLOW_EXPERIMENT_NAME") or EXPERIMENT)

    def _open(self, wanted: str) -> str:
        """A deleted experiment keeps its name, so its successor is `name (2)`."""
        for number in itertools.count(1):
            name = wanted if number == 1 else f"{wanted} ({number})"
            if self._client.get_experiment_by_name(name) is None:
                self._create_experiment(name)
            experiment = self._client.get_experiment_by_name(name)
            if experiment is not None and experiment.lifecycle_stage == "active":
                break
        assert experiment is not None
        return experiment.experiment_id

    def _create_experiment(self, name: str) -> None:
        artifacts = None if self.store.uri else (self.store.artifacts.resolve() / "runs").as_uri()
        # Without this tag the UI opens on its pages for language models.
        tags = {"mlflow.experimentKind": "custom_model_development"}
        try:
            self._client.create_experiment(name, artifacts, tags)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise

    def save_view(self, axis: str) -> None:
        """Unless it is there: the user may have changed it."""
        if view.TAG + axis not in self._client.get_experiment(self._experiment).tags:
            saved = view.saved_view(axis, round(1000 * time.time()))
            self._client.set_experiment_tag(self._experiment, view.TAG + axis, saved)

    def home(self) -> str:
        """The end of the URL that shows the curves, against the newest one's axis."""
        newest = self._client.search_runs([self._experiment], view.CURVES, max_results=1)
        per_bit = bool(newest) and "ebn0_db" in newest[0].data.metrics
        axis = "ebn0_db" if per_bit else "snr_db"
        self.save_view(axis)
        return view.address(self._experiment, axis)

    def next_colour(self) -> dict[str, str]:
        """The tag for a new curve. MLflow's own choice, by hash, often repeats a colour."""
        newest = self._client.search_runs([self._experiment], view.CURVES, max_results=1)
        last = newest[0].data.tags.get(_COLOUR) if newest else None
        at = COLOURS.index(last) + 1 if last in COLOURS else 0
        return {_COLOUR: COLOURS[at % len(COLOURS)]}

    def tagged(self, tag: str, digits: str) -> list[Run]:
        """Oldest first. No text of a user's ever goes into a filter."""
        found: list[Run] = []
        token = None
        while True:
            page = self._client.search_runs(
                [self._experiment], f"tags.`{tag}` = '{digits}'", page_token=token
            )
            found += page
            if not (token := page.token):
                return sorted(found, key=lambda run: (run.info.start_time, run.info.run_id))

    def get(self, run_id: str) -> Run | None:
        """Return a run of any experiment, or None if this store does not show it."""
        try:
            return self._client.get_run(run_id)
        except MlflowException as error:
            if error.error_code not in ("RESOURCE_DOES_NOT_EXIST", "PERMISSION_DENIED"):
                raise
        return None

    def create(self, name: str, tags: Mapping[str, str]) -> Run:
        tags = {key: _cut(value) for key, value in tags.items()}
        return self._client.create_run(self._experiment, None, tags, _cut(name, _NAME_LENGTH))

    def delete(self, run: Run) -> None:
        self._client.delete_run(run.info.run_id)

    def tag(self, run: Run, tags: Mapping[str, str]) -> None:
        """Sets those that differ from the run's."""
        wanted = {legal(key): _cut(value) for key, value in tags.items()}
        new = [RunTag(*tag) for tag in wanted.items() if run.data.tags.get(tag[0]) != tag[1]]
        for start in range(0, len(new), 100):
            self._client.log_batch(run.info.run_id, tags=new[start : start + 100])

    def log_parameters(self, run: Run, parameters: Mapping[str, str]) -> None:
        wanted = {legal(key): _cut(value) for key, value in parameters.items()}
        new = [Param(key, value) for key, value in wanted.items() if key not in run.data.params]
        for start in range(0, len(new), 100):
            self._client.log_batch(run.info.run_id, params=new[start : start + 100])

    def log_metrics(self, run: Run, values: Iterable[tuple[str, int, float]]) -> None:
        """Names, steps and values. All bear the run's start time: then a history is in the order
        of its steps, and MLflow ignores a value that it is sent again."""
        new = [Metric(legal(key), value, run.info.start_time, step) for key, step, value in values]
        for start in range(0, len(new), 1000):
            self._client.log_batch(run.info.run_id, metrics=new[start : start + 1000])

    def upload(self, run: Run, path: Path, folder: str | None = None) -> None:
        """A file or folder, under its own name, in `folder` of the artifacts."""
        if path.is_dir():
            self._client.log_artifacts(
                run.info.run_id, str(path), str(Path(folder or "", path.name))
            )
        else:
            self._client.log_artifact(run.info.run_id, str(path), folder)

    def set_status(self, run: Run, status: str) -> None:
        if status == run.info.status:
            return
        if status == "RUNNING":
            self._client.update_run(run.info.run_id, status)
        else:
            self._client.set_terminated(run.info.run_id, status)


def legal(name: str) -> str:
    """`name` as MLflow allows it. A slash groups charts; each part is also a safe file name."""
    parts = (re.sub(r"^\.|[^\w.\- ]", "_", part) or "_" for part in name.split("/"))
    return "/".join(parts)[:_NAME_LENGTH].rstrip("/")


def _cut(text: str, length: int = _VALUE_LENGTH) -> str:
    return text if len(text) <= length else f"{text[: length - 1]}…"
