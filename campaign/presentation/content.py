"""What the terminal, the notebook and the report all say about a result, as plain text."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from campaign.analysis.cube_view import CubeView
from campaign.analysis.errata import errata
from campaign.analysis.failing_baselines import failing_baselines
from campaign.analysis.queries import estimates, snr_at
from campaign.analysis.words import coordinate, duration, metric_name, number, rate
from campaign.grid import Cell
from campaign.presentation import searches
from campaign.statistics.intervals import ENOUGH_ERRORED_SLOTS
from campaign.statistics.metrics import RATES, TRANSPORT_RATES
from campaign.storage.folder import Folder
from campaign.storage.live import run_state

THIN = f"* thin evidence: fewer than {ENOUGH_ERRORED_SLOTS} slots with an error. Trust it less."
_MORE_SLOTS = {"drawn_slots": "drawn", "control_slots": "control"}
REQUIRED_THROUGHPUT = 0.7
"""The share at which the conformance tests of TS 38.104 state their SNR."""
LEAST_EFFECTIVE_SHARE = 0.1
"""Importance weights are too uneven where the effective slots are a smaller share of all."""
LARGEST_SLOT_SHARE = 0.25
"""They are too, where one weighted slot holds more of the errors of many."""


@dataclass(frozen=True)
class TextTable:
    """A table. Its first column names the row, and is empty where it repeats the row above."""

    title: str
    header: list[str]
    rows: list[list[str]]

    @property
    def has_thin(self) -> bool:
        return any(text.endswith("*") for row in self.rows for text in row[2:])


def headline(result: CubeView) -> str:
    """`12 points, 3,072 slots: 9 converged, 3 budget`."""
    points, first = np.unique(result.cube["point"].values, return_index=True)
    first = first[points >= 0]
    counted_by = Counter(result.cube["status"].values.ravel()[first].tolist())
    slots = result.cube["slots"].values.ravel()[first].sum()
    sampling = (
        f" by {result.cube.attrs['sampling']} sampling" if "drawn_slots" in result.cube else ""
    )
    statuses = ", ".join(f"{count} {status}" for status, count in counted_by.most_common())
    return f"{counted(len(first), 'point')}, {counted(slots, 'slot')}{sampling}: {statuses}"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun: `1 slot`, `2,048 slots`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def main_metrics(result: CubeView) -> list[str]:
    """The searched and watched rates, the others that judge a link, and those that claims name."""
    claimed = [claim.get("metric", "ber") for claim in result.stored("claims", [])]
    names = [
        *result.stored("find", {}).get("find", ()),
        result.stop.metric,
        *(name for name in TRANSPORT_RATES if RATES[name].part in result.per_slot),
        "ber",
        "bler",
        "coded_ber",
        "channel_nmse",
        *claimed,
    ]
    names += result.stored("metrics", [])
    return [name for name in dict.fromkeys(names) if name in result.metrics]


def rates(result: CubeView, metric: str) -> TextTable:
    """A metric with its interval, a row for each cell, in a block for each receiver."""
    cube, grid, found = result.cube, result.grid, estimates(result, metric)
    values, lows, highs, thin = (found[name].values for name in ("value", "low", "high", "thin"))
    is_main = metric == result.stop.metric
    header = ["receiver", "", metric_name(metric), "95 % interval", "slots"]
    counts = {name: title for name, title in _MORE_SLOTS.items() if name in cube}
    header += [*counts.values(), "status"] if is_main else []
    swept = [at for at in range(1, len(grid.axes) - 1) if grid.shape[at] > 1]
    along = swept.pop() if swept and grid.shape[-1] == 1 else len(grid.axes) - 1
    header[1] = metric_name(grid.axes[along].name)
    rows, previous = [], None
    for cell in grid.cells():
        if cube["point"].values[cell] < 0 or (not is_main and np.isnan(values[cell])):
            continue
        name = ", ".join(coordinate(grid.axes[at], cell[at]) for at in (0, *swept))
        if metric in RATES and metric != "throughput":
            value, low, high = (rate(each[cell]) for each in (values, lows, highs))
        else:
            value, low, high = (number(each[cell]) for each in (values, lows, highs))
        row = [name if name != previous else "", grid.axes[along].text(cell[along])]
        row.append(value + ("*" if thin[cell] and metric in RATES else ""))
        row += ["" if np.isnan(highs[cell]) else f"{low} to {high}"]
        row += [f"{cube['slots'].values[cell]:,}"]
        if is_main:
            row += [f"{n:,}" if (n := cube[name].values[cell]) else "" for name in counts]
            row += [str(cube["status"].values[cell]).replace("below_min_rate", "below min")]
        rows.append(row)
        previous = name
    return TextTable(metric_name(metric), header, rows)


def crossings(result: CubeView) -> TextTable:
    """What `find` found. With given SNRs, it has rows only for a link with transport blocks."""
    if result.searched or RATES["throughput"].part not in result.per_slot:
        return TextTable("Crossings", searches.header(result), searches.rows(result))
    found, axes = snr_at(result, RATES["throughput"], REQUIRED_THROUGHPUT), result.grid.axes
    rows = []
    for place in np.ndindex(found["snr_db"].shape if len(axes[-1].values) > 1 else 0):
        named = [at for at in range(len(place)) if not at or len(axes[at].values) > 1]
        value, low, high = (float(found[name].values[place]) for name in ("snr_db", "low", "high"))
        row = [", ".join(coordinate(axes[at], place[at]) for at in named)]
        limits = f"{number(low, '.2f')} to {number(high, '.2f')}"
        rows.append(row + (["not crossed", ""] if np.isnan(value) else [f"{value:.2f} dB", limits]))
    title = f"{metric_name(axes[-1].name)} at {100 * REQUIRED_THROUGHPUT:g} % throughput"
    return TextTable("Crossings", ["receiver", title, "95 % interval"], rows)


def grounds(claim: Any) -> str:
    """Word the evidence in a row of the table of claims."""
    tests = claim.holding + claim.failing + claim.undecided
    if not tests:
        return claim.evidence
    text = f"{claim.evidence} on {counted(claim.slots, 'slot')}"
    if tests == 1:
        return text
    counted_by = f"{claim.holding} of {tests} comparisons hold"
    counted_by += f", {claim.failing} fail{'s' * (claim.failing == 1)}" if claim.failing else ""
    return f"{counted_by}. Weakest ({claim.where}): {text}"


def receiver_seconds(result: CubeView) -> dict[str, float]:
    """Each receiver's mean time a slot, over all its slots."""
    seconds, slots = result.cube["seconds_per_slot"].values, result.cube["slots"].values
    return {
        str(label): float(np.average(own[known], weights=counts[known]))
        for label, own, counts in zip(result.grid.axes[0].values, seconds, slots, strict=True)
        if (known := np.isfinite(own) & (counts > 0)).any()
    }


