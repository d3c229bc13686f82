"""Cuts a recording, which is a channel's snapshots with their times, into slots."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from channels.fading.files.named import RawPaths
from channels.support.settings import SettingError


def instants_within(duration: float, time_step: float) -> int:
    """Return how many instants, `time_step` seconds apart, reach the end of `duration`."""
    return math.ceil(duration / time_step - 1e-6) + 1


def cut(raw: RawPaths, slot: float, later: float) -> RawPaths:
    """Give each row the snapshots of a `slot`, and of the `later` seconds that HARQ or a
    sequence goes on for.

    No row spans a place where the time jumps, as it does between two realizations. Snapshots that
    lie more than a slot apart say nothing of the motion within one, so each stands still.
    """
    assert raw.times is not None
    times, flat = raw.times.astype(float), raw.gains.reshape(len(raw.gains), -1)
    repeated = (np.diff(times) == 0) & (flat[1:] == flat[:-1]).all(axis=1)
    kept = np.flatnonzero(~np.append(False, repeated))  # Two calls may share a snapshot.
    steps = np.diff(times[kept])
    step = float(f"{np.median(steps[steps > 0]):.9g}") if (steps > 0).any() else math.inf
    if step > 1.01 * slot:
        source = f"{raw.source}, a row for each snapshot, since they lie more than a slot apart"
        return replace(_gathered(raw, kept[:, None]), source=source)
    count = instants_within(slot + later, step)
    runs = np.split(kept, np.flatnonzero(abs(steps / step - 1) > 0.01) + 1)
    rows = np.concatenate([run[: len(run) // count * count] for run in runs]).reshape(-1, count)
    if not len(rows):
        raise SettingError(
            "rows",
            f"a row needs {count:,} snapshots in a row, {step:g} s apart, and the file has at "
            f"most {max(map(len, runs)):,}. Record for longer, or let each snapshot stand still "
            "with 'rows: snapshots'.",
        )
    source = f"{raw.source}, {rows.size:,} of its {len(times):,} snapshots cut into slots"
    return replace(_gathered(raw, rows), source=source, time_step=step)


def _gathered(raw: RawPaths, rows: NDArray[np.intp]) -> RawPaths:
    """The snapshots `rows` [rows, instants]. A path keeps the delay of its strongest instant."""
    gains, delays = np.moveaxis(raw.gains[rows, ..., 0], 1, -1), raw.delays
    assert delays is not None
    if len(delays) > 1:
        strongest = np.take_along_axis(rows, abs(gains).sum(axis=(1, 2)).argmax(axis=-1), axis=1)
        delays = np.moveaxis(delays[strongest, ..., np.arange(gains.shape[3])], 1, -1)
    return replace(raw, gains=gains, delays=delays, times=None)


def likeness(gains: NDArray[np.complex64]) -> float:
    """Return the correlation of the paths' powers between neighbouring rows."""
    powers = abs(gains[..., 0].reshape(len(gains), -1)).astype(float) ** 2
    changes = powers - powers.mean(axis=0)
    total = np.sum(changes**2)
    return float(np.sum(changes[1:] * changes[:-1]) / total) if total > 1e-9 * powers.sum() else 1.0
