"""What `find` and `controls` add to the cube."""

import dataclasses
from typing import Any

from campaign.statistics.controls import controlled
from campaign.statistics.metrics import RATES
from campaign.statistics.series import Series
from campaign.stopping.stop_tracker import StopTracker
from campaign.storage.ledger import Ledger


def controls_used(tracker: StopTracker) -> dict[int, tuple[int, list[int]]]:
    """For each point that has ended with controls: their slots, and their points."""
    states = tracker.states
    return {
        point: (many, controls)
        for point, (many, controls) in (
            tracker.steering.controlled if tracker.steering else {}
        ).items()
        if states[point].verdict
        and many > states[point].slots
        and all(states[each].status != "failed" for each in (point, *controls))
    }


def controlled_rates(tracker: StopTracker, ledger: Ledger) -> dict[int, dict[str, float]]:
    """For each such point, its rates and their limits by their names in the cube."""
    points, found = tracker.layout.points, {}
    for point, (many, controls) in controls_used(tracker).items():
        slots = {point: tracker.states[point].slots} | dict.fromkeys(controls, many)
        rows = {each: ledger.rows(points[each].key, count) for each, count in slots.items()}
        values: dict[str, float] = {}
        for name, rate in RATES.items():
            if rate.is_share and rate.part in rows[point].columns:
                own, *others = (Series(rate, rows[each], points[each].bits_vary) for each in rows)
                names = (name, f"{name}_low", f"{name}_high")
                values |= dict(zip(names, controlled(own, others).estimate(), strict=True))
        found[point] = values
    return found


def attributes(tracker: StopTracker) -> dict[str, Any]:
    """The findings of the searches, and each point's controls, as data for JSON."""
    found: dict[str, Any] = {}
    if tracker.steering and (find := tracker.layout.find):
        found["find"] = find.written
        found["findings"] = [
            dict(zip(("metric", "level"), find.levels[level], strict=True), curve=curve)
            | dataclasses.asdict(finding)
            for (curve, level), finding in sorted(tracker.steering.findings.items())
        ]
    if tracker.layout.controls:
        used = sorted(controls_used(tracker).items())
        found["controls"] = {str(point): controls for point, (_, controls) in used}
    return found
