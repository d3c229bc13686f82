"""Finds where a shipped receiver fails, so that a gain over it says little."""

import itertools
from collections.abc import Iterator

import numpy as np

from campaign.analysis.cube_view import CubeView
from campaign.analysis.stored_settings import StoredManifest, has_own_kind
from campaign.grid import Cell
from campaign.statistics.metrics import RATES
from campaign.statistics.paired import ratio
from receivers.harness.trial import ERROR_OVER_STATED

_ALPHA = 0.001
_RISE = 1.5
"""A rate must surely grow by this factor. An estimator may lose a little on its error floor."""
_OVERCONFIDENT = 10.0
_MOST_NAMED = 6


def failing_baselines(result: CubeView) -> list[str]:
    """Return a warning for each way in which shipped receivers of the result fail."""
    found: dict[str, list[str]] = {}
    for curve in np.ndindex(result.grid.shape[:-1]):
        faults = [*_rises(result, curve), *_overconfidence(result, curve)]
        if faults and _is_shipped(result, curve):
            for fault, cell in faults:
                found.setdefault(fault, []).append(result.grid.describe(cell))
    return [
        f"Gains over {'; '.join(places[:_MOST_NAMED])}"
        f"{f'; and {len(places) - _MOST_NAMED} more' * (len(places) > _MOST_NAMED)} are not to be "
        f"trusted from that SNR on: {fault}. Compare with a stronger baseline there, such as "
        "'csi: taps-dd'."
        for fault, places in found.items()
    ]


def _is_shipped(result: CubeView, curve: Cell) -> bool:
    owner, place = result.owner(curve) or (result, curve)
    try:
        manifest = StoredManifest(owner.cube.attrs["manifest"], owner.name)
        return not has_own_kind(manifest.settings(place).receiver)
    except KeyError:  # No manifest states this curve.
        return False


def _measured(result: CubeView, curve: Cell) -> list[Cell]:
    snrs, slots = result.grid.axes[-1].values, result.cube["slots"].values[curve]
    return [(*curve, at) for at in sorted(np.flatnonzero(slots).tolist(), key=lambda at: snrs[at])]


def _rises(result: CubeView, curve: Cell) -> Iterator[tuple[str, Cell]]:
    for name, title in (("bler", "BLER"), ("ber", "BER"), ("channel_nmse", "channel's NMSE")):
        if name not in result.cube:
            continue
        rates = result.cube[name].values
        for low, high in itertools.combinations(_measured(result, curve), 2):
            if rates[high] > _RISE * rates[low]:
                later, earlier = (result.series(cell, RATES[name]) for cell in (high, low))
                if ratio(later, earlier, _ALPHA).low > _RISE:
                    yield f"the {title} rises with the SNR", high
                    return


def _overconfidence(result: CubeView, curve: Cell) -> Iterator[tuple[str, Cell]]:
    if ERROR_OVER_STATED in result.cube:
        ratios, rates = result.cube[ERROR_OVER_STATED].values, result.cube["ber"].values
        for cell in _measured(result, curve):
            if ratios[cell] > _OVERCONFIDENT and rates[cell] > 0:
                yield f"the error is over {_OVERCONFIDENT:g} times what the receiver assumes", cell
                return
