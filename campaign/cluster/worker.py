"""What runs in Ray's worker processes."""

import os
import pickle
import sys
from functools import cache
from typing import Any

ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
} | {"VECLIB_MAXIMUM_THREADS": "1"}


def run(pickled_task: bytes, *inputs: Any) -> tuple[Any, Any]:
    """The task's report and product."""
    _set_up()
    return pickle.loads(pickled_task).run(*inputs)


@cache
def _set_up() -> None:
    """Pins the libraries to one thread, whether or not they are loaded yet."""
    from threadpoolctl import threadpool_limits

    from campaign.execution import watchdog

    variables = dict(ONE_THREAD)
    if "numba" in sys.modules:
        del variables["NUMBA_NUM_THREADS"]  # Numba raises if this changes under it
    os.environ.update(variables)
    threadpool_limits(1)
    if "torch" in sys.modules:
        sys.modules["torch"].set_num_threads(1)
    watchdog.allow_exit()
