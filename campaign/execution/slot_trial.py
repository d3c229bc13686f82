"""Runs a point's receiver on one slot, and turns the outcome into a row of the ledger."""

import dataclasses
from functools import partial

from campaign.execution import watchdog
from campaign.execution.batches import try_batch
from campaign.execution.fingerprint import fingerprint
from campaign.execution.slot_draws import send, send_again
from campaign.planning.point_spec import PointSpec
from campaign.storage.variables import diagnostic_column
from channels.support.seeding import SlotKey
from channels.transmission import Transmission
from receivers.harness.metrics import measured
from receivers.harness.trial import Trial, receive, with_retransmissions
from receivers.preparation import Prepared

_COMPILE_SECONDS = 120.0
"""Seconds on top of the time limit, for a first slot in which our own code may compile."""

run_before: set[str] = set()
"""The curves whose receiver this process has imported and compiled."""


def try_slot(
    spec: PointSpec, transmission: Transmission, key: SlotKey, prepared: Prepared | None
) -> Trial:
    """Run the point's receiver on one slot and its retransmissions, and score it."""
    return completed(spec, _try_once(spec, transmission, key, prepared), key, prepared)


def completed(spec: PointSpec, first: Trial, key: SlotKey, prepared: Prepared | None) -> Trial:
    """Follow the trial of a `first` transmission through its retransmissions."""
    attempt = partial(_try_once, spec, prepared=prepared)
    return with_retransmissions(first, spec.link, key, partial(send_again, spec), attempt)


def _try_once(
    spec: PointSpec, transmission: Transmission, key: SlotKey, prepared: Prepared | None
) -> Trial:
    """Run the point's receiver on one transmission and score it, within the time limit."""
    if spec.batch_size:
        return try_batch(spec, {key: transmission}, prepared, compile_seconds(spec))[0]
    limit = spec.time_limit and spec.time_limit + compile_seconds(spec)
    with spec.packed_receiver.opened(key) as receiver, watchdog.limited(limit):
        return receive(receiver, transmission, key, spec.snr_db, prepared)


def compile_seconds(spec: PointSpec) -> float:
    """Return the time that the point's next slot gets on top of its limit."""
    ours = not spec.packed_receiver.code or spec.link.code
    return _COMPILE_SECONDS if ours and spec.curve not in run_before else 0.0


def row(trial: Trial) -> dict[str, float]:
    """Return the counts, measures and diagnostics of a trial, by column name."""
    numbers = trial.counts | trial.measures | {"seconds": sum(trial.seconds.values())}
    for name, value in trial.diagnostics.items():
        numbers[diagnostic_column(name, trial.counts | trial.measures)] = value
    return numbers


def whole_row(spec: PointSpec, trial: Trial, transmission: Transmission) -> dict[str, float]:
    """Return the `row`, with the user's metrics and the fingerprint where the point has them."""
    if spec.metrics:
        if taken := sorted(spec.metrics.keys() & (trial.measures.keys() | trial.counts.keys())):
            raise ValueError(f"the link records '{taken[0]}' itself. Give the metric another name")
        repeat = spec.curve not in run_before
        own = measured(spec.metrics, trial.detections, transmission, spec.snr_db, repeat)
        trial = dataclasses.replace(trial, measures=trial.measures | own)
    return row(trial) | (fingerprint(trial, transmission) if spec.provenance else {})


def from_scratch(
    spec: PointSpec, key: SlotKey, prepared: Prepared | None
) -> tuple[Transmission, Trial]:
    """Draw, send and receive one slot of a point."""
    transmission = send(spec, spec.link.draw(key), key)
    return transmission, try_slot(spec, transmission, key, prepared)
