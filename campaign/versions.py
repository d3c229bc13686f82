"""The code and the libraries that decide a slot's numbers."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGES = ("campaign", "channels", "receivers")
_LIBRARIES = ("numpy", "scipy", "numba", "torch", "sionna")


def versions() -> dict[str, str]:
    """This release, a hash of its source, Python and the libraries. Imports none of them."""
    return dict(_as_first_seen())


@cache
def _as_first_seen() -> dict[str, str]:
    return {
        "rx-campaign": _installed("rx-campaign"),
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
