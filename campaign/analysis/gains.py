"""Each receiver's gain in dB over a baseline, for every condition or swept value."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from campaign.analysis.cube_view import CubeView
from campaign.analysis.queries import EXTEND, crossing_of, gain_of
from campaign.analysis.stored_settings import has_own_kind
from campaign.analysis.tables import RateTable
from campaign.claims.claim import Claim
from campaign.errors import InputError
from campaign.grid import Cell, Grid
from campaign.manifest.parser import parse
from campaign.statistics.intervals import Estimate
from campaign.statistics.metrics import Metric
from campaign.statistics.series import UNKNOWN
from receivers.kinds import RECEIVERS

FOUND, NEVER = "found", "never reaches"
_WORDS = {
    "never": NEVER,
    "always": "passed at every SNR",
    "budget": "out of slots",
    "unmeasured": "no such rate",
}
_USUAL_LEVELS = {"bler": 0.1, "ber": 0.01}


@dataclass(frozen=True)
class Gain:
    """One curve against the baseline's curve with the same swept values."""

    curve: Cell
    gain: Estimate
    snr: Estimate
    status: str
    baseline_snr: Estimate
    baseline_status: str

    @property
    def joint_status(self) -> str:
        """`found`, or what is amiss with either curve."""
        own, baseline = self.status, self.baseline_status
        if own == baseline:
            return own.replace(NEVER, "neither reaches")
        theirs = f"baseline {baseline}" * (baseline != FOUND)
        return "; ".join(filter(None, [own * (own != FOUND), theirs]))


@dataclass(frozen=True)
class Gains:
    """The gains of all other receivers over one, at one level."""

    grid: Grid
    baseline: int
    metric: str
    level: float
    rows: list[Gain]

    @classmethod
    def of(
        cls, result: CubeView, over: object, metric: Metric, rate: float, where: Mapping[str, Any]
    ) -> "Gains":
        if result.grid.shape[0] < 2:
            raise InputError("a gain needs two receivers. For one, snr_at gives the SNR it needs.")
        baseline = result.grid.axes[0].locate(default_baseline(result) if over is None else over)
        needs, rows = cache(lambda curve: required(result, curve, metric, rate)), []
        for curve in (each for each in curves_in(result, where) if each[0] != baseline):
            rival = (baseline, *curve[1:])
            gain = gain_of(result, curve, rival, metric, rate)
            rows.append(Gain(curve, gain, *needs(curve), *needs(rival)))
        return cls(result.grid, baseline, metric.name, rate, rows)

    @classmethod
    def leading(cls, result: CubeView) -> "Gains | None":
        """Return those that lead the output of a search or a suite. Other campaigns have none."""
        if result.grid.shape[0] < 2 or (level := leading_level(result)) is None:
            return None
        found = cls.of(result, None, *level, {})
        return found if found.rows else None

    @property
    def over(self) -> str:
        return self.grid.axes[0].text(self.baseline)

    def table(self) -> RateTable:
        """Return a row for each curve. `attrs` has `over`, the `metric` and its `target`."""
        *axes, snr = self.grid.axes
        numbers = ["gain_db", "gain_low", "gain_high", snr.name, f"baseline_{snr.name}"]
        rows = [
            [
                *(axis.values[at] for axis, at in zip(axes, each.curve, strict=True)),
                *(*each.gain, each.snr.value, each.baseline_snr.value, each.joint_status),
            ]
            for each in self.rows
        ]
        table = RateTable(rows, columns=[*(axis.name for axis in axes), *numbers, "status"])
        table.coordinates, table.decibels = self.grid.dims[:-1], numbers
        table.attrs = {"over": self.over, "metric": self.metric, "target": self.level}
        table.attrs["units"] = {axis.name: axis.units for axis in axes if axis.units}
        return table


def leading_gains(result: CubeView) -> RateTable | None:
    """Return the table of `Gains.leading`, if the campaign has one."""
    found = Gains.leading(result)
    return found.table() if found else None


def curves_in(result: CubeView, where: Mapping[str, Any]) -> list[Cell]:
    """Return the curves in `where` that the campaign ran."""
    if any(result.grid.position(name) == len(result.grid.axes) - 1 for name in where):
        raise InputError("a crossing rests on all SNRs of its curve, so none can be selected.")
    listed = {k: list(v) if isinstance(v, tuple) else v for k, v in where.items()}
    curves = (cell[:-1] for cell in result.grid.cells(listed) if not cell[-1])
    return [curve for curve in curves if _ran(result, curve)]


def required(result: CubeView, curve: Cell, metric: Metric, rate: float) -> tuple[Estimate, str]:
    """Return the SNR at which a curve reaches `rate`, and `found` or what is amiss, in words."""
    if not _ran(result, curve):
        return UNKNOWN, "not measured"
    found, status = crossing_of(result, curve, metric, rate)
    status = status.replace(f"{EXTEND} above", f"{NEVER} up to")
    return found, _WORDS.get(status, status.replace(f"{EXTEND} below", "passed already at"))


def _ran(result: CubeView, curve: Cell) -> bool:
    cube = result.cube
    return bool(cube["slots"].values[curve].any() or "failed" in cube["status"].values[curve])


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
    owner = (result.owner((0,) * (len(result.grid.axes) - 1)) or (result,))[0]
    entries = (parse(owner.cube.attrs.get("manifest", ""), owner.name)[0] or {}).get(
        "receivers", {}
    )

    def rank(label: str) -> tuple[bool, bool]:
        entry = entries.get(label) or {}
        entry = entry if isinstance(entry, Mapping) else {"kind": entry}
        csi = entry.get("csi")
        classical = not has_own_kind(entry) and entry.get("kind") in RECEIVERS.core
        return not classical, (csi.get("kind") if isinstance(csi, Mapping) else csi) == "perfect"

    return str(min(labels, key=rank))


def _claims(result: CubeView) -> list[Claim]:
    return [Claim(**stated) for stated in result.stored("claims", [])]
