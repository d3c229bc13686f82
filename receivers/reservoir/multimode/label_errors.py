"""Wrong training labels, put in on purpose. Multi-Mode StructNet, section VI-C."""

import dataclasses
from typing import Literal

import numpy as np

from channels.slot_format import SlotFormat

LabelError = Literal["neighbour", "random"]


def mislabelled(
    slot_format: SlotFormat, share: float, kind: LabelError, rng: np.random.Generator
) -> SlotFormat:
    """`slot_format` with each pilot replaced with probability `share`: by one of the points next to
    it along an axis, or by any point of the constellation."""
    pilots = slot_format.pilots.copy()
    for stream, constellation in zip(pilots, slot_format.constellations, strict=True):
        labels, points = stream[slot_format.pilot_mask], constellation.points
        preference = 1 - rng.random((len(labels), len(points)))
        if kind == "neighbour":
            steps = np.abs(labels[:, None] - points) / (2 * constellation.half_step)
            preference *= np.abs(steps - 1) < 0.1
        replaced = rng.random(len(labels)) < share
        stream[slot_format.pilot_mask] = np.where(replaced, points[preference.argmax(1)], labels)
    return dataclasses.replace(slot_format, pilots=pilots)
