"""The task that adds noise to a block's slots, receives them and counts."""

import dataclasses
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from campaign.execution.batches import require_independent_slots, try_batch
from campaign.execution.costs import costs
from campaign.execution.realize import Block
from campaign.execution.reports import FAULTS, DetectReport, Outcome, Stopwatch, failure
from campaign.execution.slot_draws import SlotDraws, send
from campaign.execution.slot_trial import (
    attempt,
    compile_seconds,
    row,
    run_before,
    try_slot,
)
from campaign.execution.witness import process_witness
from campaign.planning.point_spec import LinkGroup
from campaign.rows import SCREENED, Rows
from campaign.storage.ledger import Failure
from campaign.storage.variables import FILE_ROW
from channels.fading.files.channel import FileChannel
from channels.fading.response import ChannelResponse
from channels.support.seeding import SlotKey
from channels.transmission import Transmission
from receivers.harness.trial import Trial
from receivers.preparation import Prepared


@dataclass(frozen=True, eq=False)
class SlotRange:
    """The part of a block that one point needs: the `slots` to detect from `start` up to `stop`."""

    point: int
    start: int
    stop: int
    slots: NDArray[np.int64]
    suspect: bool = False
    """Whether it was in a task that crashed, and so gets tasks of its own."""

    def split(self, count: int) -> tuple["SlotRange", "SlotRange"]:
        """Split into the first `count` slots and the rest. Neither may be empty."""
        cut = int(self.slots[count])
        return (
            dataclasses.replace(self, stop=cut, slots=self.slots[:count]),
            dataclasses.replace(self, start=cut, slots=self.slots[count:]),
        )


@dataclass(frozen=True, eq=False)
class Detect:
    """A task that runs receivers on slots of one drawn block, and reports a row for each."""

    ranges: tuple[SlotRange, ...]
    preparations: dict[int, int]
    """For the points that prepared something, its place among the task's `prepared` inputs."""
    memory: int
    resources: Mapping[str, float]
    on_gpu: bool = False
    """See `PointSpec.on_gpu`."""

    def run(self, group: LinkGroup, block: Block, *prepared: Prepared) -> tuple[DetectReport, None]:
        watch = Stopwatch()
        runs = []
        for span in self.ranges:
            place = self.preparations.get(span.point)
            runs.append(_RangeRun(group, block, span, None if place is None else prepared[place]))
        # Slot by slot, and SNR by SNR, so that `receivers.truth` serves all receivers at once.
        steps = [(int(slots[0]), run, slots) for run in runs for slots in run.steps()]
        for _, run, slots in sorted(steps, key=lambda step: (step[0], step[1].order)):
            run.measure(slots, watch)
        return DetectReport([run.outcome() for run in runs], watch.seconds), None


