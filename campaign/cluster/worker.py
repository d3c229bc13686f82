"""What runs in Ray's worker processes."""

import os
import pickle
import sys
from contextlib import ExitStack
from functools import cache
from typing import Any

from campaign.execution import watchdog
from campaign.execution.threads import one_thread

_for_life = ExitStack()


def run(pickled_task: bytes, *inputs: Any) -> tuple[Any, Any]:
    """The task's report and product."""
    _set_up()
    return pickle.loads(pickled_task).run(*inputs)


@cache
def _set_up() -> None:
    _for_life.enter_context(one_thread())
    if "numba" not in sys.modules:  # Numba raises if this changes under it.
        os.environ["NUMBA_NUM_THREADS"] = "1"
    watchdog.allow_exit()
