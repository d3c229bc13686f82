"""The tables that Sionna ships, read without importing it, which takes seconds."""

import importlib
import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def sionna_file(name: str) -> Path:
    """The file `name`, relative to Sionna's package folder."""
    package = find_spec("sionna")
    assert package is not None and package.origin is not None
    return Path(package.origin).parent / name


@cache
def sionna_table(name: str) -> dict[str, Any]:
    """The content of the JSON file `name`, relative to Sionna's package folder."""
    return json.loads(sionna_file(name).read_text(encoding="utf-8"))


@cache
def import_sionna() -> None:
    """Call this before importing from Sionna, whose first import reseeds torch's generator."""
    import torch

    with torch.random.fork_rng(()):
        importlib.import_module("sionna.phy")
