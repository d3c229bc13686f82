"""Makes MLflow's runs equal to a stored result, whatever they held before.

MLflow can neither change a parameter nor take back a metric. So a child run says in a tag which
parts it was sent, with their digest. If the result still has those very parts, the run is given
the new ones. Otherwise it is replaced, unless it shows an earlier checkpoint: then it stays.
"""

import dataclasses
import hashlib
import json
import shutil
import uuid
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import xarray as xr
from mlflow.entities import Run

from campaign.analysis.gains import leading_gains
from campaign.errors import InputError
from campaign.layout import CampaignLayout
from campaign.presentation import style, weights
from campaign.result.result import Result, load
from campaign.storage.atomic import write_text
from campaign.storage.folder import Folder
from campaign.storage.ledger import Ledger
from campaign.storage.locks import turn
from campaign.tracking import checkpoints
from campaign.tracking.run_content import RunContent, digest, progress, run_contents
from campaign.tracking.runs import Runs, legal

CAMPAIGN, CURVE, FILES = "rx.campaign", "rx.curve", "rx.files"
SENDING, SENT = "rx.sending", "rx.sent"
"""`mask:digest` of a `RunContent`, set before and after its parts are logged."""
_PARENT = "mlflow.parentRunId"
FORMAT_VERSION = 1
"""Of the names, steps and tags in the runs. Each parent run has it as `rx.format`."""


def sync(folder: Folder, runs: Runs, running: bool) -> None:
    """Bring MLflow up to date with a result. `running` says whether the campaign is going on."""
    scratch = folder.path / ".mlflow.files"
    with turn(folder.path / ".mlflow.lock"):
        shutil.rmtree(scratch, ignore_errors=True)
        try:
            _Sync(folder, runs, running, scratch).run()
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


