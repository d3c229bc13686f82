"""The DataFrame of all queries, whose exports to LaTeX and CSV suit rates and decibels."""

import os
import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from campaign.analysis.export import as_text

_SIGNS = {"<": "<", ">": ">", "|": "|", "−": "-", "≤": r"\leq", "≥": r"\geq", "≈": r"\approx"}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"


class RateTable(pd.DataFrame):
    """A DataFrame whose exports suit error rates.

    pandas' own `to_latex` would print 1e-8 as 0.000000, and let a label's `_` or `%` act as LaTeX.
    """

    _metadata: ClassVar[list[str]] = ["coordinates", "decibels"]
    coordinates: Sequence[str] = ()
    """The columns that are printed in full."""
    decibels: Sequence[str] = ()
    """The columns that are printed to a hundredth."""

    @property
    def _constructor(self) -> type["RateTable"]:
        return RateTable

    def to_latex(self, *arguments: Any, **options: Any) -> Any:
        """As pandas', with escaped text, powers of ten, and no row numbers."""
        table = self
        if self._has_own_index and "index" not in options:  # pandas leaves an index's name raw.
            table = self.reset_index(allow_duplicates=True)
        styles: dict[str, Callable[[float], str]] = dict.fromkeys(self.coordinates, _exact)
        if "float_format" not in options:
            styles |= dict.fromkeys(self.decibels, _hundredths)
        floats = set(table.select_dtypes(float).columns)
        defaults = {"escape": True, "float_format": _three_digits, "na_rep": "--", "index": False}
        defaults["formatters"] = {name: styles[name] for name in styles.keys() & floats} or None
        given: dict[str, Any] = dict(zip(("buf",), arguments, strict=False)) | defaults | options
        target, encoding = given.pop("buf", None), given.pop("encoding", None)
        text = pd.DataFrame(table).to_latex(**given)
        if given["escape"]:
            text = re.sub(r"^(?!\\caption).*\\\\$", _with_symbols, text, flags=re.MULTILINE)
        # After the end of a row, LaTeX would take a leading [ or * for an option of that end.
        text = re.sub(r"^(?=[\[*])", "{}", text, flags=re.MULTILINE)
        if isinstance(target, str | os.PathLike):
            Path(target).expanduser().write_text(text, encoding or "utf-8")
        elif target is not None:
            target.write(text)
        return text if target is None else None

    def to_csv(self, *arguments: Any, **options: Any) -> Any:
        """As pandas', without row numbers, and with no text that a spreadsheet would run."""
        return as_text(self).to_csv(*arguments, **{"index": self._has_own_index} | options)

    @property
    def _has_own_index(self) -> bool:
        return any(name is not None for name in self.index.names)


class Dataset(xr.Dataset):
    """An xarray Dataset whose `to_dataframe` gives a `RateTable`."""

    __slots__ = ()

    def to_dataframe(self, dim_order: Any = None) -> RateTable:
        table = RateTable(super().to_dataframe(dim_order))
        table.coordinates = [str(name) for name in self.dims]
        table.decibels = [
            str(name)
            for name, each in self.data_vars.items()
            if each.attrs.get("units") == "dB" or str(name).startswith("gain_")
        ]
        return table


def with_tables(answer: xr.Dataset) -> Dataset:
    """Return a query's answer as a `Dataset` of this module."""
    return Dataset(answer.variables, attrs=answer.attrs).set_coords(list(answer.coords))


def _with_symbols(row: re.Match[str]) -> str:
    """Replace the characters that pdfLaTeX refuses, or prints as others."""

    def symbol(character: str) -> str:
        if character in _GREEK:
            name = unicodedata.name(character).split()[-1].replace("LAMDA", "LAMBDA")
            return rf"\ensuremath{{\{name.title() if character.isupper() else name.lower()}}}"
        return rf"\ensuremath{{{_SIGNS[character]}}}" if character in _SIGNS else character

    return "".join(map(symbol, row[0]))


def _exact(value: float) -> str:
    return f"${value:.10g}$" if np.isfinite(value) else _three_digits(value)


def _hundredths(value: float) -> str:
    return f"${value:z.2f}$" if np.isfinite(value) else _three_digits(value)


def _three_digits(value: float) -> str:
    if not np.isfinite(value):
        return "--" if np.isnan(value) else r"$\infty$" if value > 0 else r"$-\infty$"
    if value == 0 or 0.1 <= abs(value) < 999.5:
        return f"${value:#.3g}$".replace(".$", "$") if value else "$0$"
    digits, power = f"{value:.2e}".split("e")
    return rf"${digits} \times 10^{{{int(power)}}}$"
