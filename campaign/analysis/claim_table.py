"""The verdicts on a result's claims, in words and as a table."""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from campaign.analysis.claim_wording import claimed, evidence, place, statement
from campaign.analysis.cube_view import CubeView
from campaign.analysis.findings import Crossings
from campaign.claims.claim import Claim
from campaign.claims.comparisons import comparisons
from campaign.claims.verdicts import ComparisonVerdict, Judge, Verdict
from campaign.errors import InputError
from campaign.grid import Cell, Grid
from campaign.statistics.metrics import Metric
from campaign.statistics.series import Series

COLUMNS = (
    *("claim", "statement", "source", "claimed", "verdict", "evidence", "where"),
    *("quantity", "ours", "low", "high", "slots", "confidence"),
    *("holding", "failing", "undecided"),
)
_WORST_FIRST: tuple[Verdict, ...] = ("fails", "undecided", "holds")


@dataclass(frozen=True)
class ClaimVerdict:
    """A claim, and what each of its comparisons found."""

    claim: Claim
    findings: list[ComparisonVerdict]
    obstacle: str = ""
    """Why there are no findings."""

    @property
    def weakest(self) -> ComparisonVerdict | None:
        """The comparison that gives the claim its verdict."""

        def strength(finding: ComparisonVerdict) -> tuple[int, float]:
            (least, most), value = finding.claimed, finding.ours.value
            room = min(value - least, most - value) if np.isfinite(value) else value
            return _WORST_FIRST.index(finding.verdict), np.inf if np.isnan(room) else room

        return min(self.findings, key=strength, default=None)


def judge_claims(result: CubeView) -> list[ClaimVerdict]:
    """Judge each claim of a result, comparison by comparison."""

    @cache
    def series(cell: Cell, measure: Metric) -> Series:
        return result.series(cell, measure)

    verdicts = []
    for claim in (Claim(**stated) for stated in result.stored("claims", [])):
        if result.searched and result.grid.shape[-1] < 2:
            verdicts.append(ClaimVerdict(claim, [], "the search has only just begun"))
            continue
        tests = comparisons(claim, result.grid, result.cube["point"].values)
        try:
            result.metric(claim.metric)
        except InputError as error:
            verdicts.append(ClaimVerdict(claim, [], str(error)))
            continue
        gain = None
        if result.searched and claim.at:
            gain = Crossings(result, result.metric(claim.metric), claim.at).gain
        judge = Judge(claim, result.grid, result.stop, len(tests), series, gain)
        obstacle = "" if tests else "'only' leaves out all its points"
        verdicts.append(ClaimVerdict(claim, [judge(each) for each in tests], obstacle))
    return verdicts


def claim_table(result: CubeView, detail: bool = False) -> pd.DataFrame:
    """Judge the claims, and return a row for each, or with `detail` for each comparison."""
    return tabulate(judge_claims(result), result.grid, detail)


def tabulate(verdicts: list[ClaimVerdict], grid: Grid, detail: bool) -> pd.DataFrame:
    """Return the verdicts as a table: a row for each claim, or with `detail` each comparison."""
    records = []
    for number, judged in enumerate(verdicts, start=1):
        claim, counted_by = judged.claim, Counter(each.verdict for each in judged.findings)
        common = {
            "claim": number,
            "statement": statement(claim, grid),
            "source": claim.source or "",
            "claimed": claimed(claim),
            "holding": counted_by["holds"],
            "failing": counted_by["fails"],
            "undecided": counted_by["undecided"],
        }
        if (weakest := judged.weakest) is None:
            nothing = {"verdict": "undecided", "evidence": judged.obstacle, "where": "", "slots": 0}
            records.append(common | nothing)
        else:
            shown = judged.findings if detail else [weakest]
            records += [common | _record(each, claim, grid) for each in shown]
    return pd.DataFrame(records, columns=COLUMNS)


def _record(finding: ComparisonVerdict, claim: Claim, grid: Grid) -> dict[str, Any]:
    return {
        "verdict": finding.verdict,
        "evidence": evidence(finding, claim.metric),
        "where": place(finding, grid),
        "quantity": finding.quantity,
        "ours": finding.ours.value,
        "low": finding.ours.low,
        "high": finding.ours.high,
        "slots": finding.slots,
        "confidence": 1 - finding.alpha,
    }