def stages(result: CubeView) -> TextTable:
    """Tabulate the core time by stage."""
    seconds = {name: time for name, time in result.stored("stage_seconds", {}).items() if time > 0}
    total = sum(seconds.values())
    rows = [[name, duration(time), f"{100 * time / total:.0f}%"] for name, time in seconds.items()]
    return TextTable("Core time per stage", ["stage", "time", "share"], rows)


def failures(result: CubeView) -> list[tuple[str, str, str]]:
    """Place, message and traceback. Points that failed with one message share an entry."""
    alike: dict[str, list[dict]] = {}
    for failure in result.failures:
        alike.setdefault(failure["message"], []).append(failure)
    entries = []
    for message, (first, *others) in alike.items():
        when = "while preparing" if first["slot"] is None else f"in slot {first['slot']}"
        more = f", and {counted(len(others), 'other point')} alike" if others else ""
        entries.append((f"{first['where']} failed {when}{more}", message, first["traceback"]))
    return entries


def unfinished(result: CubeView) -> bool:
    """Whether any point still lacks slots."""
    statuses = result.cube["status"].where(result.cube["point"] >= 0, "")
    return bool(statuses.isin(["partial", "pending"]).any())


def warnings(result: CubeView) -> list[str]:
    """What limits the trust in these numbers, beyond their intervals."""
    notes = errata(result)
    if unfinished(result):
        going = run_state(Folder.of(result.path)) is not None
        notes.append(
            "This campaign is still running, so these numbers will change. `campaign status` tells "
            "how far it is."
            if going
            else "This campaign is not finished. Run it again to resume."
        )
    if uneven := [cell for cell in result.grid.cells() if _uneven(result, cell)]:
        more = f" and {counted(len(uneven) - 1, 'other point')}" if len(uneven) > 1 else ""
        notes.append(
            f"The importance weights are too uneven to trust at {result.grid.describe(uneven[0])}"
            f"{more}: a few slots carry the estimate. Raise stop.min_slots, or use "
            "'sampling: plain'."
        )
    return notes + failing_baselines(result) + searches.warnings(result) + version_warnings(result)


def version_warnings(result: CubeView) -> list[str]:
    """Say so if some rows were measured by other code or libraries than those of the latest run."""
    latest, points = result.stored("versions", {}), set()
    differing: dict[str, str] = {}
    for entry in result.stored("measured_by", []):
        if entry["versions"] != latest:
            points.update(entry["points"])
            differing |= {k: v for k, v in entry["versions"].items() if latest.get(k) != v}
    named = ", ".join(f"{name} {version}" for name, version in differing.items())
    return [
        f"The slots of {counted(len(points), 'point')} were measured with other code ({named}), "
        "and are reused because no revision says that their results differ. If you have edited "
        "that code, measure them anew with --fresh LABEL."
    ] * bool(points)


def _uneven(result: CubeView, cell: Cell) -> bool:
    if "weight" not in result.per_slot:
        return False
    series = result.series(cell, RATES[result.stop.metric])
    weights, sums = series.rows.weights, series.sums
    if not sums.slots:
        return False
    heaviest = weights[np.argmax(series.metric.terms(series.rows, series.bits_vary)[0])]
    return weights.sum() ** 2 / (weights @ weights) < LEAST_EFFECTIVE_SHARE * sums.slots or (
        sums.errored >= ENOUGH_ERRORED_SLOTS
        and sums.largest_part > LARGEST_SLOT_SHARE * sums.part
        and heaviest > 2 * weights.min()
    )
