"""The result that users hold: a stored cube, and the questions that it answers."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from campaign.analysis import export, gains, queries
from campaign.analysis.claim_table import claim_table
from campaign.analysis.cube_view import CubeView
from campaign.analysis.errata import errata
from campaign.analysis.findings import with_crossings
from campaign.analysis.rate_table import rate_table
from campaign.analysis.reading import read_result
from campaign.errors import InputError
from campaign.statistics.metrics import Metric
from campaign.storage.folder import Folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from campaign.replay import Replay

Location = str | os.PathLike[str]


class _Default(str):
    """A default that can be told from the same text given on purpose."""


_BER = _Default("ber")


def load(path: Location, *more: Location) -> "Result":
    """Return the result in a folder `DIR/<name>`, or in a copy of its `cube.zarr`.

    Several become one result with a dimension `campaign`, which answers the same questions.
    It warns of points that were measured by code which has since been corrected.

    >>> load("runs/first").cube.ber.dims
    ('receiver', 'snr_db')
    >>> load("runs/first", "runs/second").snr_at(ber=0.1).snr_db.dims
    ('receiver', 'campaign')
    """
    if more:
        from campaign.result.joined import Joined

        return Joined.of([load(each) for each in (path, *more)])
    result = load_quietly(path)
    for message in errata(result):
        warnings.warn(message, stacklevel=2)
    return result


def load_quietly(path: Location) -> "Result":
    """As `load`, for a caller that shows the result's warnings itself."""
    return Result(**read_result(path))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(CubeView):
    """All of a cube, in memory. docs/queries.md describes the queries."""

    def snr_at(self, **target: float) -> xr.Dataset:
        """Where each curve reaches a rate, such as `ber=1e-3`: `snr_db`, `low` and `high`.

        Of several crossings the last counts. A curve that does not cross gives NaN, and its
        `status` and a warning say which way to extend the grid.

        >>> load("runs/first").snr_at(ber=0.1).snr_db.dims
        ('receiver',)
        """
        if len(target) != 1:
            raise InputError("name one rate, like snr_at(ber=1e-3) or snr_at(bler=0.1).")
        ((name, rate),) = target.items()
        found = queries.snr_at(self, self.metric(name), rate)
        missed = [
            f"{self.grid.describe(curve)}: {status}"
            for curve, status in np.ndenumerate(found["status"].values)
            if status.startswith(queries.EXTEND)
        ]
        if missed:
            more = f"; and {len(missed) - 4} more, see `status`" * (len(missed) > 4)
            message = f"{name} {rate} is not crossed. {'; '.join(missed[:4])}{more}."
            warnings.warn(message, stacklevel=2)
        return found

    def compare(
        self,
        first: Any,
        second: Any,
        metric: str = _BER,
        *,
        at: float | None = None,
        **level: float,
    ) -> xr.Dataset:
        """Compare on the slots that both ran: `ratio` (first / second), `low` and `high`.

        `first` and `second` are two receivers' labels, two values of a swept setting, or two
        mappings such as `{"receiver": "A", "speed": "30 km/h"}`. With a rate and its level, as in
        `bler=0.1`, there are also `gain_db`, `gain_low` and `gain_high`: the SNR that the first
        saves at that level. `metric="bler", at=0.1` means the same.

        >>> bool((load("runs/first").compare("bound", "LS").high < 1).all())
        True
        >>> bool(load("runs/first").compare("bound", "LS", ber=0.1).gain_db > 0)
        True
        """
        if len(level) > 1 or (level and (at is not None or metric is not _BER)):
            raise InputError("name one rate and its level, like compare('A', 'B', bler=0.1).")
        for name, rate in level.items():
            metric, at = name, rate
        example = "compare(a, b, {}=0.1)" if at else "compare(a, b, '{}')"
        return queries.compare(self, first, second, self.metric(self._chosen(metric, example)), at)

    def gains(self, over: str | None = None, **level: Any) -> pd.DataFrame:
        """Return the SNR that each receiver saves against the receiver `over`, at a level such as
        `bler=0.1`, with a row for each condition or swept value.

        `gain_low` and `gain_high` are the limits of a paired 95 % interval. Where a curve does not
        reach the level, the gain is NaN and `status` says so. Other keywords select as in `plot`.
        The defaults are those of the table that a search or a suite prints.

        >>> list(load("runs/first").gains(over="LS", ber=0.1))[:4]
        ['receiver', 'gain_db', 'gain_low', 'gain_high']
        """
        return gains.Gains.of(self, over, *self._level(level)).table()

    def plot_gains(
        self, over: str | None = None, *, ax: Any = None, preset: str | None = None, **level: Any
    ) -> "Figure":
        """Draw the table of `gains`, in a figure that fits one column of a paper.

        >>> load("runs/first").plot_gains(over="LS", ber=0.1, preset="ieee").savefig("gains.pdf")
        """
        from campaign.presentation.gain_plots import gains_figure

        return gains_figure(gains.Gains.of(self, over, *self._level(level)), ax, preset)

    def plot_cost(
        self, cost: str = "cpu_seconds", *, ax: Any = None, preset: str | None = None, **level: Any
    ) -> "Figure":
        """Plot the SNR that each receiver needs for a level, such as `bler=0.1`, against the cost
        of detecting a slot: `cpu_seconds`, `operations` or `parameters`.

        Other keywords select as in `plot`.

        >>> load("runs/first").plot_cost(ber=0.1).savefig("cost.pdf")
        """
        from campaign.presentation.gain_plots import cost_figure

        return cost_figure(self, cost, *self._level(level), ax=ax, preset=preset)

    def _level(self, keywords: dict[str, Any]) -> tuple[Metric, float, dict[str, Any]]:
        """Split keywords into a rate, its level and a selection."""
        rates = [name for name in keywords if not self._is_dimension(name)]
        where = {name: value for name, value in keywords.items() if name not in rates}
        metrics = [self.metric(name) for name in rates]
        if len(rates) == 1:
            return metrics[0], queries.target_rate(metrics[0], keywords[rates[0]]), where
        if rates or (leading := gains.leading_level(self)) is None:
            raise InputError("name one rate and its level, like bler=0.1 or ber=1e-3.")
        return *leading, where

    def _is_dimension(self, name: str) -> bool:
        return any(
            name == each.name or f".{each.key}".endswith(f".{name}") for each in self.grid.axes
        )

    def _chosen(self, metric: str, example: str) -> str:
        """Warn if the BER is taken by default, although the campaign is about another rate."""
        own = [*self.stored("find", {}).get("find", [self.stop.metric])]
        if metric is _BER and "ber" not in own:
            warnings.warn(
                f"this is the uncoded BER, and the campaign's metric is {own[0]}. Name the rate "
                f"that you mean, as in {example.format(own[0])}.",
                stacklevel=3,
            )
        return str(metric)

    def estimates(self, metric: str = "ber") -> xr.Dataset:
        """Any metric or diagnostic over the cube: `value`, `low`, `high`, and `thin` evidence.

        >>> list(load("runs/first").estimates("ser"))
        ['value', 'low', 'high', 'thin']
        """
        return queries.estimates(self, metric)

    def claims(self, detail: bool = False) -> pd.DataFrame:
        """A row for each claim, with its verdict and its weakest comparison. With `detail`, a row
        for each comparison.

        >>> load("runs/first").claims().verdict.tolist()
        ['holds']
        """
        return claim_table(self, detail)

    def plot(
        self,
        metric: str = _BER,
        *,
        x: str | None = None,
        hue: str | None = None,
        ax: Any = None,
        bands: bool | None = None,
        reference: Any = None,
        closed_form: bool | None = None,
        preset: str | None = None,
        **where: Any,
    ) -> "Figure":
        """Plot `metric` with a curve for each receiver, and a panel for each other swept setting.

        Args:
            metric: One of `metrics`.
            x: The abscissa. By default it is the SNR. `position` gives the rate along a sequence.
            hue: A swept setting whose values get a colour each, in place of a panel each.
            ax: Your own matplotlib Axes, or one for each panel. Only your rcParams then apply.
            bands: False leaves the 95 % intervals out.
            reference: A published curve: a CSV file whose first column is the abscissa, a list of
                such files, or a mapping from labels to them.
            closed_form: True adds the exact rate beside each curve that has one.
            preset: `ieee` gives a figure for one column of an IEEE paper.
            **where: Selects values, as in `receiver=["A", "B"], speed="30 km/h"`.

        >>> load("runs/first").plot(preset="ieee").savefig("ber.pdf")
        """
        from campaign.presentation.rate_plot import figure

        given = {"hue": hue, "ax": ax, "bands": bands, "reference": reference, "preset": preset}
        options: dict[str, Any] = {
            k: v for k, v in (given | {"closed_form": closed_form}).items() if v is not None
        }
        # A swept setting of the user's keeps its name, even if an option now has it too.
        where |= {name: options.pop(name) for name in list(options) if name in self.grid.dims}
        if "campaign" in self.grid.dims and x != "campaign" and "campaign" not in where:
            options.setdefault("hue", "campaign")
        return figure(self, self._chosen(metric, "plot('{}')"), x, where, **options)

    def table(self, *metrics: str, **where: Any) -> pd.DataFrame:
        """Return a row for each measured cell, with each metric and its 95 % interval.

        The metrics are by default the BER, and where there are any the BLER and the throughput.
        `where` selects as in `plot`. The DataFrame's `to_latex` and `to_csv` suit error rates.

        >>> list(load("runs/first").table(receiver="LS"))
        ['receiver', 'snr_db', 'ber', 'ber_low', 'ber_high', 'ber_thin', 'slots', 'status']
        """
        return rate_table(self, metrics, where)

    def replay(self, receiver: str, slot: int | None = None, **at: Any) -> "Replay":
        """Compute a stored slot again, by default the worst, and save its signals and pictures.

        `at` names the point. The result's ledger must lie beside its cube.

        >>> load("runs/first").replay("LS", snr_db=10).confirmed
        True
        """
        from campaign.replay import replay

        return replay(Folder.of(self.path), receiver, at, slot)

    def to_csv(self, path: Location) -> Path:
        """Write a line for each cell of the cube. A search adds its crossings as columns.

        >>> load("runs/first").to_csv("first.csv").name
        'first.csv'
        """
        return export.to_csv(with_crossings(self), Path(path))

    def to_mat(self, path: Location) -> Path:
        """Writes the cube's variables and coordinates for MATLAB.

        >>> load("runs/first").to_mat("first.mat").name
        'first.mat'
        """
        return export.to_mat(with_crossings(self), Path(path))

    def __repr__(self) -> str:
        from campaign.presentation.table import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from campaign.presentation.page import summary

        return summary(self)
