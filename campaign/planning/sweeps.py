"""Reads the manifest's `sweep`, as overrides of settings and as axes of the cube."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from campaign.grid import Axis
from campaign.manifest.document import Document, KeyPath
from campaign.manifest.merging import OwnFields, merge, nested, split_key
from campaign.manifest.ranges import expand, is_range
from campaign.manifest.settings import printable
from campaign.manifest.suites import CONDITION, REPLACED, SUITES
from campaign.manifest.writing import to_yaml
from campaign.storage.variables import RESERVED
from channels.support.names import match_name, suggest
from channels.support.quantities import DIMENSIONS, split_number

SNR_KEYS = ("snr_db", "ebn0_db")
MAX_DB = 300


@dataclass(frozen=True)
class Sweep:
    """One swept setting."""

    key: str
    path: KeyPath
    values: tuple[Any, ...]
    names: tuple[str, ...] | None = None
    """Of the values, if the manifest gives them names."""

    @property
    def written(self) -> Any:
        """For the resolved manifest."""
        return dict(zip(self.names, self.values, strict=True)) if self.names else list(self.values)

    def axis(self, name: str) -> Axis:
        values, units = (self.names, "") if self.names else _coordinates(self.values)
        return Axis(name, values, units, self.key)

    def reaches(self, label: str) -> bool:
        """Tell whether it changes the curves of this receiver."""
        return self.path[0] != "receivers" or self.path[1] == label

    def applied(self, data: dict[str, Any], choice: int, own_fields: OwnFields | None) -> Any:
        """Return a manifest's `data` with one of the values in place."""
        return merge(data, nested(self.path, self.values[choice]), (), own_fields)

    def only(self, choices: Sequence[int]) -> Self:
        """Return the sweep of some of the values."""
        names = tuple(self.names[at] if self.names else str(at) for at in choices)
        return replace(self, values=tuple(self.values[at] for at in choices), names=names)


class Conditions(Sweep):
    """The conditions of a suite. Each replaces its parts of the link, and does not merge."""

    @property
    def written(self) -> Any:
        return list(self.names or ())

    def applied(self, data: dict[str, Any], choice: int, own_fields: OwnFields | None) -> Any:
        kept = {key: value for key, value in data["link"].items() if key not in REPLACED}
        return data | {"link": kept | self.values[choice]}


def snr_axis(document: Document) -> Axis:
    """The SNRs or Eb/N0s, rising."""
    sweep = document.data["sweep"]
    given = [key for key in SNR_KEYS if key in sweep]
    if len(given) != 1:
        for key in sweep:
            if "." not in key and key not in (*SNR_KEYS, CONDITION):
                raise document.error(("sweep", key), f"unknown key. {suggest(key, SNR_KEYS)}")
        raise document.error(("sweep",), "needs snr_db or ebn0_db, and not both: snr_db: [0, 10].")
    key = given[0]
    try:
        values = sorted(map(decibels, expand(sweep[key])))
    except ValueError as error:
        raise document.error(("sweep", key), str(error)) from None
    return distinct(document, Axis(key, tuple(values), "dB", key))


def decibels(value: Any) -> float:
    """Read a number of dB, or raise `ValueError`."""
    parts = split_number(str(value))
    if parts is None or parts[1].lower() not in ("", "db") or abs(parts[0]) > MAX_DB:
        raise ValueError(
            f"{value!r} is not a number of dB from −{MAX_DB} to {MAX_DB}. Write a list such as "
            "[0, 5, 10], or {from: 0, to: 10, step: 5}, or {find: {bler: 0.1}}."
        )
    return float(parts[0])


def swept_settings(document: Document, labels: Collection[str]) -> list[Sweep]:
    """Read the swept keys other than the SNR, each with its values. A suite comes first."""
    suite = match_name(document.data.get("suite") or "", list(SUITES))
    sweeps: list[Sweep] = [_conditions(document, suite)] if suite else []
    for key, written in document.data["sweep"].items():
        if key in SNR_KEYS or (suite and key == CONDITION):
            continue
        path = split_key(key, labels)
        try:
            _check_key(path, labels)
            if isinstance(written, Mapping) and written and not is_range(written):
                names = tuple(map(printable, written))
                sweeps.append(Sweep(key, path, tuple(written.values()), names))
            else:
                sweeps.append(Sweep(key, path, tuple(expand(written))))
        except ValueError as error:
            raise document.error(("sweep", key), str(error)) from None
    return sweeps


def _conditions(document: Document, suite: str) -> Conditions:
    known = SUITES[suite]
    written = document.data["sweep"].get(CONDITION) or list(known)
    names = []
    for each in written if isinstance(written, list) else [written]:
        if (name := match_name(str(each), list(known))) is None:
            message = f"{suite} has no condition '{each}'. {suggest(str(each), known)}"
            raise document.error(("sweep", CONDITION), message)
        names.append(name)
    return Conditions(CONDITION, (CONDITION,), tuple(known[name] for name in names), tuple(names))


def _check_key(path: KeyPath, labels: Collection[str]) -> None:
    if path == (CONDITION,):
        raise ValueError(f"selects among a suite's conditions. Add 'suite: {list(SUITES)[-1]}'.")
    if path[0] == "receivers" and len(path) > 1 and path[1] not in labels:
        raise ValueError(f"there is no receiver '{path[1]}'. {suggest(path[1], labels)}")
    least = {"link": 2, "receivers": 3}.get(path[0], math.inf)
    if len(path) < least or not all(path):
        raise ValueError(
            "a swept key is snr_db or ebn0_db, or in full like link.channel.speed or "
            "receivers.<label>.<key>."
        )


def distinct(document: Document, axis: Axis) -> Axis:
    """Return `axis`, or raise `InputError` if a value is on it twice."""
    seen: set[Any] = set()
    for index, value in enumerate(axis.values):
        if value in seen:
            raise document.error(("sweep", axis.key), f"{axis.text(index)} is given twice.")
        seen.add(value)
    return axis


def dimension_names(sweeps: Sequence[Sweep]) -> list[str]:
    """The last part of each key, or as many more parts as it takes to tell them apart."""

    def ending(sweep: Sweep, parts: int) -> str:
        return re.sub(r"\W+", "_", "_".join(sweep.path[-parts:]))

    names: list[str] = []
    for sweep in sweeps:
        for parts in range(1, len(sweep.path) + 1):
            others = {ending(other, parts) for other in sweeps if other is not sweep}
            if (name := ending(sweep, parts)) not in others | RESERVED:
                break
        names.append(f"{name}_{len(names)}" if name in names else name)
    return names


def _coordinates(values: tuple[Any, ...]) -> tuple[tuple[Any, ...], str]:
    """Numbers where all values are numbers or quantities of one dimension, and else text."""
    if all(isinstance(value, bool) for value in values):
        return values, ""
    if all(type(value) in (int, float) for value in values):
        whole = all(isinstance(value, int) for value in values)
        return (values if whole else tuple(map(float, values))), ""
    for dimension in DIMENSIONS:
        try:
            sizes = [dimension.parse(value) for value in values]
        except ValueError:
            continue
        first = split_number(str(values[0]))
        unit = (first and dimension.unit_of(first[1])) or dimension.shown[0]
        return tuple(float(f"{size / dimension.units[unit]:.10g}") for size in sizes), unit
    return tuple(map(_text, values)), ""


def _text(value: Any) -> str:
    if isinstance(value, list | dict):
        return to_yaml(value, one_line=True)
    return value if isinstance(value, str) else str(value).lower()
