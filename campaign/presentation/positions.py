"""Lays out the rates at each position of a sequence for a figure: a learning curve."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from campaign.analysis.cube_view import CubeView
from campaign.errors import InputError
from campaign.grid import Axis, Grid
from campaign.statistics.intervals import ENOUGH_ERRORED_SLOTS
from campaign.statistics.metrics import Metric

NAMES = ("position", "position_in_sequence")
"""Of the dimension. It has the second where a swept setting has the first."""


def rates_by_position(result: CubeView) -> list[str]:
    """Return the rates that the result has at each position."""
    known = (name for name in result.metrics if name in result.positions)
    return [name for name in known if result.positions[name].notnull().any()]


def along_sequence(
    result: CubeView, metric: Metric, thin: NDArray, where: Mapping[str, Any]
) -> tuple[Grid, NDArray]:
    """Return the grid with the position as its last axis, and on it value, low, high and thin.

    The curves of a search have no SNR in common. Unless `where` names one, each curve is shown at
    its own best-measured SNR.
    """
    if not (known := rates_by_position(result)):
        raise InputError("this campaign has no sequences. Add 'sequence: {slots: 10}' to its link.")
    if metric.name not in known:
        raise InputError(f"there is no {metric.name} by position. Plot {' or '.join(known)}.")
    group, slots = result.positions, result.cube["slots"].values
    rates = [group[metric.name + end].values for end in ("", "_low", "_high")]
    few = np.broadcast_to(thin[..., None] > 0, rates[0].shape)
    if metric.name == "bler":  # A position has only its own share of the errors.
        few = few | (rates[0] * slots[..., None] < ENOUGH_ERRORED_SLOTS)
    data, (*axes, snr) = np.array([*rates, few]), result.grid.axes
    if result.searched and snr.name not in where:
        data = np.take_along_axis(data, slots.argmax(axis=-1)[None, ..., None, None], axis=-2)
        snr = Axis(snr.name, ("near each curve's crossing",))
    name = str(group[metric.name].dims[-1])
    return Grid((*axes, snr, Axis(name, tuple(group[name].values.tolist())))), data
