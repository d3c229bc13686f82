"""Records the outcomes of tasks in the ledger, in the order of their slots."""

import math
from collections import defaultdict
from collections.abc import Mapping

from campaign.execution.fingerprint import difference, tolerances
from campaign.execution.input_files import record_inputs
from campaign.execution.reports import Outcome
from campaign.planning.plan import Plan
from campaign.rows import Rows
from campaign.storage.ledger import Failure, Ledger
from campaign.storage.restoring import restore


class Recorder:
    """Writes the rows that tasks report to the ledger, and passes them to the stop tracker.

    Tasks finish in any order. Each point's rows are held back until all earlier slots are there.
    """

    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self.ledger = ledger
        self.tracker = restore(plan.layout, ledger)
        self.stage_seconds: dict[str, float] = defaultdict(float, ledger.stage_seconds())
        self._plan = plan
        self._frontier = [state.next_slot for state in self.tracker.states]
        self._early: list[dict[int, Outcome]] = [{} for _ in self._frontier]
        self._witnesses: dict[str, Mapping[str, float]] = {}
        """For each curve, the `process_witness` of the first process that reported rows."""
        self._fails_from = [math.inf] * len(self._frontier)
        for point in range(len(self._frontier)):
            self._end_if_exhausted(point)

    def wants(self, point: int, slot: int) -> bool:
        """Whether the point's row for `slot` could still enter its result."""
        return self.tracker.states[point].wants_rows and slot < self._fails_from[point]

    def backlog(self, point: int) -> int:
        """Count the point's outcomes that are held back until an earlier one arrives."""
        return len(self._early[point])

    def record(self, outcome: Outcome) -> None:
        point, early = outcome.point, self._early[outcome.point]
        state = self.tracker.states[point]
        if len(outcome.rows) and (cause := self._other_model(point, outcome)):
            outcome = Outcome(
                point, outcome.start, outcome.stop, Rows.join([]), Failure(outcome.start, cause)
            )
        if outcome.failure:
            self._fails_from[point] = min(self._fails_from[point], outcome.start)
        early[outcome.start] = outcome
        while state.wants_rows and self._frontier[point] in early:
            outcome = early.pop(self._frontier[point])
            self.ledger.add(state.point.key, outcome.rows)
            self.tracker.add(point, outcome.rows)
            self._frontier[point] = outcome.stop
            if outcome.failure and state.wants_rows:
                self.ledger.add_failure(state.point.key, outcome.failure)
                self.tracker.end(point, "failed")
            self._end_if_exhausted(point)
        if not state.wants_rows:
            early.clear()

    def _other_model(self, point: int, outcome: Outcome) -> str | None:
        """Return a message if the outcome is of another model than the point's other rows."""
        own, spec = self._plan.layout.points[point], self._plan.spec(point)
        if spec.provenance is None:
            return None
        prepared = self.ledger.inputs(own.preparation) if own.preparation else None
        inputs = (prepared or {}) | dict(outcome.inputs)
        cause = record_inputs(self.ledger, own.key, spec.packed_receiver, inputs)
        if cause or outcome.witness is None:
            return cause
        first = self._witnesses.setdefault(spec.curve, outcome.witness)
        found = difference(outcome.witness, first, tolerances(spec, first))
        return found and (
            f"the model differs between the workers, or changed while the campaign was running: "
            f"one of them gives {found} for slot 0. Two versions are never mixed: give all nodes "
            "the same files and environment, and run again"
        )

    def fail(self, point: int, failure: Failure, start: int | None = None) -> None:
        """Fail the point from the slot `start` on; by default after its last recorded row."""
        start = self._frontier[point] if start is None else start
        self.record(Outcome(point, start, start, Rows.join([]), failure))

    def spend(self, seconds: Mapping[str, float]) -> None:
        for stage, spent in seconds.items():
            self.stage_seconds[stage] += spent

    def commit(self) -> None:
        self.ledger.set_stage_seconds({k: max(v, 0) for k, v in self.stage_seconds.items()})
        self.ledger.commit()

    def _end_if_exhausted(self, point: int) -> None:
        state, available = self.tracker.states[point], self._plan.spec(point).available_slots
        if state.wants_rows and available and self._frontier[point] >= available:
            self.ledger.set_exhausted(state.point.key)
            self.tracker.end(point, "budget")
