"""Rebuilds the state of each point from the ledger."""

from campaign.layout import CampaignLayout
from campaign.stopping.stop_tracker import StopTracker
from campaign.storage.ledger import Ledger
from campaign.versions import release_of


def restore(layout: CampaignLayout, ledger: Ledger) -> StopTracker:
    """Return the tracker of the stored rows, to resume a run or to rebuild its cube."""
    versions = ledger.notes("versions:") if layout.find else {}
    older = {key for key, (first, *_) in versions.items() if release_of(first) <= (0, 2)}
    tracker = StopTracker(layout, ledger.rows, older)
    failures, exhausted = ledger.failures(), ledger.exhausted()
    for index, point in enumerate(layout.points):
        for rows in ledger.batches(point.key, point.max_slots):
            tracker.add(index, rows)
            if not tracker.states[index].wants_rows:
                break
        if point.key in failures:
            tracker.end(index, "failed")
        elif point.key in exhausted:
            tracker.end(index, "budget")
    return tracker
