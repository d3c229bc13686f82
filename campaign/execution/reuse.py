"""Decides which stored rows count for a run, and says why the others do not.

The rows of a user's curve count if neither its code nor its files show a change, and if its
witnesses come out as they were stored. They then move to today's keys, whatever else has changed.
Other rows are set aside, and count again if the user goes back to the version that gave them.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from typing import Any

from campaign.errors import ClusterError
from campaign.execution.executor import Executor, Lost
from campaign.execution.input_files import changed_inputs
from campaign.execution.own_curves import QUICK_SECONDS, OwnCurve, own_curves, witness
from campaign.execution.retries import Attempts
from campaign.execution.witness import Recompute, Testimony, Witness
from campaign.planning.plan import Plan
from campaign.planning.provenance import content
from campaign.storage.ledger import Failure, Ledger
from campaign.storage.stored_curves import StoredCurve, StoredCurves
from channels.user_code.reads import WRITTEN

Executors = Callable[[bool], Executor]
"""Gives an executor. The argument says whether a task needs resources that only Ray grants."""

_FRESH = "fresh:"
"""Notes with the id of the ledger's last point when a curve was last to be measured anew."""


class Reuse:
    """The stored rows of one run: `settle` them before it measures, and `confirm` them after."""

    def __init__(self, plan: Plan, ledger: Ledger, executors: Executors) -> None:
        self._plan, self._ledger, self._executors = plan, ledger, executors
        self._curves, self._stored = own_curves(plan), StoredCurves(ledger)
        self._versions: dict[OwnCurve, StoredCurve] = {}
        self._last_slots: dict[str, list[int]] = {}
        self.changed = False
        """Whether any rows were moved."""
        self.reasons: dict[str, str] = {}
        """For the planned keys whose earlier rows are not reused, why. Empty after `--fresh`."""
        self.warnings: list[str] = []

    def settle(self, fresh: Collection[str]) -> None:
        """`fresh` has the labels of the receivers that the user wants measured anew."""
        stored, before = self._stored, dict(self._stored.present)
        recorded = {key for each in stored.curves for key in each.points.values()}
        for curve in self._curves:  # Release 0.2.0 and those before it kept no such record.
            older = curve.as_stored()
            older.points = {p: k for p, k in curve.points.items() if k in stored.present}
            older.points = {p: k for p, k in older.points.items() if k not in recorded}
            older.preparation = curve.preparation if curve.preparation in stored.present else None
            if older.points and (same := self._holder(curve)):
                same.points |= older.points
            elif older.points:
                stored.curves.insert(0, older)
        self._choose_versions()
        for curve in self._curves:
            self._clear_keys(curve)
        for curve in self._curves:
            self._adopt(curve)
        self._set_aside_fresh(fresh)
        self.changed = stored.present != before
        for curve in self._curves:
            version = self._versions[curve]
            version.points |= curve.points
            version.preparation = curve.preparation
            self._last_slots |= {k: self._ledger.last_row(k).slots.tolist() for k in curve.keys}
        used = list(self._versions.values())
        stored.curves = [*used, *(each for each in stored.curves if each not in used)]
        stored.save()

    def _holder(self, curve: OwnCurve) -> StoredCurve | None:
        return next((each for each in self._stored.curves if each.keys & curve.keys), None)

    def _choose_versions(self) -> None:
        """Try each curve's candidates in turn, first the one that has today's keys."""
        holders = {curve: self._holder(curve) for curve in self._curves}
        related = defaultdict(list)
        for each in self._stored.curves:
            if each not in holders.values():
                related[each.lineage].append(each)
        waiting = {
            curve: [*filter(None, [holder]), *related[curve.provenance.lineage]]
            for curve, holder in holders.items()
        }
        changes: dict[OwnCurve, list[tuple[StoredCurve, str]]] = defaultdict(list)
        while trying := self._next_candidates(waiting, changes):
            tasks = {
                curve: (self._task(curve, each), each.preparation) for curve, each in trying.items()
            }
            for curve, testimony in self._testify(tasks).items():
                if testimony.change:
                    changes[curve].append(
                        (trying[curve], f"its model has changed: {testimony.change}")
                    )
                else:
                    self._accept(curve, trying[curve], testimony)
                    waiting[curve].clear()
        for curve, rejected in changes.items():
            unused = [why for each, why in rejected if each not in self._versions.values()]
            if unused and curve not in self._versions:
                self.reasons |= dict.fromkeys(curve.keys, unused[0])

    def _next_candidates(
        self,
        waiting: Mapping[OwnCurve, list[StoredCurve]],
        changes: Mapping[OwnCurve, list[tuple[StoredCurve, str]]],
    ) -> dict[OwnCurve, StoredCurve]:
        """For each curve, the next candidate that shows no change, unless another is trying it."""
        trying: dict[OwnCurve, StoredCurve] = {}
        for curve, candidates in waiting.items():
            while candidates and curve not in trying and candidates[0] not in trying.values():
                if (each := candidates.pop(0)) in self._versions.values():
                    continue
                if change := curve.visible_change(each, self._ledger):
                    changes[curve].append((each, change))
                elif each.preparation or not curve.preparation:
                    trying[curve] = each
        return trying

    def _task(self, curve: OwnCurve, version: StoredCurve) -> Recompute:
        again = curve.may_prepare_otherwise(version, self._ledger) and self._is_quick(version)
        return curve.recompute(curve.witnesses(version, self._ledger), again)

    def _is_quick(self, version: StoredCurve) -> bool:
        return self._ledger.prepare_seconds(version.preparation or "") <= QUICK_SECONDS

    def _accept(self, curve: OwnCurve, version: StoredCurve, testimony: Testimony) -> None:
        self._versions[curve] = version
        doubt = ""
        if testimony.scatters:
            doubt = (
                "answers one slot differently each time, so only a gross change to it would show"
            )
        elif curve.may_prepare_otherwise(version, self._ledger) and not self._is_quick(version):
            doubt = (
                "takes too long to prepare for that to be repeated, so a change to what `prepare` "
                "reads through compiled code or from the environment would not show"
            )
        if doubt:
            remedy = f"After such a change, run with --fresh '{curve.label}'"
            self.warnings.append(f"'{curve.label}' {doubt}. {remedy}")
        if curve.spec.packed_receiver.code:
            for key in version.points.values():
                self._ledger.set_inputs(
                    key, {**(self._ledger.inputs(key) or {}), **testimony.inputs}
                )

    def _clear_keys(self, curve: OwnCurve) -> None:
        """Move the rows of other versions away from today's keys."""
        own = self._versions.get(curve)
        for key in curve.keys - (own.keys if own else set()):
            self._free(key)
        in_use = {each.preparation for each in self._versions.values()}
        doubted = any(key in self.reasons for key in curve.keys) or own is not None
        unused = curve.preparation not in in_use
        if (
            curve.preparation
            and unused
            and (doubted or curve.preparation not in self._stored.present)
        ):
            self._free(curve.preparation)

    def _free(self, key: str) -> None:
        if key in self._stored.present or self._ledger.inputs(key):
            self._stored.move(key)

    def _adopt(self, curve: OwnCurve) -> None:
        """Move the rows of the curve's version to today's keys, or begin a new version."""
        version, new = self._versions.get(curve), curve.as_stored()
        if version and version.preparation != curve.preparation:
            if curve.preparation in self._stored.present:  # Another curve has brought its own.
                self._stored.discard(version)
                self.reasons |= dict.fromkeys(curve.keys, "it now shares another curve's training")
                version = None
            elif version.preparation:
                self._stored.move(version.preparation, curve.preparation)
        if version is None:
            self._versions[curve] = new
            return
        for place in version.points.keys() & curve.points.keys():
            self._stored.move(version.points[place], curve.points[place])
        version.code, version.named_files = new.code, new.named_files

    def _set_aside_fresh(self, labels: Collection[str]) -> None:
        """A curve's other SNRs are set aside when they are next planned."""
        layout, stored, marks = self._plan.layout, self._stored, self._ledger.notes(_FRESH)
        receivers = layout.grid.axes[0]
        asked = {int(p) for label in labels for p in layout.point_at[receivers.locate(label)].flat}
        asked.discard(-1)
        family = [
            f"{self._plan.spec(at).curve} {self._plan.group(at).seed}"
            for at in range(len(layout.points))
        ]
        marks |= dict.fromkeys(
            (family[at] for at in asked), max(stored.present.values(), default=0)
        )
        self._ledger.replace_notes(_FRESH, marks)
        keys = {layout.points[at].key for at in asked}
        self.reasons |= dict.fromkeys(keys, "")
        for curve in (each for each in self._curves if each.keys & keys):
            if self._versions[curve] in stored.curves:
                stored.discard(self._versions[curve])
            self._versions[curve] = curve.as_stored()
        kept = {point.preparation for at, point in enumerate(layout.points) if at not in asked}
        for key in {layout.points[at].preparation for at in asked} - kept:
            self._free(key or "")
        for at, point in enumerate(layout.points):
            if 0 < stored.present.get(point.key, 0) <= marks.get(family[at], 0):
                stored.move(point.key)
                self.reasons.setdefault(point.key, "an earlier run asked for that with --fresh")

    def confirm(self) -> bool:
        """After a run, compute the first of each curve's new rows again. If the model has changed
        meanwhile, set its rows aside, fail its points and return False."""
        firsts = {curve: self._first_new_row(curve) for curve in self._curves}
        tasks = {c: (c.recompute([row]), c.preparation) for c, row in firsts.items() if row}
        confirmed = True
        for curve, testimony in self._testify(tasks).items():
            version, change = self._versions[curve], None
            receiver, inputs = curve.spec.packed_receiver, curve.inputs(version, self._ledger)
            named = {
                n: s
                for n, s in inputs.items()
                if s != WRITTEN and receiver.locate(n) in curve.provenance.paths
            }
            if changed := changed_inputs(named, receiver) if named else {}:
                change = f"{min(changed.values())} changed while the campaign was running"
            elif testimony.change:
                change = f"the model changed while the campaign was running: {testimony.change}"
            if change:
                message = f"{change}. Two versions are never mixed: run again to measure anew"
                for key in curve.keys & self._ledger.keys().keys():
                    self._ledger.add_failure(key, Failure(0, message))
                self._stored.discard(version)
                confirmed = False
                continue
            for at, path in enumerate(curve.provenance.paths):
                if path.is_file() and content(path) != curve.provenance.contents[at]:
                    version.contents[at] = None  # It changed to no effect, so it is an output.
        self._stored.save()
        return confirmed

    def _first_new_row(self, curve: OwnCurve) -> Witness | None:
        failed = self._ledger.failures()
        for place, key in curve.points.items():
            last = max(self._last_slots[key], default=-1)
            if key not in failed and len(rows := self._ledger.row_after(key, last)):
                return witness(place, rows)
        return None

    def _testify(
        self, tasks: Mapping[OwnCurve, tuple[Recompute, str | None]]
    ) -> dict[OwnCurve, Testimony]:
        """Run each task on the arrays that were prepared under its key."""
        if not tasks:
            return {}
        executor = self._executors(any(task.resources for task, _ in tasks.values()))
        groups = {group: executor.share(group) for group in {curve.group for curve in tasks}}
        running: dict[Any, tuple[Any, ...]] = {}
        found = {}

        def submit(curve: OwnCurve, attempts: Attempts) -> None:
            task, key = tasks[curve]
            inputs = [executor.share(self._ledger.prepared(key))] if key else []
            running[task] = (
                curve,
                attempts,
                inputs,
                executor.submit(task, groups[curve.group], *inputs),
            )

        for curve in tasks:
            submit(curve, Attempts())
        while running:
            for task, report in executor.wait(0.2):
                if task not in running:  # The run has left it behind.
                    continue
                curve, attempts, *_ = running.pop(task)
                if not isinstance(report, Lost):
                    found[curve] = report
                elif failure := attempts.failure(report, None):
                    raise ClusterError(
                        f"the stored slots of '{curve.label}' cannot be checked: {failure.message}."
                    )
                else:
                    submit(curve, attempts)
        return found
