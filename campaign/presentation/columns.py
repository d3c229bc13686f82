"""Reads a table of text as Excel, NumPy, pandas, AFF3CT or WebPlotDigitizer write it."""

import csv
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from campaign.errors import InputError


@dataclass(frozen=True, eq=False)
class Column:
    """One column of the file `source`."""

    source: str
    name: str
    above: str
    """What the line above the names has in this column."""
    cells: list[str]

    @property
    def is_numeric(self) -> bool:
        return all(_number(cell) is not None for cell in self.cells)

    def numbers(self) -> NDArray[np.float64]:
        """NaN stands for an empty cell, and `16%` is 0.16."""
        if wrong := [cell for cell in self.cells if _number(cell) is None]:
            raise InputError(f"{self.source} holds '{wrong[0]}', which is no number.")
        scale = 0.01 if "%" in self.name and not any("%" in cell for cell in self.cells) else 1
        return scale * np.array([_number(cell) for cell in self.cells], float)


def read_columns(source: str, text: str) -> list[Column]:
    """Split `text` into at least two columns. Their names are empty if it has none."""
    lines = [line for line in text.splitlines() if line.strip(" ,;\t")]
    stated = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" ")) if lines else None
    lines = lines[1:] if stated else lines
    body = [line for line in lines if line.lstrip()[0] not in "#%"]
    delimiter = stated[1] if stated else next((d for d in "|;\t," if body and d in body[0]), " ")
    rows = [_cells(line, delimiter) for line in body]
    count = next((at for at, row in enumerate(rows) if _has_numbers(row)), len(rows))
    titles, rows = rows[:count], rows[count:]
    width = max(map(len, titles + rows), default=0)
    if width < 2 or not rows:
        raise InputError(
            f"{source} needs rows of two or more numbers: the abscissa, then the rate."
        )
    comments = [line.lstrip()[1:] for line in lines[: lines.index(body[0])]]
    titles = titles or _titles_in(comments, delimiter, width)
    above, names, *rows = (
        row + [""] * (width - len(row)) for row in [*[[], [], *titles][-2:], *rows]
    )
    return [Column(source, names[n], above[n], [row[n] for row in rows]) for n in range(width)]


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    line = re.sub(r"\|+", "|", line).strip(" |") if delimiter == "|" else line
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    ]


def _has_numbers(row: list[str]) -> bool:
    """A header may name curves by numbers, as in `SNR,30,120`, and a row may start with a label."""
    numbers = [bool(cell) and _number(cell) is not None for cell in row]
    return numbers[0] or any(
        numbers[at] and re.search(r"\.\d|\de-", row[at]) for at in range(len(row))
    )


def _titles_in(comments: list[str], delimiter: str, width: int) -> list[list[str]]:
    """The last comment that has a name for each column, and is not a line of units."""
    for line in reversed(comments):
        for each in (delimiter, ",", "\t", " "):
            cells = _cells(line.strip(), each) if line.strip() else []
            named = [cell for cell in cells if re.match(r"[A-Za-z]", cell)]
            if len(cells) == width and len(named) == width:
                return [cells]
    return []


def _number(cell: str) -> float | None:
    try:
        value = float(cell.removesuffix("%").replace(",", ".").replace("−", "-") or "nan")
    except ValueError:
        return None
    return value / 100 if cell.endswith("%") else value
