"""What the pages quote from a study: computed from its result, or else recalled from the record."""

import hashlib
import io
import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image

from campaign import Result
from campaign.layout import CampaignLayout
from campaign.presentation import link, style

NOT_RUN = "*(not run)*"
MOST_CURVES = 6

BEST, ABLATION, OTHER_READING, PAPER = "best baseline", "ablation", "other reading", "paper"
"""What a claim is judged against. The end of its `source` says which; any other is the paper."""

_LINK_FIGURES = {"confusion": link.confusion, "condition": link.condition_numbers}


def fingerprint(layout: CampaignLayout) -> str:
    """Hash all that decides a study's findings but its budgets: its points and its claims."""
    points = [layout.points[at].key if at >= 0 else "" for at in layout.point_at.flat]
    stated = [points, layout.grid.axes[0].values, layout.claims]
    return hashlib.sha256(json.dumps(stated, sort_keys=True).encode()).hexdigest()[:16]


@dataclass
class Study:
    """Answers the templates. With neither a result nor a record, every answer is `NOT_RUN`."""

    name: str
    docs: Path
    result: Result | None = None
    record: dict[str, Any] = field(default_factory=dict)
    """The answers so far, by question. Those from a result are added to it."""

    def claims(self) -> list[dict[str, Any]]:
        """For each claim: `statement`, `source`, `against`, `outcome`, `points` and `measured`."""
        return self._answer(["claims"], _claims, [])

    def slots(self) -> str:
        """The slots of a point: `24 to 32`."""

        def answer(result: Result) -> str:
            slots = result.cube.slots.values
            return _span(*(str(each) for each in (slots[slots > 0].min(), slots.max())))

        return self._answer(["slots"], answer)

    def versus(self, first: str, second: str | list[str], metric: str = "ber", **where: Any) -> str:
        """How `first` compares, over the points in `where`: `18 to 64 % lower`."""

        def answer(result: Result) -> str:
            rivals = [second] if isinstance(second, str) else second
            places = tuple(np.transpose(result.grid.cells(where | {"receiver": first}))[1:])
            found = [result.compare(first, each, metric) for each in rivals]
            names = ("ratio", "low", "high")
            return ratios(*(np.concatenate([f[n].values[places] for f in found]) for n in names))

        return self._answer(["versus", first, second, metric, where], answer)

    def in_median_slot(self, first: str, second: str, **where: Any) -> str:
        """The median over one point's slots of how `first`'s bit errors compare: `35 % lower`."""

        def answer(result: Result) -> str:
            cells = (result.grid.cells(where | {"receiver": each})[0] for each in (first, second))
            ours, theirs = (
                pd.Series(rows.column("bit_errors"), rows.slots) for rows in map(result.rows, cells)
            )
            return ratios([(ours / theirs).median()], [], [])

        return self._answer(["in_median_slot", first, second, where], answer)

    def gain(self, first: str, second: str | list[str], metric: str, at: float) -> str:
        """The SNR that `first` saves at the rate `at`: `1.2 dB (0.9 to 1.5)`."""

        def answer(result: Result) -> str:
            rivals = [second] if isinstance(second, str) else second
            found = [result.compare(first, each, metric, at=at) for each in rivals]
            names = ("gain_db", "gain_low", "gain_high")
            return _amounts(*(np.ravel([f[n].values for f in found]) for n in names), ".1f", " dB")

        return self._answer(["gain", first, second, metric, at], answer)

    def level(self, receiver: str, metric: str = "ber", **where: Any) -> str:
        """The metric itself, over the points in `where`: `0.011 (0.008 to 0.015)`."""

        def answer(result: Result) -> str:
            cells = tuple(np.transpose(result.grid.cells(where | {"receiver": receiver})))
            found = result.estimates(metric)
            return _amounts(*(found[n].values[cells] for n in ("value", "low", "high")), ".2g")

        return self._answer(["level", receiver, metric, where], answer)

    def snr_at(self, receiver: str, metric: str, at: float, **where: Any) -> str:
        """The SNR in dB at which one curve reaches the rate `at`: `9.1 (8.8 to 9.6)`."""

        def answer(result: Result) -> str:
            curve = result.grid.cells(where | {"receiver": receiver})[0][:-1]
            with warnings.catch_warnings(action="ignore"):  # The answer says what is not crossed.
                found = result.snr_at(**{metric: at})
            value, *ends = (found[name].values[curve] for name in ("snr_db", "low", "high"))
            low, high = (f"{each:.1f}" if np.isfinite(each) else "?" for each in ends)
            return f"{value:.1f} ({low} to {high})" if np.isfinite(value) else "not reached"

        return self._answer(["snr_at", receiver, metric, at, where], answer)

    def figure(
        self, name: str, caption: str, what: str = "ber", unit: str = "slots", **options: Any
    ) -> str:
        """Draw a figure, and return its Markdown for docs/studies. `unit` names the samples."""

        def answer(result: Result) -> str:
            if len(options.get("receiver", result.grid.axes[0].values)) > MOST_CURVES:
                raise ValueError(f"the figure {name} has more than {MOST_CURVES} curves")
            special = _LINK_FIGURES.get(what)
            drawn = special(result) if special else result.plot(what, **options)
            path = self.docs / "figures" / "studies" / f"{name}.png"
            path.parent.mkdir(parents=True, exist_ok=True)
            image = Image.open(io.BytesIO(style.render(drawn, "png", dpi=110))).convert("RGB")
            image.quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
            return f"../figures/studies/{path.name}"

        path = self._answer(["figure", name, what, options], answer, "")
        if not path:
            return f"*`{self.name}` has not been run with this version, so its figure is left out.*"
        size = f"{self.slots()} {unit} a point"
        return f"![{caption}]({path})\n\n*{caption} `{self.name}`, {size}.*"

    def _answer(
        self, question: list[Any], compute: Callable[[Result], Any], missing: Any = NOT_RUN
    ) -> Any:
        key = json.dumps(question, ensure_ascii=False).replace('"', "")
        if self.result is not None and key not in self.record:
            self.record[key] = compute(self.result)
        return self.record.get(key, missing)


