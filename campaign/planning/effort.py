"""Tells whether a campaign is over before Ray would have started."""

import math

from campaign.planning.plan import Plan
from campaign.planning.point_spec import PointSpec
from channels.support.seeding import SlotKey

_RAY_SECONDS = 8.0
"""Work on one core that takes as long as starting Ray, and then doing that work on two."""
_SLOT_SECONDS, _VALUE_SECONDS = 2e-3, 2e-7
"""A rough cost of a slot, and of each of its samples for each pair of antennas."""
_QUICK_KINDS = {"zf", "lmmse"}
_QUICK_ESTIMATORS = {"perfect", "ls", "per-subcarrier", "pilots", "interpolated"}


def is_brief(planned: Plan) -> bool:
    """Judge by the whole budget. A user's code, a time limit and resources always need Ray."""
    seconds = 0.0
    for group in planned.groups:
        for point, spec in group.specs.items():
            seconds += planned.layout.points[point].max_slots * _slot_seconds(spec)
            if seconds > _RAY_SECONDS:
                return False
    return True


def _slot_seconds(spec: PointSpec) -> float:
    if spec.provenance or spec.resources or spec.time_limit:
        return math.inf
    with spec.packed_receiver.opened(SlotKey(0, 0)) as receiver:
        estimator = getattr(getattr(receiver, "csi", None), "kind", None)
        if receiver.kind not in _QUICK_KINDS or estimator not in _QUICK_ESTIMATORS:
            return math.inf
    link, scene = spec.link, spec.link.scene
    passes = (4 if link.code else 1) * (link.harq.transmissions if link.harq else 1)
    return passes * (_SLOT_SECONDS + _VALUE_SECONDS * scene.rx * scene.tx * scene.samples)
