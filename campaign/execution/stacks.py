"""Measures the slots of a point that are sent and received in fixed stacks."""

import time
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from campaign.execution.reports import Stopwatch
from campaign.planning.point_spec import PointSpec
from campaign.rows import Rows
from campaign.storage.variables import CPU_SECONDS
from channels.stacks.keys import StackKey
from receivers.classical.per_element import Linear
from receivers.harness.harq import outcome
from receivers.harness.stacked.receiving import receive_stack
from receivers.harness.stacked.sending import send_stack

_sent = lru_cache(maxsize=2)(send_stack)
"""A task takes one stack after another through all its points."""


def stack_rows(spec: PointSpec, seed: int, slots: NDArray[np.int64], watch: Stopwatch) -> Rows:
    """Return the rows of `slots`, which belong to one stack. The whole stack is computed, so that
    not even the rounding depends on how the work was cut.

    With HARQ, the slots whose first transmission was lost are left out.
    """
    first = int(slots[0] - slots[0] % spec.stack_size)
    key = StackKey.of(seed, range(first, first + spec.stack_size))
    with watch.stage("transmit"):
        stack = _sent(spec.link, key)
    started = time.perf_counter()
    with spec.packed_receiver.opened(key) as receiver:
        assert isinstance(receiver, Linear)
        trial = receive_stack(receiver, stack, spec.snr_db)
    spent = sum(trial.seconds.values())
    for stage, seconds in (
        trial.seconds | {"score": time.perf_counter() - started - spent}
    ).items():
        watch.seconds[stage] += seconds
    same = {"seconds": spent / key.count, CPU_SECONDS: trial.cpu_seconds / key.count}
    columns = dict(trial.columns)
    if (harq := spec.link.harq) is not None:
        slots = slots[columns["block_errors"][slots - key.index] == 0]
        del columns["goodput"]
        counts, means = outcome(np.ones(1, bool), np.ones(1, int), harq.transmissions)
        same = {**same, **counts, **means}
    own = {name: values[slots - key.index] for name, values in columns.items()}
    return Rows(slots, own | {name: np.full(len(slots), float(same[name])) for name in same})
