"""Each receiver's gain in dB over a baseline, for every condition or swept value."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from campaign.analysis.cube_view import CubeView
from campaign.analysis.queries import EXTEND, crossing_of, gain_of, target_rate
from campaign.analysis.stored_settings import StoredManifest, has_own_kind
from campaign.analysis.tables import RateTable
from campaign.claims.claim import Claim
from campaign.errors import InputError
from campaign.grid import Cell
from campaign.statistics.metrics import Metric
from receivers.kinds import RECEIVERS

FOUND, NEVER = "found", "never reaches"
_WORDS = {
    "never": NEVER,
    "always": "passed at every SNR",
    "budget": "out of slots",
    "unmeasured": "no such rate",
}
_USUAL_LEVELS = {"bler": 0.1, "ber": 0.01}


def gains(
    result: CubeView,
    over: object,
    metric: Metric,
    target: object,
    where: Mapping[str, Any] | None = None,
) -> RateTable:
    """Return a row for each curve other than the baseline's. `attrs` has the baseline as `over`,
    the `metric` and its `target`."""
    *axes, snr = result.grid.axes
    rate, baseline = target_rate(metric, target), axes[0].locate(over)
    if len(axes[0].values) < 2:
        raise InputError("a gain needs two receivers. For one, snr_at gives the SNR that it needs.")
    numbers = ["gain_db", "gain_low", "gain_high", snr.name, f"baseline_{snr.name}"]
    rows = []
    for curve in (each for each in curves_in(result, where or {}) if each[0] != baseline):
        rival = (baseline, *curve[1:])
        (ours, own), (theirs, other) = (
            required(result, each, metric, rate) for each in (curve, rival)
        )
        named = [axis.values[at] for axis, at in zip(axes, curve, strict=True)]
        gain = gain_of(result, curve, rival, metric, rate)
        rows.append([*named, *gain, ours, theirs, _status(own, other)])
    table = RateTable(rows, columns=[*(axis.name for axis in axes), *numbers, "status"])
    table.coordinates, table.decibels = result.grid.dims[:-1], numbers
    table.attrs = {"over": axes[0].values[baseline], "metric": metric.name, "target": rate}
    table.attrs["units"] = {axis.name: axis.units for axis in axes if axis.units}
    return table


def curves_in(result: CubeView, where: Mapping[str, Any]) -> list[Cell]:
    """Return the curves in `where` that the campaign ran."""
    if any(result.grid.position(name) == len(result.grid.axes) - 1 for name in where):
        raise InputError("a crossing rests on all SNRs of its curve, so none can be selected.")
    listed = {k: list(v) if isinstance(v, tuple) else v for k, v in where.items()}
    curves = (cell[:-1] for cell in result.grid.cells(listed) if not cell[-1])
    return [curve for curve in curves if _ran(result, curve)]


def required(result: CubeView, curve: Cell, metric: Metric, rate: float) -> tuple[float, str]:
    """Return the SNR at which a curve reaches `rate`, and `found` or what is amiss, in words."""
    if not _ran(result, curve):
        return np.nan, "not measured"
    found, status = crossing_of(result, curve, metric, rate)
    status = status.replace(f"{EXTEND} above", f"{NEVER} up to")
    return found.value, _WORDS.get(status, status.replace(f"{EXTEND} below", "passed already at"))


def _ran(result: CubeView, curve: Cell) -> bool:
    cube = result.cube
    return bool(cube["slots"].values[curve].any() or "failed" in cube["status"].values[curve])


def _status(own: str, baseline: str) -> str:
    if own == baseline:
        return own.replace(NEVER, "neither reaches")
    theirs = f"baseline {baseline}" * (baseline != FOUND)
    return "; ".join(filter(None, [own * (own != FOUND), theirs]))


def leading_gains(result: CubeView) -> RateTable | None:
    """Return the gains that lead the output of a search or a suite. Other campaigns have none."""
    level = leading_level(result)
    if level is None or result.grid.shape[0] < 2:
        return None
    table = gains(result, default_baseline(result), *level)
    return table if len(table) else None


def leading_level(result: CubeView) -> tuple[Metric, float] | None:
    """Return the first level of a search. A suite on given SNRs has that of its first claim of a
    gain, or else a BLER of 0.1, or without a code a BER of 0.01."""
    levels = [
        (name, np.ravel(at)[0]) for name, at in result.stored("find", {}).get("find", {}).items()
    ]
    if result.suite and result.grid.shape[-1] > 1:
        levels += [(each.metric, each.at) for each in _claims(result) if each.at is not None]
        levels += _USUAL_LEVELS.items()
    known = ((result.metric(name), float(at)) for name, at in levels if name in result.metrics)
    return next(known, None)


def default_baseline(result: CubeView) -> str:
    """Return the first receiver that a claim beats. Failing that, the first classical receiver
    that estimates the channel, the first classical one, or the first of all."""
    labels = result.grid.axes[0].values
    rivals = (rival.get("receiver") for claim in _claims(result) for rival in claim.rivals)
    if beaten := next((each for each in rivals if each in labels), None):
        return str(beaten)
    if "manifest" not in result.cube.attrs:
        return labels[0]
    entries = StoredManifest(result.cube.attrs["manifest"], result.name).data["receivers"]

    def rank(label: str) -> tuple[bool, bool]:
        entry = entries.get(label) or {}
        entry = entry if isinstance(entry, Mapping) else {"kind": entry}
        csi = entry.get("csi")
        classical = not has_own_kind(entry) and entry.get("kind") in RECEIVERS.core
        return not classical, (csi.get("kind") if isinstance(csi, Mapping) else csi) == "perfect"

    return str(min(labels, key=rank))


def _claims(result: CubeView) -> list[Claim]:
    return [Claim(**stated) for stated in result.stored("claims", [])]
