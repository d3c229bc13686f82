"""What detecting one slot costs each receiver."""

import numpy as np

from campaign.analysis.cube_view import CubeView
from campaign.grid import Cell

COSTS = {
    "cpu_seconds": "CPU time to detect a slot",
    "operations": "operations a slot",
    "parameters": "parameters",
}
"""The variables of `result.cost`, in words."""


def by_receiver(result: CubeView, values: np.ndarray) -> dict[str, float]:
    """Return each receiver's mean of `values` over all its slots, if it has any."""
    slots = result.cube["slots"].values
    return {
        str(label): float(np.average(own[known], weights=counts[known]))
        for label, own, counts in zip(result.grid.axes[0].values, values, slots, strict=True)
        if (known := np.isfinite(own) & (counts > 0)).any()
    }


def cost_near(result: CubeView, cost: str, curve: Cell, snr: float) -> float:
    """Return a curve's cost at the measured SNR nearest `snr`. A tree search's depends on it."""
    if cost not in result.cost:
        return np.nan
    values, snrs = result.cost[cost].values[curve], result.grid.axes[-1].values
    known = np.flatnonzero(np.isfinite(values) & (result.cube["slots"].values[curve] > 0))
    return float(values[min(known, key=lambda at: abs(snrs[at] - snr))]) if len(known) else np.nan
