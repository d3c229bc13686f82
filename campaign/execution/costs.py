"""Counts a receiver's parameters and operations, once in each process."""

import math
import sys
from collections.abc import Callable
from contextlib import suppress

from campaign.execution.reports import FAULTS
from campaign.planning.point_spec import PointSpec
from campaign.storage.variables import OPERATIONS, PARAMETERS
from channels.support.seeding import SlotKey
from receivers.harness.cost import counted_by_torch, stated_operations

_counted: dict[str, dict[str, float]] = {}


def costs(spec: PointSpec, detect: Callable[[], object]) -> dict[str, float]:
    """Return the columns that are known. `detect` runs the receiver on one slot or batch."""
    if spec.curve not in _counted:
        parameters = operations = math.nan
        if not spec.has_own_receiver:
            with spec.packed_receiver.opened(SlotKey(0, 0)) as receiver:
                operations = stated_operations(receiver, spec.link)
        elif "torch" in sys.modules and _may_use_torch(spec):
            with suppress(*FAULTS):  # A model that the counter cannot follow is still measured.
                parameters, operations = counted_by_torch(detect)
                users = spec.link.antennas.users if spec.link.direction == "downlink" else 1
                operations /= users * (spec.batch_size or 1)
        found = {PARAMETERS: parameters, OPERATIONS: operations}
        _counted[spec.curve] = {name: each for name, each in found.items() if each == each}
    return _counted[spec.curve]


def _may_use_torch(spec: PointSpec) -> bool:
    packed = spec.packed_receiver
    libraries = {*(packed.part_libraries or ()), *(packed.code.libraries if packed.code else ())}
    return bool(spec.batch_size or libraries & {"torch", "sionna"})
