"""Compiles kernels with Numba, and caches their machine code under a hash of their source.

Numba's own cache looks only at the date of a kernel's file. It would keep old machine code after a
change to a function or constant that the kernel takes from another file.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from channels.support.cache_folder import cache_folder

_PROJECT = Path(__file__).resolve().parents[2]


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Use this in place of `numba.njit(cache=True, **options)`."""

    def compile_lazily(function: Callable[..., Any]) -> Any:
        if (root := cache_folder()) is None:
            return numba.njit(**options)(function)
        config: Any = numba.config
        before = config.CACHE_DIR
        config.CACHE_DIR = str(root / _source_digest(Path(function.__code__.co_filename)))
        try:
            return numba.njit(cache=True, **options)(function)
        finally:
            config.CACHE_DIR = before

    return compile_lazily


def as_parts(values: NDArray[np.complexfloating]) -> NDArray[np.float32]:
    """Real and imaginary parts in turn along the last axis: contiguous and read-only, so that a
    kernel is compiled for one type only."""
    parts = np.ascontiguousarray(values, np.complex64).view(np.float32)
    parts.flags.writeable = False
    return parts


@cache
def _source_digest(path: Path) -> str:
    """Hash a file, the project's files that it imports, and so on through those with kernels."""
    sources, waiting = {}, [path]
    while waiting:
        if (current := waiting.pop()) in sources or not current.is_file():
            continue
        sources[current] = text = current.read_text(encoding="utf-8")
        if current == path or "kernel(" in text or "njit" in text:
            names = re.findall(r"^from ([\w.]+) import", text, re.MULTILINE)
            waiting += [
                root / f"{name.replace('.', '/')}.py"
                for name in names
                for root in (_PROJECT, path.parent)
            ]
    return hashlib.sha256("\0".join(sorted(sources.values())).encode()).hexdigest()[:16]
