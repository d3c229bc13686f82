"""Reads curves that were published elsewhere, to draw them beside a result's own."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from campaign.errors import InputError
from campaign.grid import Axis
from campaign.presentation.columns import Column, read_columns
from campaign.statistics.metrics import RATES

_SNR_NAMES = {"snr_db": r"snr|esn[0o]", "ebn0_db": r"ebn[0o]"}
_RATE_NAMES = {name.replace("_", ""): name for name in RATES} | {
    "fer": "bler",
    "per": "bler",
    "wer": "bler",
    "nmse": "channel_nmse",
}
_NO_CURVE = (
    r"status|point|fra|[bf]e|simthr|etrt|(n|num)?(frames|blocks|trials|bits|errors)|.*slots?"
    r"|.*(bit|block|frame|symbol)errors|(" + "|".join(_RATE_NAMES) + r")(low|high|thin)|goodput"
)
"""The titles of counts, limits and bookkeeping, in our own tables and in AFF3CT's."""
_Curve = tuple[str, NDArray[np.float64], NDArray[np.float64]]


@dataclass(frozen=True, eq=False)
class Reference:
    """One published curve, ordered by its abscissa."""

    label: str
    x: NDArray[np.float64]
    y: NDArray[np.float64]


def read_references(given: Any, axis: Axis, metric: str) -> list[Reference]:
    """Read a CSV file or a DataFrame, a list of them, or a mapping from labels to them.

    The abscissa is the column that is named like the figure's, or else the first. Each later
    column is a curve, unless it is named as another rate, an SNR or a count.
    """
    if isinstance(axis.values[0], str | bool):
        raise InputError(f"a reference needs numbers on the abscissa, and {axis.name} has none.")
    if isinstance(given, Mapping):
        sources = [(str(label), source) for label, source in given.items()]
    else:
        sources = [("", each) for each in (given if isinstance(given, list | tuple) else [given])]
    return [curve for label, source in sources for curve in _curves(label, source, axis, metric)]


def _curves(label: str, source: Any, axis: Axis, metric: str) -> list[Reference]:
    if isinstance(source, str | os.PathLike):
        name, text = str(source), _text(Path(source))
    elif hasattr(source, "to_csv"):
        name, text = "reference", source.to_csv(index=source.index.name is not None)
    else:
        raise InputError(f"a reference is a CSV file or a DataFrame, not {type(source).__name__}.")
    columns = read_columns(name, text)
    found = _pairs(columns) or _beside_one_abscissa(name, columns, axis, metric)
    curves = []
    for own, x, y in found:
        known = np.isfinite(x) & np.isfinite(y)
        order = np.argsort(x[known], kind="stable")
        words = ", ".join(filter(None, (label, "" if label and len(found) == 1 else own)))
        curves.append(Reference(words or Path(name).stem, x[known][order], y[known][order]))
    return curves


def _pairs(columns: list[Column]) -> list[_Curve]:
    """WebPlotDigitizer gives each curve an X and a Y of its own, under the curve's name."""
    if [_bare(each.name) for each in columns] != ["x", "y"] * (len(columns) // 2):
        return []
    pairs = zip(columns[::2], columns[1::2], strict=True)
    return [(x.above, x.numbers(), y.numbers()) for x, y in pairs]


def _beside_one_abscissa(name: str, columns: list[Column], axis: Axis, metric: str) -> list[_Curve]:
    x = _abscissa(name, columns, axis)
    others = [each for each in columns[columns.index(x) + 1 :] if not _is_no_curve(each.name)]
    if any(
        _rate_in(each.name) for each in others
    ):  # Text beside rates is their status or the like.
        others = [each for each in others if each.is_numeric or _rate_in(each.name)]
    chosen = [each for each in others if _rate_in(each.name) in (None, metric)]
    if not chosen:
        held = ", ".join(each.name for each in others) or "no rate"
        raise InputError(f"{name} has {held}, and the figure shows {metric}.")
    # In a long table, such as our own, the columns before the abscissa say whose row it is.
    owners = [each for each in columns[: columns.index(x)] if each.name and not _snr_in(each.name)]
    rows = [", ".join(cells) for cells in zip(*(each.cells for each in owners), strict=True)]
    curves = []
    for owner in dict.fromkeys(rows or [""]):
        own = np.array([each == owner for each in rows] or [True] * len(x.cells))
        for each in chosen:
            title = "" if _bare(each.name) in _RATE_NAMES else each.name
            words = ", ".join(filter(None, (owner, title)))
            curves.append((words, x.numbers()[own], each.numbers()[own]))
    return curves


def _abscissa(name: str, columns: list[Column], axis: Axis) -> Column:
    """The column that is named like the figure's abscissa, or else the first."""
    for each in columns:
        if axis.name in (_snr_in(each.name), each.name):
            return each
    first = columns[0]
    counts_rows = not first.name and first.cells == list(map(str, range(len(first.cells))))
    for each in columns[: 1 + counts_rows] if axis.name not in _SNR_NAMES else columns:
        if _snr_in(each.name):
            raise InputError(
                f"{name} is over '{each.name}', and the figure is over {axis.name}. Convert the "
                "file, or sweep the same quantity."
            )
    return columns[1] if counts_rows and len(columns) > 2 and len(first.cells) > 2 else first


def _snr_in(title: str) -> str | None:
    return next((n for n, pattern in _SNR_NAMES.items() if re.match(pattern, _bare(title))), None)


def _rate_in(title: str) -> str | None:
    """The rate that a title such as `FER` or `BER of LMMSE` names."""
    words = [_bare(title), *(w for w in re.split(r"[^a-z0-9]+", title.lower()) if w != "per")]
    return next((_RATE_NAMES[each] for each in words if each in _RATE_NAMES), None)


def _is_no_curve(title: str) -> bool:
    return bool(_snr_in(title) or re.fullmatch(_NO_CURVE, _bare(title)))


def _text(path: Path) -> str:
    try:
        data = path.expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the reference {path}: {error.strerror}.") from None
    wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return data.decode("utf-16" if wide else "utf-8-sig", errors="replace")


def _bare(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())
