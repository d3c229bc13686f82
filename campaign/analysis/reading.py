"""Reading a cube whole, also while a campaign replaces it."""

import os
import time
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from zarr.core.buffer import cpu
from zarr.storage import MemoryStore

from campaign.errors import InputError
from campaign.statistics.metrics import RATES
from campaign.storage.folder import Folder, FolderBusyError
from campaign.storage.remote import copies
from campaign.storage.variables import COUNTS, FORMAT_VERSION, GROUPS, LATER_GROUPS

_ATTEMPTS = 20
_PATIENCE_SECONDS = 10
_DECODED_BYTES = 2**27
"""A larger group stays compressed in memory."""


class _DamagedError(Exception):
    """The cube is missing or cannot be read."""


def read_result(location: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the fields of the result at `location`: its `path`, and its groups.

    The `path` of a result at a URL is that of its local copy.
    """
    with copies.local(location) as path:
        return {"path": path, **read(path)}


def read(path: Path) -> dict[str, xr.Dataset]:
    """The `cube` at `path`, a result's folder or a cube, and those of its `GROUPS` that it has.

    A cube that is missing or damaged is rebuilt, if its ledger lies beside it.
    """
    is_cube = path.suffix == ".zarr" or (path / "zarr.json").exists() or (path / ".zgroup").exists()
    is_cube = is_cube and not Folder(path).ledger.exists() and not Folder(path).cube.exists()
    folder = Folder(path.parent if is_cube else path)
    cube = path if is_cube else folder.cube
    try:
        return _read_one_version(cube)
    except _DamagedError as damage:
        if cube != folder.cube or not folder.ledger.is_file():
            raise InputError(_explain(path, cube, damage)) from None
    from campaign.storage.cube import rebuild

    try:
        rebuild(folder)
    except FolderBusyError:  # Its campaign is writing the first cube, or is between two renames.
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not cube.exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        if not cube.exists():
            raise InputError(
                f"the campaign in {path} has not written its cube yet. Try again."
            ) from None
    try:
        return _read_one_version(cube)
    except _DamagedError as damage:
        raise InputError(_explain(path, cube, damage)) from None


def _explain(path: Path, cube: Path, damage: Exception) -> str:
    if cube.exists():
        return f"{cube} is damaged or is no campaign's cube ({damage}). Copy it again."
    near = sorted(str(found.parent) for at in (path, path.parent) for found in at.glob("*/*.zarr"))
    hint = f"Results nearby: {', '.join(near)}." if near else "Name a folder like runs/<name>."
    return f"there is no result at {path}. {hint}"


def _read_one_version(cube: Path) -> dict[str, xr.Dataset]:
    for _ in range(_ATTEMPTS):
        version = _version(cube)
        try:
            groups = _read_groups(cube)
        except InputError:
            raise
        except Exception as error:  # zarr and its codecs report damage in many ways
            if _version(cube) == version:
                raise _DamagedError(str(error) or type(error).__name__) from error
        else:
            if _version(cube) == version:
                return groups
        time.sleep(0.05)
    raise InputError(f"{cube} is being replaced faster than it can be read. Try again.")


def _version(cube: Path) -> tuple[int, int] | None:
    try:
        status = cube.stat()
    except OSError:
        return None
    return status.st_ino, status.st_ctime_ns


def _read_groups(path: Path) -> dict[str, xr.Dataset]:
    def opened(group: str | None) -> xr.Dataset:
        found = xr.open_zarr(
            path, group=group, chunks=None, consolidated=False, decode_timedelta=False
        )
        # Zarr lists the variables in no fixed order.
        names = sorted(map(str, found.data_vars), key=lambda name: (_place(name), name))
        return found[names] if names else found

    if not path.is_dir():
        raise FileNotFoundError("it is no folder")
    cube = opened(None)
    if "format_version" not in cube.attrs:
        raise ValueError("it has no format version")
    if (version := cube.attrs["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, from a newer rx-campaign; this one reads up to format "
            f"{FORMAT_VERSION}. Upgrade to open it."
        )
    groups = {name: opened(name) for name in GROUPS if (path / name).is_dir()}
    for name, group in groups.items():
        if group.nbytes > _DECODED_BYTES:
            groups[name] = _compressed(path / name)[list(group.data_vars)]
        else:
            group.load()
    later = {field: name for field, name in LATER_GROUPS.items() if (path / name).is_dir()}
    groups |= {field: opened(name).load() for field, name in later.items()}
    groups["cube"] = cube.load()
    _check_rows(cube, groups["per_slot"])
    return groups


def _compressed(group: Path) -> xr.Dataset:
    """Hold a group in memory as it is stored, and decode only what is asked for. So the result
    stays whole when its campaign replaces the cube."""
    files = (each for each in group.rglob("*") if each.is_file())
    stored = {
        each.relative_to(group).as_posix(): cpu.Buffer.from_bytes(each.read_bytes())
        for each in files
    }
    return xr.open_dataset(
        MemoryStore(stored, read_only=True),  # type: ignore[arg-type]
        engine="zarr",
        cache=False,
        consolidated=False,
        decode_timedelta=False,
    )


def _place(name: str) -> int:
    first = [
        "status",
        *COUNTS,
        *(f"{rate}{end}" for rate in RATES for end in ("", "_low", "_high")),
    ]
    return first.index(name) if name in first else len(first)


def _check_rows(cube: xr.Dataset, per_slot: xr.Dataset) -> None:
    """Check that the rows add up to the cube, because zarr reads a lost chunk as zeros or NaN."""
    start = cube["first_row"].values.clip(0)
    runs = list(zip(start.flat, (start + cube["slots"].values).flat, strict=True))
    for name in ("bits", "bit_errors"):
        column = per_slot[name].values if name in per_slot else np.zeros(0)
        totals = [np.nansum(column[first:end]) for first, end in runs]
        if not np.array_equal(totals, cube[name].values.ravel()):
            raise ValueError(f"its rows do not add up to its {name}")
    measured = (cube["bits"].values > 0) & (cube["status"].values != "failed")
    if any(np.isnan(cube[name].values[measured]).any() for name in ("ber", "ber_low", "ber_high")):
        raise ValueError("rates are missing")
