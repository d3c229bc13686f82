"""What tasks tell the driver."""

import time
import traceback
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from campaign.execution.watchdog import TimeLimit
from campaign.rows import Rows
from campaign.storage.ledger import Failure
from receivers.preparation import Prepared

FAULTS = (Exception, SystemExit, TimeLimit)
"""What fails a point, and is never retried."""


def failure(error: BaseException, slot: int | None) -> Failure:
    """Turn an exception into the record that the ledger keeps of a failed point."""
    message = f"{type(error).__name__}: {error}"[:2000]
    return Failure(slot, message, "".join(traceback.format_exception(error))[-20_000:])


class Stopwatch:
    """Adds up the seconds that a task spends in each stage."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[name] += time.perf_counter() - start


@dataclass(frozen=True, eq=False)
class PrepareReport:
    """What a `Prepare` task tells the driver: the prepared arrays, or why there are none."""

    result: Prepared | Failure
    seconds: dict[str, float]
    inputs: Mapping[str, str] = field(default_factory=dict)
    """The state of each file that a user's receiver has opened."""


@dataclass(frozen=True, eq=False)
class RealizeReport:
    """What a `Realize` task tells the driver. The drawn block itself stays on the workers."""

    chosen: dict[float, NDArray[np.int64]] | None
    """With importance sampling, the slots to detect at each nominal SNR."""
    seconds: dict[str, float]
    cost: float | None
    """Seconds a slot, if any was drawn in a process that had drawn before."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """The rows of one point from slot `start` up to `stop`, or up to the slot where it failed."""

    point: int
    start: int
    stop: int
    rows: Rows
    failure: Failure | None = None
    cost: float | None = None
    """Seconds a row, if any was measured in a process that had run this receiver before."""
    inputs: Mapping[str, str] = field(default_factory=dict)
    """The state of each file that a user's receiver has opened."""
    witness: Mapping[str, float] | None = None
    """The process's `process_witness`."""


@dataclass(frozen=True, eq=False)
class DetectReport:
    """What a `Detect` task tells the driver: an outcome for each slot range, and its costs."""

    outcomes: list[Outcome]
    seconds: dict[str, float]
    peak_bytes: int = 0
    """The most memory that the worker held during the task, if that was measured."""
