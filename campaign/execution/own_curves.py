"""The curves of a plan that run a user's code, and how each compares with a stored version."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from campaign.execution.input_files import changed_inputs, changed_setting, written
from campaign.execution.memory import task_bytes
from campaign.execution.witness import Recompute, Witness
from campaign.planning.plan import Plan
from campaign.planning.point_spec import LinkGroup, PointSpec
from campaign.planning.provenance import Provenance
from campaign.rows import Rows
from campaign.storage.ledger import Ledger
from campaign.storage.stored_curves import StoredCurve
from campaign.storage.variables import FINGERPRINT
from channels.user_code.reads import MISSING, WRITTEN

QUICK_SECONDS = 5.0
"""A preparation that took no longer is repeated, if its code may look at files."""

_SEARCHED_ROWS = 256
"""Of each point, for slots with errors."""
_ERRORED, _ERRORED_WITHOUT_FINGERPRINTS = 1, 4


@dataclass(eq=False)
class OwnCurve:
    """One curve of a plan, with today's keys."""

    label: str
    group: LinkGroup
    point: int
    """One of its points."""
    preparation: str | None
    points: dict[str, str] = field(default_factory=dict)
    """As in `StoredCurve`."""

    @property
    def spec(self) -> PointSpec:
        return self.group.specs[self.point]

    @property
    def provenance(self) -> Provenance:
        assert self.spec.provenance is not None
        return self.spec.provenance

    @property
    def keys(self) -> set[str]:
        return set(self.points.values())

    def as_stored(self) -> StoredCurve:
        own = self.provenance
        return StoredCurve(
            own.lineage,
            own.code,
            list(own.contents),
            own.named_files,
            dict(self.points),
            self.preparation,
        )

    def inputs(self, stored: StoredCurve, ledger: Ledger) -> dict[str, str]:
        """Return the files that the receiver opened while it gave `stored`."""
        return {n: s for key in sorted(stored.keys) for n, s in (ledger.inputs(key) or {}).items()}

    def visible_change(self, stored: StoredCurve, ledger: Ledger) -> str | None:
        """Say which of the code and files behind `stored` have changed. It runs nothing."""
        own, receiver = self.provenance, self.spec.packed_receiver
        if not self.keys & stored.keys and (module := own.edited_module(stored.code)):
            return f"the code of {module} has changed"
        for name, state in own.named_files.items():
            if state != MISSING and stored.named_files.get(name, state) != state:
                return f"{name} has changed"
        inputs = self.inputs(stored, ledger) if receiver.code else {}
        for name, path in changed_inputs(inputs, receiver).items():
            return f"{path} has {'appeared' if inputs[name] == MISSING else 'changed'}"
        read, outputs = set(map(receiver.locate, inputs)), written(inputs, receiver)
        for setting in zip(own.paths, stored.contents, own.contents, strict=False):
            if file := changed_setting(*setting, read - outputs, outputs):
                return f"{file} has changed"
        return None

    def may_prepare_otherwise(self, stored: StoredCurve, ledger: Ledger) -> bool:
        """Whether the user's `prepare` may have read something that the hashes do not cover."""
        receiver = self.spec.packed_receiver
        runs_own = receiver.code is not None or receiver.part_libraries is not None
        looks = self.provenance.reads_outside or {*self.inputs(stored, ledger).values()} - {WRITTEN}
        return bool(stored.preparation and (runs_own or self.spec.training_link) and looks)

    def recompute(self, witnesses: list[Witness], prepares_again: bool = False) -> Recompute:
        spec = self.spec
        needs = task_bytes(spec.link), spec.resources, spec.on_gpu
        return Recompute(self.point, witnesses, prepares_again, *needs)

    def witnesses(self, stored: StoredCurve, ledger: Ledger) -> list[Witness]:
        """Choose the curve's first row, the last row of each point that is planned again, and the
        rows with the most errors."""
        chosen: dict[tuple[str, int], Witness] = {}
        errored: list[tuple[float, str, Rows]] = []

        def choose(place: str, rows: Rows) -> None:
            chosen[place, int(rows.slots[0])] = witness(place, rows)

        for place, key in stored.points.items():
            rows = ledger.rows(key, _SEARCHED_ROWS)
            if not chosen:
                choose(place, rows[:1])
            if place in self.points:
                choose(place, ledger.last_row(key))
            errors = rows.column("bit_errors") + np.nan_to_num(rows.column("info_bit_errors"))
            worst = np.argsort(-errors, kind="stable")[:_ERRORED_WITHOUT_FINGERPRINTS]
            errored += [(errors[at], place, rows[at : at + 1]) for at in worst if errors[at]]
        marked = all(not math.isnan(w.row.get(FINGERPRINT[0], math.nan)) for w in chosen.values())
        count = _ERRORED if marked else _ERRORED_WITHOUT_FINGERPRINTS
        for _, place, rows in sorted(errored, key=lambda each: -each[0])[:count]:
            choose(place, rows)
        return list(chosen.values())


def witness(place: str, rows: Rows) -> Witness:
    """Make a witness of the first of `rows`, which the point at `place` gave."""
    numbers = {name: value for name, value in rows.record(0).items() if not math.isnan(value)}
    return Witness(float(place.partition(" ")[0]), int(rows.slots[0]), numbers)


def own_curves(plan: Plan) -> list[OwnCurve]:
    """List the curves that run a user's code. Those that share their points are one."""
    curves: dict[object, OwnCurve] = {}
    for label, at in _labelled_points(plan):
        spec, group, point = plan.spec(at), plan.group(at), plan.layout.points[at]
        if spec.provenance is not None:
            new = OwnCurve(label, group, at, point.preparation)
            nominal = spec.nominal_snr_db
            sampling = f" {nominal} {nominal in group.detects_all}" if group.calibration else ""
            sampling += " screened" * group.screened
            curve = curves.setdefault((spec.curve, group.calibration), new)
            curve.points[f"{spec.snr_db}{sampling}"] = point.key
    return list(curves.values())


def _labelled_points(plan: Plan) -> Iterator[tuple[str, int]]:
    for label, points in zip(plan.layout.grid.axes[0].values, plan.layout.point_at, strict=True):
        yield from ((label, at) for at in dict.fromkeys(points.ravel().tolist()) if at >= 0)