class _RangeRun:
    """Measures the slots of one range in ascending order, up to the first that fails."""

    def __init__(
        self, group: LinkGroup, block: Block, span: SlotRange, prepared: Prepared | None
    ) -> None:
        self.span, self._group, self._block, self._prepared = span, group, block, prepared
        self._spec, self._variant = group.specs[span.point], block.variants.get(span.point, -1)
        self.order = self._variant, self._spec.snr_db
        self.failure: Failure | None = None
        self._records: list[dict[str, float]] = []
        self._slots: list[int] = []
        self._stacked: list[Rows] = []
        self._confusion: list[NDArray[np.int64]] = []
        self._durations: list[float] = []
        self._witness: Mapping[str, float] | None = None
        self._batch, self._ahead = -1, dict[SlotKey, Trial]()
        """The batch that was detected last, and its trials."""

    def steps(self) -> list[NDArray[np.int64]]:
        """Split the range into the slots that are measured at once."""
        slots, size = self.span.slots, self._spec.stack_size
        if not size:
            return list(slots[:, None])
        return np.split(slots, np.flatnonzero(np.diff(slots // size)) + 1)

    def measure(self, slots: NDArray[np.int64], watch: Stopwatch) -> None:
        """Add the rows of one step, or set `failure`. What a stack leaves is measured alone."""
        if self._spec.stack_size and self.failure is None:
            with suppress(*FAULTS):
                slots = self._measure_stack(slots, watch)
        for slot in slots.tolist():
            if self.failure is None:
                self._measure_alone(slot, watch)

    def _measure_stack(self, slots: NDArray[np.int64], watch: Stopwatch) -> NDArray[np.int64]:
        from campaign.execution.stacks import stack_rows

        spec, started = self._spec, time.perf_counter()
        rows, cold = stack_rows(spec, self._group.seed, slots, watch), spec.curve not in run_before
        same = costs(spec, tuple) | {"first_in_process": float(cold)}
        rows.columns.update({name: np.full(len(rows), each) for name, each in same.items()})
        self._stacked.append(rows)
        self._durations += (
            [(time.perf_counter() - started) / spec.stack_size] * len(rows) * (not cold)
        )
        run_before.add(spec.curve)
        return np.setdiff1d(slots, rows.slots) if len(rows) < len(slots) else slots[:0]

    def _measure_alone(self, slot: int, watch: Stopwatch) -> None:
        spec, key = self._spec, SlotKey(self._group.seed, slot)
        if spec.stack_size:
            realized = SlotDraws(key, watch).realized(spec)
        else:
            realized = self._block.slots[slot, self._variant]
        if isinstance(realized, Failure):
            self.failure = realized
            return
        started, cold = time.perf_counter(), spec.curve not in run_before
        try:
            with watch.stage("score"):
                self._witness = process_witness(spec, self._group.seed, self._prepared)
            trial, record = self._trial(realized, key, watch)
        except FAULTS as error:
            self.failure = failure(error, slot)
            return
        for stage, seconds in trial.seconds.items():
            watch.seconds[stage] += seconds
            watch.seconds["score"] -= seconds
        record["first_in_process"] = float(cold)
        if isinstance(channel := spec.link.channel, FileChannel):
            record[FILE_ROW] = channel.row(spec.link.scene, key)
        if self._group.calibration:
            record["weight"] = self._block.weights[slot, spec.nominal_snr_db]
        if self._group.screened:
            record[SCREENED] = 1.0
        self._records.append(record)
        self._slots.append(slot)
        if not cold:
            whole = time.perf_counter() - started  # With a batch, its first slot bears all of it.
            self._durations.append(record["seconds"] if spec.batch_size else whole)
        run_before.add(spec.curve)

    def _trial(
        self, realized: Transmission | ChannelResponse, key: SlotKey, watch: Stopwatch
    ) -> tuple[Trial, dict[str, float]]:
        spec = self._spec
        if isinstance(realized, ChannelResponse):
            with watch.stage("transmit"):
                realized = send(spec, realized, key)
        with watch.stage("score"):
            first = self._from_batch(realized, key) if spec.batch_size else None
            trial = try_slot(spec, realized, key, self._prepared, first, self._group.confusion)
            if trial.confusion is not None:
                self._confusion.append(trial.confusion)
            once = partial(attempt, spec, self._prepared, {key: realized}, {})
            return trial, row(trial) | costs(spec, once)

    def _from_batch(self, transmission: Transmission, key: SlotKey) -> Trial | None:
        """Detect all of the range's slots in this slot's batch, when the first is asked for. If
        that fails they are detected one by one, so that the failure has the slot at fault."""
        spec, size, prepared = self._spec, self._spec.batch_size, self._prepared
        if spec.curve not in run_before:
            require_independent_slots(spec, transmission, key, prepared, compile_seconds(spec))
        if spec.link.sequence is not None:  # Its own slots fill the batches.
            return None
        if self._batch != key.index // size:
            self._batch, self._ahead = key.index // size, {}
            slots = {key: transmission}
            with suppress(*FAULTS):
                for slot in self.span.slots[self.span.slots // size == self._batch][1:].tolist():
                    other, realized = (
                        SlotKey(key.seed, slot),
                        self._block.slots[slot, self._variant],
                    )
                    if isinstance(realized, ChannelResponse):
                        realized = send(spec, realized, other)
                    if isinstance(realized, Transmission):
                        slots[other] = realized
                self._ahead = dict(zip(slots, try_batch(spec, slots, prepared), strict=True))
        return self._ahead.pop(key, None)

    def outcome(self) -> Outcome:
        """Return the rows so far, with the failure that ended them."""
        span, durations = self.span, self._durations
        rows = Rows.gather(self._slots, self._records, self._confusion)
        if self._stacked:
            end = self.failure.slot if self.failure else None
            rows = Rows.join([*self._stacked, rows]).in_order(end)
        cost = sum(durations) / len(durations) if durations else None
        inputs = self._spec.packed_receiver.inputs_read()
        return Outcome(
            span.point, span.start, span.stop, rows, self.failure, cost, inputs, self._witness
        )
