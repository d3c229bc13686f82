"""The task that learns from channel history, once for a link."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from campaign.execution.reports import FAULTS, PrepareReport, Stopwatch, failure
from campaign.planning.point_spec import LinkGroup
from campaign.statistics import importance
from campaign.storage.ledger import Failure
from channels.support.seeding import SlotKey
from channels.user_code.contracts import as_array
from receivers.preparation import History, Prepared, Statistic
from receivers.validation import OutputError


@dataclass(frozen=True, eq=False)
class Prepare:
    """A task that runs a receiver's `prepare`, or calibrates importance sampling, for one link."""

    key: str
    point: int | None
    """A point whose receiver prepares this. None calibrates importance sampling."""
    memory: int
    resources: Mapping[str, float]
    on_gpu: bool = False
    """See `PointSpec.on_gpu`."""

    def run(self, group: LinkGroup) -> tuple[PrepareReport, None]:
        watch = Stopwatch()
        result: Prepared | Failure
        with watch.stage("prepare"):
            try:
                result = _checked(self._prepare(group))
            except FAULTS as error:
                result = failure(error, None)
        inputs = {} if self.point is None else group.specs[self.point].packed_receiver.inputs_read()
        return PrepareReport(result, watch.seconds, inputs), None

    def _prepare(self, group: LinkGroup) -> object:
        if self.point is None:
            return importance.calibrate(group.link, group.seed, group.screened)
        spec = group.specs[self.point]
        with spec.packed_receiver.opened(SlotKey(group.seed, 0, history=True)) as receiver:
            return receiver.prepare(History(spec.training_link or spec.link, group.seed))


def _checked(prepared: object) -> Prepared:
    """Check what `prepare` returned, and convert it to arrays that the ledger can store."""
    if not isinstance(prepared, Prepared):
        raise OutputError(
            f"prepare must return a receivers.Prepared, not {type(prepared).__name__}"
        )
    arrays = {name: as_array(values) for name, values in prepared.arrays.items()}
    for name, array in arrays.items():
        if array.dtype.kind not in "biufc" or not isinstance(name, str):
            raise OutputError(f"the prepared array {name!r} must be numeric, and named by text")
    for name, each in prepared.statistics.items():
        if not isinstance(each, Statistic) or np.asarray(each.values).dtype.kind not in "biuf":
            raise OutputError(
                f"the statistic '{name}' must be a receivers.Statistic of real values"
            )
        if not np.ndim(each.values) == len(each.dims) == len(set(each.dims)):
            raise OutputError(f"the statistic '{name}' needs a name in dims for each of its axes")
        if not all(re.fullmatch(r"[A-Za-z]\w*", word, re.ASCII) for word in (name, *each.dims)):
            raise OutputError(f"the statistic '{name}' and its dims need names of letters and _")
    return Prepared(arrays, prepared.statistics)
