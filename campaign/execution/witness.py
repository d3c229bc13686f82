"""Computes stored slots again, to observe whether a user's model is still the same."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from campaign.execution.fingerprint import difference, tolerances
from campaign.execution.prepare import Prepare
from campaign.execution.reports import FAULTS, failure
from campaign.execution.slot_trial import from_scratch, row
from campaign.execution.state_check import alike, require_no_state
from campaign.planning.packed_receiver import PackedReceiver
from campaign.planning.point_spec import LinkGroup, PointSpec
from campaign.statistics import rounding
from campaign.storage.ledger import Failure
from channels.support.seeding import SlotKey
from channels.user_code.reads import CHANGED
from receivers.preparation import Prepared

_REPEATS, _DEVIATIONS = 8, 8
"""A model that draws unseeded numbers is run so often on a slot. The stored row may then lie so
many standard deviations from the mean."""

_in_this_process: WeakKeyDictionary[PackedReceiver, dict[str, float] | None] = WeakKeyDictionary()


class Witness(NamedTuple):
    """A stored row, with the SNR and the slot that gave it."""

    snr_db: float
    slot: int
    row: dict[str, float]


@dataclass(frozen=True, eq=False)
class Testimony:
    """What a `Recompute` task tells the driver."""

    change: str | None = None
    """How the model differs from the one that gave the witnesses, if it does."""
    scatters: bool = False
    """Whether it answers one slot differently each time, so that only a gross change shows."""
    inputs: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Recompute:
    """A task that computes the `witnesses` of a curve again, with the receiver of `point`."""

    point: int
    witnesses: Sequence[Witness]
    prepares_again: bool
    memory: int
    resources: Mapping[str, float]
    on_gpu: bool = False

    def run(self, group: LinkGroup, prepared: Prepared | None = None) -> tuple[Testimony, None]:
        spec, change, scatters = group.specs[self.point], None, False
        try:
            if self.prepares_again and prepared and self._prepares_otherwise(group, prepared):
                change = "its `prepare` now returns other arrays"
            for witness in () if change else self.witnesses:
                at = dataclasses.replace(spec, snr_db=witness.snr_db)
                found, varies = _compare(at, SlotKey(group.seed, witness.slot), witness, prepared)
                scatters |= varies
                if found:
                    change = (
                        f"slot {witness.slot} at an SNR of {at.snr_db:.4g} dB now gives {found}"
                    )
                    break
        except FAULTS as error:
            change = f"a stored slot now raises {failure(error, None).message}"
        return Testimony(change, scatters, spec.packed_receiver.inputs_read()), None

    def _prepares_otherwise(self, group: LinkGroup, stored: Prepared) -> bool:
        """A training that does not even repeat itself shows nothing."""
        task = Prepare("", self.point, 0, {})
        first = task.run(group)[0].result
        if isinstance(first, Failure):
            return True
        return not _same_arrays(first, stored) and _same_arrays(task.run(group)[0].result, first)


def _same_arrays(new: Prepared | Failure, stored: Prepared) -> bool:
    if isinstance(new, Failure) or new.arrays.keys() != stored.arrays.keys():
        return False
    pairs = ((np.nan_to_num(1.0 * p.arrays[n]) for p in (new, stored)) for n in stored.arrays)
    return all(
        a.shape == b.shape and np.linalg.norm(a - b) <= rounding.SHARE * np.linalg.norm(b)
        for a, b in pairs
    )


def _compare(
    spec: PointSpec, key: SlotKey, witness: Witness, prepared: Prepared | None
) -> tuple[str | None, bool]:
    """Return how the slot differs from its witness, and whether it differs from itself."""

    def again() -> dict[str, float]:
        return row(from_scratch(spec, key, prepared)[1])

    allowed, first = tolerances(spec, witness.row), again()
    if not (found := difference(first, witness.row, allowed)):
        return None, False
    rows = [first, again()]
    if all(np.array_equal(first.get(n, 0), rows[1].get(n, 0), equal_nan=True) for n in allowed):
        return found, False
    rows += [again() for _ in range(_REPEATS - 2)]
    values = {name: [each.get(name, np.nan) for each in rows] for name in allowed}
    mean = {name: float(np.mean(each)) for name, each in values.items()}
    wider = {n: allowed[n] + _DEVIATIONS * float(np.std(values[n], ddof=1)) for n in allowed}
    return difference(mean, witness.row, wider), True


def process_witness(
    spec: PointSpec, seed: int, prepared: Prepared | None
) -> dict[str, float] | None:
    """Return this process's row for slot 0 of a user's curve, which is computed once.

    The driver counts a process's rows only if this agrees with that of the others. It is None for
    shipped code, and where the slot fails or does not repeat itself. Raises `OutputError` if the
    receiver keeps state.
    """
    if spec.provenance is None:
        return None
    if spec.packed_receiver not in _in_this_process:
        at = dataclasses.replace(spec, snr_db=spec.provenance.witness_snr_db)
        _in_this_process[spec.packed_receiver] = _first_slot(at, SlotKey(seed, 0), prepared)
    return _in_this_process[spec.packed_receiver]


def _first_slot(
    spec: PointSpec, key: SlotKey, prepared: Prepared | None
) -> dict[str, float] | None:
    try:
        first = from_scratch(spec, key, prepared)[1]
        if alike(first, from_scratch(spec, key, prepared)[1]):
            return row(first)
    except FAULTS:  # The point that has this slot fails with it.
        return None
    # Batches have a check of their own, and so have files that change under the receiver.
    if not spec.batch_size and CHANGED not in spec.packed_receiver.inputs_read().values():
        require_no_state(spec, lambda: from_scratch(spec, key, prepared)[1])
    return None
