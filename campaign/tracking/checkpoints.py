"""Links curves to the runs that trained their checkpoints, and keeps those of earlier ones."""

import json
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cache

from mlflow.entities import Run
from mlflow.exceptions import MlflowException

from campaign.tracking.artifacts import SOURCE_RUN
from campaign.tracking.run_content import RunContent
from campaign.tracking.runs import Runs
from campaign.tracking.training import CHECKPOINT

FILES_READ, SUPERSEDED = "rx.checkpoints", "superseded"
_NOTE, _OUR_NOTE = "mlflow.note.content", "rx.note"
_GREY = {"mlflow.runColor": "#9e9e9e"}


def is_superseded(run: Run) -> bool:
    """Tell whether `run` is kept as the curve of an earlier checkpoint."""
    return run.data.tags.get(SUPERSEDED) == "true"


def _files(run: Run) -> dict[str, str]:
    return json.loads(run.data.tags.get(FILES_READ, "{}"))


def has_earlier_checkpoint(run: Run, curves: Collection[RunContent]) -> bool:
    """Tell whether `run` shows rates from files that its receiver now reads in another version."""
    if not (then := _files(run)):
        return False
    label = run.data.params.get("receiver")
    now = [curve.checkpoints for curve in curves if curve.parameters["receiver"] == label]
    changed = (any(files.get(name, old) != old for name, old in then.items()) for files in now)
    return bool(now) and "ber" in run.data.metrics and all(changed)


def is_back(run: Run, curves: Collection[RunContent]) -> bool:
    """Tell whether the superseded `run` is a current curve again, which has a run of its own."""
    return any(
        curve.checkpoints == _files(run) and run.info.run_name == _superseded_name(curve.name, run)
        for curve in curves
    )


def _superseded_name(name: str, run: Run) -> str:
    return f"[superseded {_short(_files(run))}] {name}"[:240]


def _short(files: Mapping[str, str]) -> str:
    return " ".join(digest[:8] for digest in list(files.values())[:3])


def supersede(runs: Runs, run: Run) -> None:
    """Keep `run`, marked in its name, colour and tags."""
    if run.info.status == "RUNNING":
        runs.set_status(run, "KILLED")
    name = _superseded_name(run.info.run_name, run)
    runs.tag(run, {"mlflow.runName": name, SUPERSEDED: "true"} | _GREY)


def checkpoint_tags(curve: RunContent) -> dict[str, str]:
    """Return the tags that say which files a curve was measured with."""
    if not curve.checkpoints:
        return {}
    return {FILES_READ: json.dumps(curve.checkpoints), "checkpoint": _short(curve.checkpoints)}


def link_trainings(runs: Runs, campaign: Run, curves: list[tuple[Run, RunContent]]) -> None:
    """Give each curve a link to the run that logged its checkpoint, and that run links back."""
    tagged = cache(lambda digest: runs.tagged(CHECKPOINT + digest, "saved")[:1])
    named, trainings = cache(runs.get), dict[str, Run]()
    for run, curve in curves:
        own = [each for id_ in curve.parameters.get(SOURCE_RUN, "").split() if (each := named(id_))]
        own = own or [each for digest in curve.checkpoints.values() for each in tagged(digest)]
        if unique := {each.info.run_id: each for each in own}:
            runs.tag(run, {"training_run": next(iter(unique))})
            _set_note(runs, run, f"Trained in {', '.join(map(_link, unique.values()))}.")
            trainings |= unique
    for training in trainings.values():
        tag = f"campaign.{campaign.info.run_id}"
        links = training.data.tags | {tag: _link(campaign)}
        listed = sorted(text for name, text in links.items() if name.startswith("campaign."))
        with suppress(MlflowException):  # On a shared server it may be someone else's run.
            runs.tag(training, {tag: links[tag]})
            _set_note(runs, training, f"Its curves are in {', '.join(listed)}.")


def _link(run: Run) -> str:
    text = re.sub(r"([^\w ])", r"\\\1", run.info.run_name, flags=re.ASCII).replace("_", r"\_")
    return f"[{text}](#/experiments/{run.info.experiment_id}/runs/{run.info.run_id})"


def _set_note(runs: Runs, run: Run, text: str) -> None:
    """Set the run's description, unless the user has written one."""
    if run.data.tags.get(_NOTE) == run.data.tags.get(_OUR_NOTE):
        runs.tag(run, {_NOTE: text, _OUR_NOTE: text})
