"""The verdicts on a result's claims, in words and as a table."""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from campaign.analysis.series import Series
from campaign.claims.claim import Claim
from campaign.claims.comparisons import comparisons
from campaign.claims.verdicts import Finding, Judge, Verdict
from campaign.claims.wording import claimed, evidence, place, statement
from campaign.errors import InputError
from campaign.grid import Cell, Grid
from campaign.statistics.metrics import Metric

if TYPE_CHECKING:
    from campaign.analysis.result import Result

COLUMNS = (
    *("claim", "statement", "source", "claimed", "verdict", "evidence", "where"),
    *("quantity", "ours", "low", "high", "slots", "confidence"),
    *("holding", "failing", "undecided"),
)
_WORST_FIRST: tuple[Verdict, ...] = ("fails", "undecided", "holds")


@dataclass(frozen=True)
class Ruling:
    """A claim, and what each of its comparisons found."""

    claim: Claim
    findings: list[Finding]
    obstacle: str = ""
    """Why there are no findings."""

    @property
    def weakest(self) -> Finding | None:
        """The comparison that gives the claim its verdict."""

        def strength(finding: Finding) -> tuple[int, float]:
            (least, most), value = finding.claimed, finding.ours.value
            room = min(value - least, most - value) if np.isfinite(value) else value
            return _WORST_FIRST.index(finding.verdict), np.inf if np.isnan(room) else room

        return min(self.findings, key=strength, default=None)


def judge_claims(result: "Result") -> list[Ruling]:
    @cache
    def series(cell: Cell, measure: Metric) -> Series:
        return result.series(cell, measure)

    rulings = []
    for claim in (Claim(**stated) for stated in result.stored("claims", [])):
        tests = comparisons(claim, result.grid, result.cube["point"].values)
        try:
            result.metric(claim.metric)
        except InputError as error:
            rulings.append(Ruling(claim, [], str(error)))
            continue
        judge = Judge(claim, result.grid, result.stop, len(tests), series)
        obstacle = "" if tests else "'only' leaves out all its points"
        rulings.append(Ruling(claim, [judge(each) for each in tests], obstacle))
    return rulings


def tabulate(rulings: list[Ruling], grid: Grid, detail: bool) -> pd.DataFrame:
    records = []
    for number, ruling in enumerate(rulings, start=1):
        claim, tally = ruling.claim, Counter(each.verdict for each in ruling.findings)
        common = {
            "claim": number,
            "statement": statement(claim, grid),
            "source": claim.source or "",
            "claimed": claimed(claim),
            "holding": tally["holds"],
            "failing": tally["fails"],
            "undecided": tally["undecided"],
        }
        if (weakest := ruling.weakest) is None:
            nothing = {"verdict": "undecided", "evidence": ruling.obstacle, "where": "", "slots": 0}
            records.append(common | nothing)
        else:
            shown = ruling.findings if detail else [weakest]
            records += [common | _record(each, claim, grid) for each in shown]
    return pd.DataFrame(records, columns=COLUMNS)


def _record(finding: Finding, claim: Claim, grid: Grid) -> dict[str, Any]:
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