class _Sync:
    """One pass that brings a campaign's MLflow runs in line with its result."""

    def __init__(self, folder: Folder, runs: Runs, running: bool, scratch: Path) -> None:
        self.folder, self.runs, self.running, self.scratch = folder, runs, running, scratch
        self.result: Result = load(folder.path)
        with Ledger.open(folder.ledger) as ledger:
            self.layout: CampaignLayout = ledger.layout()
            keys = {point.preparation for point in self.layout.points}
            self.statistics = {key: ledger.statistics(key) for key in keys if key}
            keys |= {point.key for point in self.layout.points}
            self.inputs = {key: ledger.inputs(key) or {} for key in keys if key}
        if self.result.cube.attrs["manifest"] != self.layout.manifest:
            raise InputError("the cube is older than the ledger; `campaign report` rebuilds it")
        self.identity = self._identity()

    def _identity(self) -> str:
        """In DIR's own store a campaign is known by its folder. A server may hold many campaigns
        of one name, so there it is known by a random number, which moves with the result."""
        if not self.runs.store.uri:
            return digest(self.folder.path.resolve().name)
        token = self.folder.path / ".mlflow.id"
        if not token.exists() or self._is_copy(token):
            write_text(token, uuid.uuid4().hex)
        return digest(token.read_text())

    def _is_copy(self, token: Path) -> bool:
        """Whether the runs of this token belong to another result, from which it was copied."""
        for run in self.runs.tagged(CAMPAIGN, digest(token.read_text())):
            if CURVE not in run.data.tags:
                other = Path(run.data.tags.get("result", self.folder.path)) / token.name
                twin = other.is_file() and not other.samefile(token)
                renamed = run.data.params.get("campaign", self.layout.name) != self.layout.name
                return renamed or (twin and other.read_text() == token.read_text())
        return False

    def run(self) -> None:
        curves = list(run_contents(self.result, self.layout, self.statistics, self.inputs))
        wanted = {digest(curve.name): curve for curve in curves}
        found = self.runs.tagged(CAMPAIGN, self.identity)
        parent = next((run for run in found if CURVE not in run.data.tags), None)
        parent = parent or self.runs.create(self.layout.name, {CAMPAIGN: self.identity})
        kept = self._still_true([run for run in found if run is not parent], wanted)
        self.runs.save_view(self.layout.grid.dims[-1])
        started = datetime.fromtimestamp(parent.info.start_time / 1000, UTC)
        shared = {CAMPAIGN: self.identity, _PARENT: parent.info.run_id}
        shared["campaign_started"] = started.isoformat(" ", "milliseconds")
        # The UI lists the newest run first.
        for key, curve in reversed(wanted.items()):
            tags = shared | {CURVE: key} | checkpoints.checkpoint_tags(curve)
            run = kept[key] = kept.get(key) or self.runs.create(
                curve.name, tags | {SENDING: _stamp(curve)} | self.runs.next_colour()
            )
            self._child(run, curve, tags)
        checkpoints.link_trainings(self.runs, parent, [(kept[key], wanted[key]) for key in wanted])
        self._parent(parent, curves)

    def _still_true(self, children: list[Run], wanted: dict[str, RunContent]) -> dict[str, Run]:
        """Return the runs that can go on, by curve. Delete the others, or mark them superseded."""
        kept: dict[str, Run] = {}
        for run in children:
            key = run.data.tags.get(CURVE)
            if checkpoints.is_superseded(run):
                if checkpoints.is_back(run, wanted.values()):
                    self.runs.delete(run)
            elif checkpoints.has_earlier_checkpoint(run, wanted.values()):
                checkpoints.supersede(self.runs, run)
            elif key in wanted and key not in kept and _extends(wanted[key], run):
                kept[key] = run
            else:
                self.runs.delete(run)
        return kept

    def _child(self, run: Run, curve: RunContent, tags: dict[str, str]) -> None:
        if run.data.tags.get(SENT) != _stamp(curve):
            new = curve.mask & ~_mask(run.data.tags.get(SENT, "0"))
            self.runs.tag(run, {SENDING: _stamp(curve)})
            self.runs.log_parameters(run, curve.parameters)
            parts = (part for index, part in enumerate(curve.parts) if new >> index & 1)
            self.runs.log_metrics(run, (value for part in parts for value in part))
            if new & 1:
                self.runs.upload(run, self._weight_files(curve))
        tags = tags | {SENT: _stamp(curve)} | _progress(curve.statuses, curve.slots)
        if curve.failures or "failures" in run.data.tags:
            tags["failures"] = "\n".join(curve.failures)
        self.runs.tag(run, tags)
        self.runs.set_status(run, self._status(curve.statuses))

    def _parent(self, run: Run, children: list[RunContent]) -> None:
        statuses = sum((curve.statuses for curve in children), Counter[str]())
        versions = self.layout.versions
        self.runs.log_parameters(run, {"campaign": self.layout.name})
        self.scratch.mkdir(exist_ok=True)
        files = [self.scratch / "manifest.yaml", self.scratch / "versions.json"]
        write_text(files[0], self.layout.manifest)
        write_text(files[1], json.dumps(versions, indent=2))
        if not self.running:
            files += [path for path in (self.folder.report, self.folder.figures) if path.exists()]
            if (gains := leading_gains(self.result)) is not None:
                files.append(self.scratch / "gains.csv")
                gains.to_csv(files[-1], index=False)
        if run.data.tags.get(FILES) != (content := _fingerprint(files)):
            for path in files:
                self.runs.upload(run, path)
        tags = {f"version.{name}": version for name, version in versions.items()}
        tags |= _progress(statuses, sum(curve.slots for curve in children))
        tags |= {FILES: content, "result": self.folder.place, "rx.format": str(FORMAT_VERSION)}
        self.runs.tag(run, tags | {"description": self.layout.description})
        self.runs.set_status(run, "RUNNING" if self.running else self._status(statuses))

    def _status(self, statuses: Counter[str]) -> str:
        if statuses["pending"] or statuses["partial"]:
            return "RUNNING" if self.running else "KILLED"
        return "FAILED" if statuses["failed"] else "FINISHED"

    def _weight_files(self, curve: RunContent) -> Path:
        """The prepared arrays, and a picture of each statistic that is not one number."""
        assert curve.preparation is not None
        files = self.scratch / digest(curve.preparation) / "weights"
        if files.exists():
            return files
        files.mkdir(parents=True)
        with Ledger.open(self.folder.ledger) as ledger:
            prepared = ledger.prepared(curve.preparation)
        assert prepared is not None
        taken = ("file", "allow_pickle")  # by `savez` itself
        arrays = {name + "_" * (name in taken): each for name, each in prepared.arrays.items()}
        np.savez(files / "weights.npz", allow_pickle=False, **arrays)
        for name, statistic in prepared.statistics.items():
            if 1 <= np.ndim(statistic.values) <= 2:
                array = xr.DataArray(
                    statistic.values,
                    dims=statistic.dims,
                    name=name,
                    attrs={"description": statistic.description},
                )
                (files / f"{name}.png").write_bytes(style.render(weights.figure(array), "png", 120))
        return files


def _stamp(curve: RunContent) -> str:
    return f"{curve.mask:x}:{curve.digest(curve.mask)}"


def _mask(stamp: str) -> int:
    return int(stamp.partition(":")[0], 16)


def _extends(curve: RunContent, run: Run) -> bool:
    """Whether all that `run` may have been sent is still true of `curve`. A later release may
    have added settings, which the run lacks."""
    stamp = run.data.tags.get(SENDING, "0")
    known = {key: text for key, text in curve.parameters.items() if legal(key) in run.data.params}
    versions = (curve, dataclasses.replace(curve, parameters=known))
    return any(stamp.partition(":")[2] == each.digest(_mask(stamp)) for each in versions)


def _progress(statuses: Counter[str], slots: int) -> dict[str, str]:
    return {"progress": f"{progress(statuses)}, {slots} slots"}


def _fingerprint(paths: list[Path]) -> str:
    files = (file for path in paths for file in sorted([path, *path.glob("*")]) if file.is_file())
    return digest([hashlib.sha256(file.read_bytes()).hexdigest() for file in files])
