"""Runs a `BatchReceiver` on the slots of one batch, and checks that none affects another."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from campaign.execution import watchdog
from campaign.execution.state_check import alike
from campaign.planning.point_spec import PointSpec
from channels.support.seeding import SlotKey
from channels.transmission import Transmission
from receivers.harness.trial import Trial, receive_batch
from receivers.neural import models
from receivers.neural.batch import BatchReceiver
from receivers.preparation import Prepared
from receivers.validation import OutputError

_OTHER_GAIN = 3.0


def try_batch(
    spec: PointSpec,
    slots: Mapping[SlotKey, Transmission],
    prepared: Prepared | None,
    extra_seconds: float = 0.0,
    filler_gain: float = 1.0,
) -> list[Trial]:
    """Detect and score slots that belong to one batch. Loading is outside the time limit."""
    limit = spec.time_limit and spec.time_limit * spec.batch_size + extra_seconds
    with _opened(spec, next(iter(slots))) as receiver:
        if limit:
            models.loaded(receiver, prepared)
        with watchdog.limited(limit, f"a batch of {spec.batch_size} slots"):
            return receive_batch(receiver, slots, spec.snr_db, prepared, filler_gain)


@contextmanager
def _opened(spec: PointSpec, key: SlotKey) -> Iterator[BatchReceiver]:
    """The global generators are seeded by the batch, and not by the slots that it was given."""
    first = SlotKey(key.seed, key.index - key.index % spec.batch_size)
    first = key if spec.link.sequence else first
    with spec.packed_receiver.opened(first) as receiver:
        assert isinstance(receiver, BatchReceiver)
        yield receiver


def require_independent_slots(
    spec: PointSpec, slot: Transmission, key: SlotKey, prepared: Prepared | None, extra: float
) -> None:
    """Raise `OutputError` if a slot's answer depends on its batch, or on earlier batches.

    A receiver that also differs from a fresh model draws unseeded numbers, which bias nothing.
    """

    def answer(filler_gain: float = 1.0, afresh: bool = False) -> Trial:
        if afresh and spec.packed_receiver.code is not None:
            spec.packed_receiver.code.forget()
        if afresh:
            with _opened(spec, key) as receiver:
                models.loaded(receiver, prepared, afresh=True)
        return try_batch(spec, {key: slot}, prepared, extra, filler_gain)[0]

    first = answer()
    if alike(first, answer(_OTHER_GAIN)):
        return
    if alike(first, answer()):
        raise OutputError(
            "the answer for a slot depends on the other slots of its batch, so the rates would "
            "depend on how the work was cut. Normalize each slot on its own, and keep batch "
            "normalization in evaluation mode"
        )
    if alike(answer(afresh=True), answer(afresh=True)):
        raise OutputError(
            "the receiver keeps state between batches: it answers the same slot differently the "
            "second time, so its rates would depend on the order of the slots. Copy the model "
            "before changing it, with copy.deepcopy"
        )