def _claims(result: Result) -> list[dict[str, Any]]:
    details, claims = result.claims(detail=True), []
    for claim in result.claims().itertuples():
        kinds = (each for each in (BEST, ABLATION, OTHER_READING) if claim.source.endswith(each))
        counts = {"holds": claim.holding, "fails": claim.failing, "undecided": claim.undecided}
        in_part = claim.verdict == "fails" and claim.holding
        claims.append(
            {
                "statement": claim.statement,
                "source": claim.source.removesuffix(f", {OTHER_READING}"),
                "against": next(kinds, PAPER),
                "outcome": "holds in part" if in_part else claim.verdict,
                "points": ", ".join(f"{word} at {n}" for word, n in counts.items() if n),
                "measured": _measured(details[details.claim == claim.claim]),
            }
        )
    return claims


def _measured(comparisons: pd.DataFrame) -> str:
    value, low, high = (comparisons[name].to_numpy(float) for name in ("ours", "low", "high"))
    quantity = comparisons.quantity.iloc[0]
    if quantity == "reduction":
        return ratios(1 - value / 100, 1 - high / 100, 1 - low / 100)
    if quantity == "gain":
        return _amounts(value, low, high, ".1f", " dB")
    return _amounts(value, low, high, ".2g")


def ratios(values: Any, lows: Any, highs: Any) -> str:
    """Word the range of some ratios. A single one comes with its interval, if that is readable."""
    values = [each for each in values if not np.isnan(each)]
    if not values:
        return "no errors in either"
    (first, unit), (last, other) = _ratio(min(values)), _ratio(max(values))
    if unit != other:
        return f"from {first} {unit} to {last} {other}"
    text = f"{_span(last, first) if unit == '% lower' else _span(first, last)} {unit}"
    if len(lows) != 1 or not max(values) < 100:
        return text
    ends = (lows[0], highs[0]) if unit != "% lower" else (highs[0], lows[0])
    return f"{text} ({_span(*(_ratio(each, unit)[0] for each in ends))})"


def _ratio(value: float, unit: str = "") -> tuple[str, str]:
    unit = unit or ("% lower" if value <= 1 else "% higher" if value < 2 else "times as high")
    if unit == "times as high":
        return "over 100" if value >= 99.5 else f"{value:.2g}", unit
    percent = 100 * (1 - value if unit == "% lower" else value - 1)
    exact = abs(percent) < 1 or percent > 99
    return f"{percent:.{int(exact and percent < 100)}f}".replace("-", "−"), unit


def _amounts(values: Any, lows: Any, highs: Any, form: str, unit: str = "") -> str:
    def shown(value: float) -> str:
        return format(value, form).replace("inf", "∞").replace("-", "−").replace("e−", "e-")

    if np.isnan(values).any():
        return "unknown: a curve does not reach that rate"
    text = _span(shown(min(values)), shown(max(values))) + unit
    return f"{text} ({_span(shown(lows[0]), shown(highs[0]))})" if len(values) == 1 else text


def _span(first: str, last: str) -> str:
    return first if first == last else f"{first} to {last}"
