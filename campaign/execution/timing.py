"""Estimates what a plan costs, by running a few slots of it in this process."""

import dataclasses
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from campaign.execution.detect import Detect, Part
from campaign.execution.prepare import Prepare
from campaign.execution.realize import Realize
from campaign.execution.threads import one_thread
from campaign.planning.plan import Plan
from campaign.planning.recipe import Source
from campaign.storage.ledger import Failure
from receivers.preparation import Prepared


@dataclass
class Timing:
    """Core time. With importance sampling, the draws that are skipped come on top."""

    per_slot: dict[str, float | Failure] = field(default_factory=dict)
    """By curve, at its middle SNR."""
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """In all, if every point ends at its `min_slots`, and at its `max_slots`."""


def time_plan(plan: Plan) -> Timing:
    timing = Timing()
    prepared: dict[str, Prepared | Failure] = {}
    with one_thread():
        for source in plan.sources:
            _time_source(plan, dataclasses.replace(source, calibration=None), prepared, timing)
    return timing


def _time_source(
    plan: Plan, source: Source, prepared: dict[str, Prepared | Failure], timing: Timing
) -> None:
    points = plan.outline.points
    curves: dict[str, list[int]] = {}
    for point, recipe in source.recipes.items():
        curves.setdefault(recipe.curve, []).append(point)

    def charge(seconds: float, payers: list[int], shared: bool = False) -> None:
        for end in ("min_slots", "max_slots"):
            slots = [getattr(points[point], end) for point in payers]
            timing.seconds[end] += seconds * ((max if shared else sum)(slots) if slots else 1)

    realize = Realize(0, 1, tuple(source.recipes), 0)
    realize.run(source)  # Each first slot imports and compiles, and is not timed.
    report, block = realize.run(source)
    charge(report.cost or 0, list(source.recipes), shared=True)
    for curve, own in curves.items():
        point = own[len(own) // 2]
        if (key := points[point].preparation) and key not in prepared:
            preparation = Prepare(key, point, 0, {}).run(source)[0]
            prepared[key] = preparation.result
            charge(preparation.seconds["prepare"], [])
        known = prepared[key] if key else Prepared()
        if isinstance(known, Failure):
            timing.per_slot[curve] = known
            continue
        detect = Detect((Part(point, 0, 1, np.zeros(2, np.int64)),), {point: 0}, 0, {})
        (outcome,) = detect.run(source, block, known)[0].outcomes
        timing.per_slot[curve] = outcome.failure or outcome.cost or 0.0
        charge(outcome.cost or 0, own)
