"""What the terminal, the notebook and the report all say about a result, as plain text."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from campaign.analysis.costs import COSTS, by_receiver
from campaign.analysis.cube_view import CubeView
from campaign.analysis.errata import errata
from campaign.analysis.failing_baselines import failing_baselines
from campaign.analysis.gains import FOUND, Gains
from campaign.analysis.queries import estimates, snr_at
from campaign.analysis.stored_settings import StoredManifest
from campaign.analysis.words import (
    amount,
    coordinate,
    duration,
    level_name,
    metric_name,
    number,
    rate,
)
from campaign.grid import Cell
from campaign.manifest.suites import SUITES
from campaign.presentation import searches
from campaign.statistics.find.line import half_width
from campaign.statistics.intervals import ENOUGH_ERRORED_SLOTS
from campaign.statistics.metrics import RATES, TRANSPORT_RATES
from campaign.statistics.series import UNKNOWN
from campaign.storage.folder import Folder
from campaign.storage.live import run_state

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
    return f"{counted(len(first), 'point')}, {counted(slots, result.sample)}{sampling}: {statuses}"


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
    known = [name for name in dict.fromkeys(names) if name in result.metrics]
    if result.cube["ber"].isnull().all() and "bler" in known:  # All receivers decode by themselves.
        known.remove("ber")
    return known


def main_rate(result: CubeView) -> str:
    """The rate whose table has the status of each point."""
    main = main_metrics(result)
    return result.stop.metric if result.stop.metric in main or "bler" not in main else "bler"


def rates(result: CubeView, metric: str) -> TextTable:
    """A metric with its interval, a row for each cell, in a block for each receiver."""
    cube, grid, found = result.cube, result.grid, estimates(result, metric)
    values, lows, highs, few = (found[name].values for name in ("value", "low", "high", "thin"))
    is_main = metric == main_rate(result)
    header = ["receiver", "", metric_name(metric), "95 % interval", f"{result.sample}s"]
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
        row.append(value + ("*" if few[cell] and metric in RATES else ""))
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


def gains(result: CubeView) -> TextTable:
    """The gains that lead a search or a suite: the baseline's block, then each receiver's."""
    if (found := Gains.leading(result)) is None:
        return TextTable("", [], [])
    entries = {
        (found.baseline, *each.curve[1:]): (each.baseline_snr, UNKNOWN, each.baseline_status)
        for each in sorted(found.rows, key=lambda each: each.curve[1:])
    }
    entries |= {each.curve: (each.snr, each.gain, each.joint_status) for each in found.rows}
    swept = [at for at in range(1, len(result.grid.axes) - 1) if result.grid.shape[at] > 1]
    rows, previous = [], None
    for curve, (snr, gain, status) in entries.items():
        label, previous = result.grid.axes[0].text(curve[0]) * (curve[0] != previous), curve[0]
        value, low, high = (number(each, "+z.2f") for each in gain)
        needs = f"{snr.value:z.2f} ± {number(half_width(snr), '.2f')}"
        place = ", ".join(result.grid.axes[at].text(curve[at]) for at in swept)
        row = [label, place, "–" if np.isnan(snr.value) else needs]
        row += ["", ""] if np.isnan(gain.value) else [value, f"{low} to {high}"]
        rows.append([*row, status * (status != FOUND)])
    header = ["receiver", ", ".join(result.grid.dims[at] for at in swept)]
    header += [metric_name(result.grid.dims[-1]), "gain", "95 % interval", ""]
    title = f"Gains over {found.over} at {level_name(found.metric, found.level)}, in dB"
    used = [at for at, column in enumerate(zip(*rows, strict=True)) if any(column)]
    return TextTable(title, [header[at] for at in used], [[row[at] for at in used] for row in rows])


def thin(result: CubeView) -> str:
    """Explain the star beside a rate."""
    few = f"fewer than {ENOUGH_ERRORED_SLOTS} {result.sample}s with an error"
    return f"* thin evidence: {few}. Trust it less."


def grounds(claim: Any, sample: str) -> str:
    """Word the evidence in a row of the table of claims."""
    tests = claim.holding + claim.failing + claim.undecided
    if not tests:
        return claim.evidence
    text = f"{claim.evidence} on {counted(claim.slots, sample)}"
    if tests == 1:
        return text
    counted_by = f"{claim.holding} of {tests} comparisons hold"
    counted_by += f", {claim.failing} fail{'s' * (claim.failing == 1)}" if claim.failing else ""
    return f"{counted_by}. Weakest ({claim.where}): {text}"


def costs(result: CubeView) -> TextTable:
    """Tabulate each receiver's mean costs. Older results have only the time with decoding."""
    columns = {}
    for name, title in COSTS.items():
        if name in result.cost and (means := by_receiver(result, result.cost[name].values)):
            written = duration if name == "cpu_seconds" else amount
            columns[title] = {label: written(mean) for label, mean in means.items()}
    if not columns:
        means = by_receiver(result, result.cube["seconds_per_slot"].values)
        columns["time a slot"] = {label: duration(mean) for label, mean in means.items()}
    labels = (
        each for each in result.grid.axes[0].values if any(each in c for c in columns.values())
    )
    rows = [[label, *(each.get(label, "–") for each in columns.values())] for label in labels]
    return TextTable("Cost", ["receiver", *columns], rows)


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
    notes = [*result.stored("slips", []), *errata(result), *_partial_suite(result)]
    notes += _without_ber(result)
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


def _without_ber(result: CubeView) -> list[str]:
    cube, others = result.cube, result.grid.dims[1:]
    blind = ((cube["slots"] > 0) & (cube["bits"] == 0) & (cube["status"] != "failed")).any(others)
    if result.stop.metric != "ber" or not blind.any():
        return []
    return [
        f"'{label}' gives only decoded bits, so it has no BER before decoding to stop on or to "
        "search for. Use 'stop: {metric: bler}'."
        for label in cube["receiver"].values[blind.values]
    ]


def _partial_suite(result: CubeView) -> list[str]:
    if not result.suite or "manifest" not in result.cube.attrs:
        return []
    name = StoredManifest(result.cube.attrs["manifest"], result.name).data["suite"]
    lacking = [each for each in SUITES.get(name, ()) if each not in result.grid.axes[1].values]
    return [f"This is only a part of {name}: it leaves out {', '.join(lacking)}."] * bool(lacking)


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
