"""What the cube makes of the rows' hidden columns: costs, rates by position, and slips."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from campaign.layout import CampaignLayout
from campaign.statistics.intervals import estimate
from campaign.statistics.metrics import RATES
from campaign.storage.summary import Summary
from campaign.storage.variables import CPU_SECONDS, OPERATIONS, PARAMETERS

_COSTS = {
    CPU_SECONDS: "processor time of detecting one slot, without decoding",
    PARAMETERS: "real parameters of the receiver's torch modules",
    OPERATIONS: "real floating-point operations of detecting one slot",
}


def cost_group(layout: CampaignLayout, summaries: Sequence[Summary]) -> xr.Dataset:
    """Return each cost over the grid. It is NaN where it is not known."""
    variables = {}
    for column, about in _COSTS.items():
        by_point = np.array([*(each.mean_note(column) for each in summaries), np.nan])
        variables[column[1:]] = layout.grid.dims, by_point[layout.point_at], {"long_name": about}
    return xr.Dataset(variables)


def positions_group(layout: CampaignLayout, summaries: Sequence[Summary]) -> xr.Dataset | None:
    """Return each rate with its interval, over the grid and the `position`. The sequences are the
    sample at each position."""
    keys = sorted({key for each in summaries for key in each.positions})
    if not keys:
        return None
    length, variables = 1 + max(position for _, position in keys), {}
    axis = "position" if "position" not in layout.grid.dims else "position_in_sequence"
    for name in dict.fromkeys(name for name, _ in keys):
        values = np.full((len(summaries) + 1, length, 3), np.nan)
        for point, summary in enumerate(summaries):
            for position in (at for own, at in summary.positions if own == name):
                values[point, position] = estimate(RATES[name], summary.positions[name, position])
        for at, end in enumerate(("", "_low", "_high")):
            variables[name + end] = (*layout.grid.dims, axis), values[layout.point_at][..., at]
    return xr.Dataset(variables, {axis: np.arange(length)})


def slips_found(layout: CampaignLayout, summaries: Sequence[Summary]) -> list[str]:
    """Say what is wrong with each user's receiver, as its point that shows the most does."""
    found = []
    for label, points in zip(layout.grid.axes[0].values, layout.point_at, strict=True):
        own = (summaries[point].notes for point in np.unique(points[points >= 0]))
        judged = [notes for notes in own if any(name.startswith("#slip") for name in notes)]
        messages = max(map(_slips, judged), key=len, default=[])
        found += [f"The receiver '{label}' has a slip. {message}" for message in messages]
    return found


def _slips(notes: Mapping[str, NDArray]) -> list[str]:
    from receivers.harness.slips import slip_messages

    means = {name: total / max(count, 1) for name, (total, count) in notes.items()}
    return slip_messages(means, {name: count for name, (_, count) in notes.items()})
