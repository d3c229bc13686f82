"""The ways to write the values of a sweep."""

import itertools
import math
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from campaign.manifest.parser import read_number
from channels.support.quantities import DIMENSIONS, plain_text, split_number

MAX_VALUES = 10_000
"""On one axis."""

_RANGE_KEYS = {"from", "to", "step"}


def is_range(written: Any) -> bool:
    """Whether this is `{from, to, step}`, as opposed to a mapping of named values."""
    return isinstance(written, Mapping) and bool(_RANGE_KEYS & written.keys())


def expand(written: Any) -> list[Any]:
    """A list, one value, `{from, to, step}`, or MATLAB's `0:2:20` and `[0 5 10]`, as a list."""
    if is_range(written):
        if written.keys() == {"from", "to", "factor"}:
            return _logarithmic(*(str(written[key]) for key in ("from", "factor", "to")))
        if written.keys() != _RANGE_KEYS:
            raise ValueError(
                f"a range has the keys from, to and step, not {', '.join(written)}. "
                "Write it like {from: 0, to: 20, step: 5}, or for a logarithmic one "
                "{from: 1, to: 100, factor: 10}."
            )
        return _range(*(str(written[key]) for key in ("from", "step", "to")))
    items = written if isinstance(written, list) else [written]
    each = (value for item in items for value in _values_in(item, alone=len(items) == 1))
    values = list(itertools.islice(each, MAX_VALUES + 1))
    if not 0 < len(values) <= MAX_VALUES:
        raise ValueError(
            f"a sweep needs 1 to {MAX_VALUES:,} values, not {'more' if values else 0}."
        )
    return values


def _values_in(item: Any, alone: bool) -> list[Any]:
    if not isinstance(item, str) or not re.match(r"[+-]?\.?\d", text := plain_text(item)):
        return [item]
    if re.fullmatch(r"[+-]?\d+,\d+", text) and alone:
        raise ValueError(
            f"'{item}' is ambiguous: write {text.replace(',', '.')} for one value, or "
            f"[{text.replace(',', ', ')}] for two."
        )
    if re.fullmatch(r"[^:\s]+( *: *[^:\s]+){1,2}( \D+)?", text) and not re.search(r"\.py:", text):
        start, *step, stop = text.split(":")
        return _range(start, step[0] if step else "1", stop)
    words = re.split(r"\s*[;,]\s+|;|\s+" if re.search(r"[\s;]", text) else ",", text)
    if not alone and len(words) > 1 and all(read_number(word) is not None for word in words):
        raise ValueError(
            f"'{item}' is ambiguous in a list with commas. Write decimals with a point, and a "
            "comma between all values."
        )
    numbers = [read_number(word) for word in (words if alone else [text])]
    return [item] if None in numbers else numbers


def _range(*written: str) -> list[Any]:
    """From a start, a step and an end, which is included if a step lands on it."""
    (start, step, stop), unit = _numbers(written)
    if step == 0 or (stop - start) / step < 0:
        raise ValueError(
            "steps of {1} never lead from {0} to {2}. A range is start:step:end.".format(*written)
        )
    count = math.floor((stop - start) / step) + 1
    if count > MAX_VALUES or max(abs(start), abs(stop)) > 1e100:
        raise ValueError(f"this range is beyond the limit of {MAX_VALUES:,} values, or of 1e100.")
    if count == 1 and stop != start:
        raise ValueError(
            "a step of {1} is longer than the range from {0} to {2}. A range is start:step:end, "
            "with the step in the middle.".format(*written)
        )
    return _written([start + index * step for index in range(count)], unit)


def _logarithmic(first: str, ratio: str, last: str) -> list[Any]:
    """From a start, a factor between neighbours, and an end, which is included if it is met."""
    (start, stop), unit = _numbers((first, last))
    (factor,), factor_unit = _numbers((ratio,))
    if factor_unit or not all(1e-100 < each < 1e100 for each in (start, stop, factor)):
        raise ValueError("a logarithmic range needs ends above 0, and a factor without a unit.")
    steps = math.log(stop / start) / math.log(factor) if float(factor) != 1 else -1
    count = math.floor(steps + 1e-3) + 1  # A rounded factor, such as 3.1623, still meets the end.
    if steps < 0 or not (1 if start == stop else 2) <= count <= MAX_VALUES:
        raise ValueError(
            f"a factor of {ratio} does not lead from {first} to {last} in 1 to {MAX_VALUES:,} "
            "steps."
        )
    if abs(steps - (count - 1)) < 1e-3 and count > 1:
        factor = Fraction((stop / start) ** (1 / (count - 1)))
    values = (float(start) * float(factor) ** index for index in range(count))
    return _written([Fraction(f"{value:.10g}") for value in values], unit)


def _numbers(written: tuple[str, ...]) -> tuple[list[Fraction], str]:
    """The numbers in the first unit among them, and that unit."""
    parts = [split_number(text) for text in written]
    if None in parts:
        raise ValueError(f"a range needs numbers, not {', '.join(written)}.")
    unit = next((part[1] for part in parts if part and part[1]), "")
    return [_in_unit(*part, unit) for part in parts if part], unit


def _written(exact: list[Fraction], unit: str) -> list[Any]:
    numbers = [int(value) if value.denominator == 1 else float(value) for value in exact]
    return [f"{number} {unit}" for number in numbers] if unit else list(numbers)


def _in_unit(number: Fraction, unit: str, wanted: str) -> Fraction:
    if unit.lower() in ("", wanted.lower()):
        return number
    for dimension in DIMENSIONS:
        source, target = dimension.unit_of(unit), dimension.unit_of(wanted)
        if source and target:
            return number * dimension.units[source] / dimension.units[target]
    raise ValueError(f"a range cannot mix '{wanted}' and '{unit}'.")
