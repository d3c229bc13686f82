"""Judges a ledger's rows again, which is all that resuming and rebuilding take."""

from campaign.outline import Outline
from campaign.statistics.tally import Tally
from campaign.storage.ledger import Ledger


def restore(outline: Outline, ledger: Ledger) -> Tally:
    """Where the points of `outline` stand, given the rows and the endings in `ledger`."""
    tally = Tally(outline, ledger.rows)
    failures, exhausted = ledger.failures(), ledger.exhausted()
    for index, point in enumerate(outline.points):
        for rows in ledger.batches(point.key, point.max_slots):
            tally.add(index, rows)
            if not tally.standings[index].wants_rows:
                break
        if point.key in failures:
            tally.end(index, "failed")
        elif point.key in exhausted:
            tally.end(index, "budget")
    return tally
