"""A cube, or several combined, for tools that read no zarr."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from campaign.errors import InputError

_BOOKKEEPING = ("point", "first_row")


def to_csv(cube: xr.Dataset, path: Path) -> Path:
    """A line for each cell. Rates that were not measured are empty."""
    table = cube.drop_vars(_BOOKKEEPING, errors="ignore").to_dataframe(cube["slots"].dims)
    with _writing(path):
        as_text(table.reset_index()).to_csv(path, encoding="utf-8", index=False)
    return path


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before any text that a spreadsheet would run as a formula."""

    def guarded(value: Any) -> Any:
        runs = isinstance(value, str) and re.match(r"\s*[=+@-]", value)
        return f"'{value}" if runs and not re.fullmatch(r"[+-][\d.]+ ?[\w/%]*", value) else value

    texts = table.select_dtypes(exclude=["number", "bool"]).columns
    table = pd.DataFrame(table).copy()
    for name in texts:
        table[name] = table[name].map(guarded)
    return table.rename(index=guarded, columns=guarded)


def to_mat(cube: xr.Dataset, path: Path) -> Path:
    """Each variable as an array whose axes `dims` names; `units` has those of the coordinates."""
    from scipy.io import savemat

    dims = cube["slots"].dims
    content: dict[str, Any] = {
        "dims": np.array([_identifier(dim) for dim in dims], object),
        "units": np.array([cube[dim].attrs.get("units", "") for dim in dims], object),
    }
    content |= {key: cube.attrs[key] for key in ("manifest", "snr_convention") if key in cube.attrs}
    for name, variable in cube.drop_vars(_BOOKKEEPING, errors="ignore").variables.items():
        values, identifier = variable.values, _identifier(name)
        while identifier in content:
            identifier += "_"
        # MATLAB's integers round in division, and its text arrays are padded unless they are cells.
        content[identifier] = values.astype(float if values.dtype.kind in "biuf" else object)
    with _writing(path), path.open("wb") as file:
        savemat(file, content, oned_as="column", do_compression=True)
    return path


def _identifier(name: object) -> str:
    bare = re.sub(r"\W", "_", str(name), flags=re.ASCII)[:60]
    return bare if bare[:1].isalpha() else f"x{bare}"


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
