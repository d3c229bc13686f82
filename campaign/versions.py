"""The code and the libraries that decide a slot's numbers."""

import hashlib
import platform
import re
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path

__version__ = "0.3.0"

_PACKAGES = ("campaign", "channels", "receivers")
_FIRST_SOURCE = "f8247e89fcb6a43d"
_LIBRARIES = ("numpy", "scipy", "numba", "torch", "sionna")


def versions() -> dict[str, str]:
    """This release, a hash of its source, Python and the libraries. Imports none of them."""
    return dict(_as_first_seen())


def release_of(stored: Mapping[str, str]) -> tuple[int, ...]:
    """Return the major and minor number of the release that gave these `versions`.

    Release 0.2.0 called itself 0.1.0 too, so those two are told apart by their source.

    >>> release_of({"rx-campaign": "0.1.0", "source": "83ebd7879426285e"})
    (0, 2)
    """
    number = stored.get("rx-campaign", __version__)
    if number in ("0.1.0", "not installed"):
        return (0, 1) if stored.get("source") == _FIRST_SOURCE else (0, 2)
    return tuple(map(int, re.findall(r"\d+", number)[:2]))


@cache
def _as_first_seen() -> dict[str, str]:
    return {
        "rx-campaign": __version__,
        "source": _source_hash(),
        "python": platform.python_version(),
        **{library: _installed(library) for library in _LIBRARIES},
    }


def _installed(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "not installed"


def _source_hash() -> str:
    root = Path(__file__).resolve().parent.parent
    digest = hashlib.sha256()
    for package in _PACKAGES:
        for path in sorted((root / package).rglob("*.py")):
            name = path.relative_to(root)
            # Editors and notebooks leave hidden copies, which are never imported.
            if not any(part.startswith(".") for part in name.parts):
                source = path.read_bytes().replace(b"\r\n", b"\n")
                digest.update(name.as_posix().encode() + b"\0" + source + b"\0")
    return digest.hexdigest()[:16]
