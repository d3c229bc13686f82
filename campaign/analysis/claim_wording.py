"""Claims and their evidence as people read them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from campaign.analysis.words import coordinate, metric_name, number
from campaign.claims.claim import Claim
from campaign.claims.comparisons import choose
from campaign.claims.verdicts import ComparisonVerdict
from campaign.grid import Grid
from campaign.statistics import metrics


def statement(claim: Claim, grid: Grid) -> str:
    """Word a claim: `2D-RC beats LMMSE and MPA by 65 % in BER (SNR 5, 10 dB)`."""
    name = metric_name(claim.metric)
    subject = _named(grid, {"receiver": claim.receiver} | (claim.with_ or {}))
    if claim.rivals:
        *others, last = (_named(grid, rival) for rival in claim.rivals)
        rivals = f"{', '.join(others)}{' and ' if others else ''}{last}"
        if claim.margin < 0:
            text = f"{subject} trails {rivals} by less than {str(claim.by).lstrip('-')}"
        else:
            text = f"{subject} beats {rivals}" + (f" by {claim.by}" if claim.by else "")
        text += f" at {name} {claim.at:g}" if claim.is_gain else f" in {name}"
    else:
        text = f"{subject} has {name} {claimed(claim)}"
    return text + (f" ({_named(grid, claim.where)})" if claim.where else "")


def claimed(claim: Claim) -> str:
    """Say in a few words what the claim asks for, such as `65 % lower`."""
    better, worse = (
        ("higher", "lower") if metrics.metric(claim.metric).rises else ("lower", "higher")
    )
    if claim.margin < 0:
        return f"less than {str(claim.by).lstrip('-')} {'loss' if claim.is_gain else worse}"
    if claim.by is not None:
        return f"{claim.by} gain" if claim.is_gain else f"{claim.by} {better}"
    levels = (("above", claim.above), ("below", claim.below))
    return " and ".join(f"{word} {at:g}" for word, at in levels if at is not None) or better


def evidence(finding: ComparisonVerdict, metric: str) -> str:
    """Word what a comparison measured: `48 % lower (41 to 55 %)`."""
    value, low, high = finding.ours
    if not finding.slots or np.isnan(finding.ours).all():
        return "no ratio of negative or missing values" if finding.slots else "no slots"
    if finding.quantity == "gain":
        if np.isnan(value):
            limits = (("at least", low), ("at most", high))
            known = [f", gain {word} {at:.2f} dB" for word, at in limits if np.isfinite(at)]
            return "a curve does not cross" + "".join(known)
        return f"gain {value:.2f} dB ({number(low, '.2f')} to {number(high, '.2f')})"
    if finding.quantity == "increase":
        return f"{number(value, '+.1f')} % ({number(low, '+.1f')} to {number(high, '+.1f')})"
    if finding.quantity == "reduction":
        if np.isnan(value):
            return "no errors in either"
        if np.isinf(value):
            return f"no errors in the rival, so at least {number(1 - high / 100)}× as high"
        if value <= -100 or low <= -1000:  # nobody reads such figures in percent
            times = [
                number(1 - each / 100) for each in (value, high, low if low > -1e8 else -np.inf)
            ]
            return "{}× as high ({} to {})".format(*times)
        word, (value, low, high) = (
            ("lower", finding.ours) if value >= 0 else ("higher", (-value, -high, -low))
        )
        return f"{value:.1f} % {word} ({number(low, '.1f')} to {number(high, '.1f')})"
    name = metric_name(metric) if finding.quantity == "level" else "lower by"
    return f"{name} {number(value)} ({number(low)} to {number(high)})"


def place(finding: ComparisonVerdict, grid: Grid) -> str:
    """Word where a comparison was made: `speed 30 km/h, SNR 5 dB, against LMMSE`."""
    own, rivals = finding.comparison.first[0], finding.comparison.second
    axes = list(enumerate(grid.axes[:-1] if finding.quantity == "gain" else grid.axes))
    parts = [coordinate(axis, own[at]) for at, axis in axes[1:]]
    if rivals:
        differing = (
            coordinate(axis, rivals[0][at]) for at, axis in axes if rivals[0][at] != own[at]
        )
        parts.append(f"against {', '.join(differing)}")
    return ", ".join(parts)


def _named(grid: Grid, places: Mapping[str, Any]) -> str:
    chosen = sorted(choose(grid, "", places).items())
    parts = [coordinate(grid.axes[at], *indices) for at, indices in chosen]
    if len(parts) > 1 and chosen[0][0] == 0:
        return f"{parts[0]} with {', '.join(parts[1:])}"
    return "; ".join(parts)
