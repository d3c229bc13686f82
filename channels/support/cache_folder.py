"""The folder for files that only save time, such as compiled kernels."""

import os
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path


@cache
def cache_folder() -> Path | None:
    """Find a folder that can be written. Without one, each process does the work for itself."""
    for folder in _candidates():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def nothing_is_compiled() -> bool:
    """Tell whether no kernel has been cached yet."""
    return (folder := cache_folder()) is None or next(folder.rglob("*.nbi"), None) is None


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield Path(__file__).parents[1] / "__pycache__" / "kernels"
    if home := os.environ.get("XDG_CACHE_HOME"):
        yield Path(home, "rx-campaign")
    elif home := os.environ.get("HOME"):
        yield Path(home, ".cache", "rx-campaign")
