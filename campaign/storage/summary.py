"""One point's values in the cube, gathered from its rows a batch at a time."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from campaign.layout import Point
from campaign.rows import Rows
from campaign.statistics.intervals import Sums, estimate
from campaign.statistics.metrics import RATES, metric
from campaign.storage.variables import BOOKKEEPING, is_hidden


class Summary:
    """Sums one point's rows into the values of its cells in the cube."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self.confusion: NDArray[np.float64] | None = None
        self.columns: dict[str, None] = {}
        """The names in its rows, in order."""
        self.totals: dict[str, float] = defaultdict(float)
        self.notes: dict[str, NDArray] = defaultdict(lambda: np.zeros(2))
        self.warm_notes: dict[str, NDArray] = defaultdict(lambda: np.zeros(2))
        """The sum and the number of each hidden column's values."""
        self.positions: dict[tuple[str, int], Sums] = defaultdict(Sums)
        """By rate, and by position in the sequence."""
        self._sums: dict[str, Sums] = defaultdict(Sums)

    def add(self, rows: Rows) -> None:
        shown = [name for name in rows.columns if not is_hidden(name)]
        self.columns |= dict.fromkeys(shown)
        self._add_hidden(rows)
        rates = [name for name, rate in RATES.items() if rate.part in rows.columns]
        for name in (*rates, *(name for name in shown if name not in BOOKKEEPING)):
            self._sums[name] = self._sums[name].plus(
                metric(name, rows.columns), rows, self.point.bits_vary
            )
        warm = rows.column("first_in_process") != 1
        for name, values in {
            "slots": np.ones(len(rows)),
            "bits": rows.columns["bits"],
            "bit_errors": rows.columns["bit_errors"],
            "drawn_slots": rows.drawn,
            "weight": rows.weights,
            "weight_squares": rows.weights**2,
            "seconds": rows.column("seconds"),
            "warm_seconds": rows.column("seconds")[warm],
            "warm_slots": warm,
        }.items():
            self.totals[name] += float(values.sum())
        if rows.confusion is not None:
            before = 0 if self.confusion is None else self.confusion
            self.confusion = before + np.tensordot(rows.weights, rows.confusion, axes=1)

    def _add_hidden(self, rows: Rows) -> None:
        warm = rows.column("first_in_process") != 1
        for name in (name for name in rows.columns if name.startswith("#")):
            known = np.isfinite(values := rows.columns[name])
            self.notes[name] += values[known].sum(), known.sum()
            self.warm_notes[name] += values[known & warm].sum(), (known & warm).sum()
        for rate in (RATES[name] for name in ("ber", "bler", "channel_nmse")):
            for part in (name for name in rows.columns if name.startswith(f"{rate.part}@")):
                position = part.partition("@")[2]
                own = replace(rate, part=part, whole=f"{rate.whole}@{position}")
                key = rate.name, int(position)
                self.positions[key] = self.positions[key].plus(own, rows, bits_vary=True)

    def mean_note(self, name: str) -> float:
        """The mean of a hidden column, if possible without the first slot of each process."""
        total, count = self.warm_notes[name] if self.warm_notes[name][1] else self.notes[name]
        return total / count if count else np.nan

    def errored_slots(self, watched: str) -> int:
        return self._sums[watched].errored if watched in self._sums else 0

    def rates(self) -> dict[str, float]:
        """Each rate with its limits, and the mean of each diagnostic."""
        values: dict[str, float] = {}
        for name, sums in self._sums.items():
            measure = metric(name, self.columns)
            if measure.whole or name in self.point.metrics:
                names = (name, f"{name}_low", f"{name}_high")
                values |= dict(zip(names, estimate(measure, sums), strict=True))
            else:
                values[name] = sums.value
        return values

    @property
    def seconds_per_slot(self) -> float:
        totals = self.totals
        if totals["warm_slots"]:
            return totals["warm_seconds"] / totals["warm_slots"]
        return totals["seconds"] / totals["slots"] if totals["slots"] else np.nan

    @property
    def effective_slots(self) -> float:
        """Kish's effective sample size."""
        return self.totals["weight"] ** 2 / (self.totals["weight_squares"] or np.nan)
