"""Detects slots in full batches, each slot at the place that its index gives it.

A kernel's rounding depends on the shape of the batch and on the place in it, but not on what the
other places hold. So places without a slot are filled, and a slot's answer is the same however the
work was cut.
"""

import dataclasses
import time
from collections.abc import Mapping

import numpy as np

from channels.support.seeding import SlotKey
from channels.transmission import Reception, noise_variance
from receivers.interface import Detection, Observation
from receivers.neural import models
from receivers.neural.batch import Batch, BatchReceiver, detect_slots
from receivers.preparation import Prepared

_FILLER_KEY = SlotKey(0, 0, history=True)
_UNUSED_RNG = np.random.default_rng(0)
"""A generator is slow to make, so `Batch.slots` makes each slot's own only when it is asked."""


def detect_aligned(
    receiver: BatchReceiver,
    receptions: Mapping[SlotKey, Reception],
    snr_db: float,
    prepared: Prepared | None,
    filler_gain: float = 1.0,
) -> tuple[list[Detection], tuple[float, float]]:
    """Detect slots that belong to one batch.

    Returns their detections, and the wall and processor time for one place of the batch. The free
    places hold the first slot, scaled by `filler_gain`.
    """
    model, size = models.loaded(receiver, prepared), receiver.batch_size
    variance, sees_channel = noise_variance(snr_db), receiver.perfect_csi
    seen = [
        Observation(
            samples=each.samples(variance),
            format=each.format,
            noise_variance=variance,
            rng=_UNUSED_RNG,
            channel=each.channel if sees_channel else None,
        )
        for each in receptions.values()
    ]
    filler = dataclasses.replace(
        seen[0],
        samples=seen[0].samples * np.float32(filler_gain),
        noise_variance=variance * filler_gain**2,
    )
    slots, keys = [filler] * size, [_FILLER_KEY] * size
    for key, slot in zip(receptions, seen, strict=True):
        slots[_place(key, size)], keys[_place(key, size)] = slot, key
    start, cpu = time.perf_counter(), time.process_time()
    detections = detect_slots(receiver, model, Batch(slots, keys))
    seconds = (time.perf_counter() - start) / size, (time.process_time() - cpu) / size
    return [detections[_place(key, size)] for key in receptions], seconds


def _place(key: SlotKey, size: int) -> int:
    """Consecutive slots of a sequence share a batch, as consecutive single slots do."""
    return (key.index + key.position) % size
