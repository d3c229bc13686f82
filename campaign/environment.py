"""The settings of a process: environment variables for Ray and the libraries, and its collector."""

import atexit
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMEXPR")
} | {"VECLIB_MAXIMUM_THREADS": "1"}


@contextmanager
def environment(**variables: str) -> Iterator[None]:
    """Sets `variables`, and on leaving undoes every change to the environment, Ray's own too."""
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


def users_cache() -> Path:
    """Return the folder for local copies of what lies in an object store or in MLflow."""
    return Path(
        os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "rx-campaign"
    ).absolute()


def collect_rarely() -> None:
    """Look for cycles less often, which speeds up importing. Only for our own processes."""
    gc.set_threshold(50_000, 20, 20)
    atexit.register(gc.freeze)
