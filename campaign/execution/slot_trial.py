"""Runs a point's receiver on one slot, and turns the outcome into a row of the ledger."""

import dataclasses
from collections.abc import Mapping
from functools import partial

import numpy as np

from campaign.execution import watchdog
from campaign.execution.batches import try_batch
from campaign.execution.fingerprint import fingerprint
from campaign.execution.slot_draws import send, send_again
from campaign.planning.point_spec import PointSpec
from campaign.storage.variables import CPU_SECONDS, diagnostic_column
from channels.support.seeding import SlotKey
from channels.transmission import Transmission
from receivers.harness import scoring
from receivers.harness.course import Course
from receivers.harness.metrics import measured
from receivers.harness.slips import slip_notes
from receivers.harness.trial import Memories, Trial, receive
from receivers.preparation import Prepared

_COMPILE_SECONDS = 120.0
"""Seconds on top of the time limit, for a first slot in which our own code may compile."""

_JUDGED = 24
"""The first slots of a point, in which a user's receiver is looked at for slips."""

run_before: set[str] = set()
"""The curves whose receiver this process has imported and compiled."""


def try_slot(
    spec: PointSpec,
    transmission: Transmission,
    key: SlotKey,
    prepared: Prepared | None,
    first: Trial | None = None,
    confusion: bool = False,
) -> Trial:
    """Run the point's receiver on one slot and all that follows it, and score it. The slot's own
    trial may be given as `first`."""
    return course(spec, key, transmission, prepared, confusion).run(key, first)


def course(
    spec: PointSpec,
    key: SlotKey,
    transmission: Transmission,
    prepared: Prepared | None,
    confusion: bool = False,
) -> Course:
    """Return the course of the sample `key`, whose first slot has been sent."""

    def sent(later: SlotKey) -> Transmission:
        return transmission if later == key else send_again(spec, later)

    annotate = partial(_annotated, spec, transmission if key.index < _JUDGED else None, confusion)
    return Course(spec.link, sent, partial(attempt, spec, prepared), spec.batch_size or 1, annotate)


def attempt(
    spec: PointSpec,
    prepared: Prepared | None,
    slots: Mapping[SlotKey, Transmission],
    memories: Memories,
) -> list[Trial]:
    """Run the point's receiver on one transmission or batch and score it, within the time limit."""
    if spec.batch_size:
        return try_batch(spec, slots, prepared, compile_seconds(spec))
    ((key, transmission),) = slots.items()
    limit = spec.time_limit and spec.time_limit + compile_seconds(spec)
    with spec.packed_receiver.opened(key) as receiver, watchdog.limited(limit):
        return [receive(receiver, transmission, key, spec.snr_db, prepared, memories)]


def _annotated(
    spec: PointSpec,
    judged: Transmission | None,
    confusion: bool,
    trial: Trial,
    transmission: Transmission,
) -> Trial:
    """Add the user's metrics, the fingerprint and the confusion, where the point has them. A
    user's receiver is looked at for slips, if this is the `judged` transmission."""
    if transmission is judged and spec.has_own_receiver:
        trial.notes.update(slip_notes(trial.detections[0], transmission.receptions[0]))
    if spec.metrics:
        if taken := sorted(spec.metrics.keys() & (trial.measures.keys() | trial.counts.keys())):
            raise ValueError(f"the link records '{taken[0]}' itself. Give the metric another name")
        repeat = spec.curve not in run_before
        trial.measures.update(
            measured(spec.metrics, trial.detections, transmission, spec.snr_db, repeat)
        )
    if spec.provenance:
        trial.notes.update(fingerprint(trial, transmission))
    if not confusion:
        return trial
    pairs = zip(trial.detections, transmission.receptions, strict=True)
    tables = [scoring.confusion(*pair, spec.link.constellation) for pair in pairs]
    return dataclasses.replace(trial, confusion=np.sum(tables, axis=0))


def compile_seconds(spec: PointSpec) -> float:
    """Return the time that the point's next slot gets on top of its limit."""
    ours = not spec.packed_receiver.code or spec.link.code
    return _COMPILE_SECONDS if ours and spec.curve not in run_before else 0.0


def row(trial: Trial) -> dict[str, float]:
    """Return the counts, measures and diagnostics of a trial, by column name."""
    numbers = trial.counts | trial.measures | {"seconds": sum(trial.seconds.values())}
    for name, value in trial.diagnostics.items():
        numbers[diagnostic_column(name, trial.counts | trial.measures)] = value
    return numbers | trial.notes | {CPU_SECONDS: trial.cpu_seconds}


def from_scratch(
    spec: PointSpec, key: SlotKey, prepared: Prepared | None
) -> tuple[Transmission, Trial]:
    """Draw, send and receive one slot or sequence of a point. The transmission is its first."""
    transmission = send(spec, spec.link.draw(key), key)
    return transmission, try_slot(spec, transmission, key, prepared)
