"""What MLflow should hold for each curve of a result: a receiver at one place of the sweep."""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from campaign.analysis.queries import snr_at
from campaign.layout import FILE_DIGESTS, CampaignLayout
from campaign.result.result import Result
from receivers.preparation import Statistic

STEPS_PER_DB = 100
TARGETS = {"ber": (1, 2, 3, 4), "coded_ber": (3, 5), "bler": (1, 2)}
"""The negative powers of ten at which the summary gives the SNR."""
_MOST_FILES = 16
"""Their names and digests must fit into one tag."""
_FINAL = ("converged", "below_min_rate", "budget", "searched")
_BOOKKEEPING = ("point", "first_row", "status")

Values = list[tuple[str, int, float]]
"""Metrics: name, step and value."""


@dataclass(frozen=True, kw_only=True)
class RunContent:
    """The name, parameters and metrics of the MLflow run of one curve."""

    name: str
    parameters: dict[str, str]
    parts: list[Values]
    """The weight statistics, the summary, then each SNR. A part is empty until it is final."""
    preparation: str | None
    checkpoints: dict[str, str]
    """The digests of the data files that the receiver reads, by their setting or name."""
    statuses: Counter[str]
    slots: int
    failures: list[str]

    def digest(self, mask: int) -> str:
        """Of the parameters, and of the parts whose bit is set in `mask`."""
        parts = [sorted(part) for index, part in enumerate(self.parts) if mask >> index & 1]
        return digest([self.parameters, mask & 1 and self.preparation, parts])

    @property
    def mask(self) -> int:
        """A bit for each part that is final."""
        return sum(1 << index for index, part in enumerate(self.parts) if part)


def digest(content: object) -> str:
    """Hash JSON data, for a run's tags."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:20]


def progress(statuses: Counter[str]) -> str:
    """Word how many points have ended."""
    return f"{sum(statuses[each] for each in _FINAL)} of {statuses.total()} points"


def run_contents(
    result: Result,
    layout: CampaignLayout,
    statistics: dict[str, dict[str, Statistic]],
    inputs: Mapping[str, Mapping[str, str]],
) -> Iterator[RunContent]:
    """Yield the content of each curve's run. `statistics` are by the key of their preparation, and
    the `inputs` that the ledger has recorded by the key of a point or preparation."""
    layout = layout.with_only(np.unique(result.cube["point"].values).tolist())
    cube, grid = result.cube, layout.grid
    snr = grid.axes[-1]
    status = cube["status"].values
    numbers = {str(name): cube[name].values for name in cube.data_vars if name not in _BOOKKEEPING}
    crossings = _crossings(result, layout)
    failures = {each["point"]: each for each in json.loads(cube.attrs["failures"])}
    for cell, settings in zip(np.ndindex(grid.shape[:-1]), layout.parameters, strict=True):
        points = layout.point_at[cell]
        if not len(present := np.flatnonzero(points >= 0)):
            continue
        parts: list[Values] = [[] for _ in points]
        for at in present:
            if status[cell][at] in _FINAL:
                row = {snr.name: snr.values[at]} | {k: v[cell][at] for k, v in numbers.items()}
                parts[at] = _finite(row, round(STEPS_PER_DB * snr.values[at]))
        done = all(parts[at] for at in present)
        if layout.find:  # Other curves add SNRs to the axis, which must not shift this one's parts.
            parts = [parts[at] for at in present]
        slots = numbers["slots"][cell][present]
        summary: dict[str, float] = {}
        if done:
            seconds = numbers["seconds_per_slot"][cell][present]
            summary = {name: float(values[cell]) for name, values in crossings.items()}
            if (timed := np.isfinite(seconds)).any():
                mean = np.average(seconds[timed], weights=slots[timed])
                summary["summary/seconds_per_slot"] = float(mean)
        first = layout.points[points[present[0]]]
        preparation = first.preparation
        read = {**inputs.get(preparation or "", {}), **inputs.get(first.key, {})}
        swept = {axis.name: axis.text(at) for axis, at in zip(grid.axes, cell, strict=False)}
        parameters = {key: _text(value) for key, value in settings.items()}
        yield RunContent(
            name=f"{grid.describe(cell)} ({layout.name})",
            parameters=parameters | swept | {"campaign": layout.name},
            parts=[_weights(statistics.get(preparation or "", {})), _finite(summary, 0), *parts],
            preparation=preparation,
            checkpoints=_checkpoints(settings, read),
            statuses=Counter(map(str, status[cell][present])),
            slots=int(slots.sum()),
            failures=[
                f"{snr.name} {snr.text(at)}: {failures[points[at]]['message']}"
                for at in present.tolist()
                if points[at] in failures
            ],
        )


def _checkpoints(settings: Mapping[str, str], read: Mapping[str, str]) -> dict[str, str]:
    """The files that settings name, and the others that were read, but no folders or modules."""
    prefix = f"{FILE_DIGESTS}."
    named = {k.removeprefix(prefix): v for k, v in settings.items() if k.startswith(prefix)}
    others = (
        (name, state)
        for name, state in sorted(read.items())
        if len(state) == 64
        and PurePath(name).suffix not in ("", ".py")
        and state not in named.values()
    )
    return dict([*named.items(), *others][:_MOST_FILES])


def _crossings(result: Result, layout: CampaignLayout) -> dict[str, np.ndarray]:
    """The SNR at each searched or usual target, in the shape of the grid without its SNR."""
    *dims, snr = layout.grid.dims
    if layout.find:
        found = {
            f"summary/{snr}_at_{rate}_{_level_name(level)}": snr_at(
                result, result.metric(rate), level
            )
            for rate, level in layout.find.levels
            if rate in result.metrics
        }
        return {
            name + end: each[variable].values
            for name, each in found.items()
            for end, variable in (("", snr), ("_low", "low"), ("_high", "high"))
        }
    return {
        f"summary/{snr}_at_{rate}_1e-{power}": (
            snr_at(result, result.metric(rate), 10.0**-power)[snr].transpose(*dims).values
        )
        for rate, powers in TARGETS.items()
        if rate in result.cube
        for power in powers
    }


def _level_name(level: float) -> str:
    """`1e-1`, as in a campaign with given SNRs, or `0.7`."""
    power = round(-math.log10(level))
    return f"1e-{power}" if power > 0 and math.isclose(level, 10.0**-power) else f"{level:g}"


def _weights(statistics: dict[str, Statistic]) -> Values:
    """Numbers at step 0, and curves by their index. Of a map there is only its picture."""
    values: Values = []
    for name, statistic in statistics.items():
        if np.ndim(statistic.values) <= 1:
            for step, value in enumerate(np.atleast_1d(statistic.values)):
                values += _finite({f"weights/{name}": value}, step)
    return values


def _finite(values: dict[str, float], step: int) -> Values:
    return [(name, step, float(value)) for name, value in values.items() if math.isfinite(value)]


def _text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
