"""The manifest reference: a table for each settings class that a manifest can reach."""

import re
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from campaign.claims import Claim
from campaign.manifest.expectation import Expectation
from campaign.manifest.merging import PARTS
from campaign.manifest.settings import Manifest, ReceiverOptions
from campaign.manifest.writing import to_yaml
from campaign.statistics.find.settings import DEFAULT_WITHIN_DB, HIGHEST_DB, LOWEST_DB
from campaign.statistics.metrics import RATES
from channels.antennas import Array
from channels.kinds import IMPAIRMENTS
from channels.link import Link
from channels.support.quantities import DIMENSIONS, Dimension
from channels.user_code.kinds import Kinds
from receivers.kinds import RECEIVERS
from scripts.reference_fields import fields, one_line, parts

KINDS: dict[str, Kinds] = PARTS | {"impairments": IMPAIRMENTS, "receiver": RECEIVERS}
PAPERS = "reference-papers.md"
RANGE_KEYS = {
    "from": "The first value of a range.",
    "to": "The last value of a range. It is included if a step lands on it.",
    "step": "The difference between neighbours.",
    "factor": "In place of `step`, the ratio of neighbours. This makes a logarithmic range.",
}
FIND_KEYS = {
    "find": "Rates, each with a level or a list of levels: `{bler: 0.1}`. The rates are "
    + ", ".join(f"`{name}`" for name, rate in RATES.items() if not rate.splits_errors)
    + ".",
    "within_db": "The farthest that either limit of the interval may lie from the crossing. "
    f"By default {DEFAULT_WITHIN_DB:g}.",
    "from": f"The lowest SNR. By default {LOWEST_DB:g} dB in a search.",
    "to": f"The highest SNR. By default {HIGHEST_DB:g} dB in a search.",
}
_TITLES: dict[type[BaseModel], str] = {
    Manifest: "The manifest",
    Link: "`link`",
    Claim: "An entry of `claims`",
    Expectation: "An entry of `expect`",
    Array: "An array: `tx` or `rx`",
    ReceiverOptions: "Keys that every receiver takes",
}
"""Any other class is titled by the key that holds it."""
_UNTYPED = {
    "link": "keys of [`link`](#link)",
    "sweep": "[axes](#sweep)",
    "receivers": "labels, each with a [kind](#kinds-of-receiver) and "
    "[options](#keys-that-every-receiver-takes)",
    "train_on": "labels, each with keys of [`link`](#link)",
    "metrics": "names, each with [a class of your own](how-to/own-parts.md)",
}
"""The values of mappings that planning validates, so that their types say nothing."""
_WORDS = {bool: "`true`, `false`", int: "whole number", float: "number", str: "text"}
_SIGNS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def _link(text: str, title: str) -> str:
    return f"[{text}](#{re.sub(r'[^a-z0-9_ -]', '', title.lower()).replace(' ', '-')})"


def _found(field: Any, wanted: type) -> list[Any]:
    every = (each for top in (field.annotation, *field.metadata) for each in parts(top))
    return [each for each in every if isinstance(each, wanted)]


def _nested(field: Any) -> list[type[BaseModel]]:
    models = [each for each in _found(field, type) if issubclass(each, BaseModel)]
    return [] if _found(field, Kinds) else models


def _title(key: str, model: type[BaseModel]) -> str:
    return _TITLES.get(model, f"`{key}`")


def _shown(value: Any) -> str:
    return f"`{to_yaml([value], one_line=True)[1:-1]}`"


def _values(key: str, field: Any) -> str:
    """What a key accepts: its choices, its section, or its type and limits."""
    every = _found(field, object)
    containers = {get_origin(each) for each in every}
    for kinds in _found(field, Kinds):
        title = next(f"Kinds of `{name}`" for name, each in KINDS.items() if each is kinds)
        return "labels, each with " * (dict in containers) + f"a {_link('kind', title)}"
    choices = [_shown(v) for each in every if get_origin(each) is Literal for v in get_args(each)]
    for model in _nested(field):
        section = _link("list" if list in containers else "mapping", _title(key, model))
        return ", ".join([*choices, section])
    if complex in every:
        return "path, or list of complex numbers"
    if dict in containers:
        return _UNTYPED.get(key, "label, list or mapping" if list in containers else "mapping")
    units = [_link(each.name, "Units") for each in _found(field, Dimension)]
    words = units or [word for plain, word in _WORDS.items() if plain in _found(field, type)]
    limits = [
        f"{sign} {value:,.10g}"
        for mark in (() if units else every)
        for name, sign in _SIGNS.items()
        if (value := getattr(mark, name, None)) is not None and value < 1e15
    ]
    text = f"{', '.join([*words, *choices])} {', '.join(dict.fromkeys(limits))}".strip()
    return f"list, each a {text}" if tuple in containers else text


def _rows(model: type[BaseModel]) -> dict[str, str]:
    rows = {}
    for key, field, default in fields(model):
        shown = "required" if field.is_required() else ""
        if not field.is_required() and default not in (None, "", [], {}):
            shown = _shown(default)
        about = " ".join((field.description or "").split()).replace("|", "\\|")
        rows[key] = f"| `{key}` | {shown} | {_values(key, field)} | {about} |"
    return rows


def _table(rows: list[str], head: str = "key | default | values | meaning") -> list[str]:
    return [f"| {head} |", "|---" * len(head.split("|")) + "|", *rows, ""] if rows else []


def _section(title: str, model: type[BaseModel], done: set[type]) -> Iterator[str]:
    if model not in done:
        done.add(model)
        yield from [f"## {title}", "", *_table(list(_rows(model).values()))]
        yield from _sections_within(model, done)


def _sections_within(model: type[BaseModel], done: set[type]) -> Iterator[str]:
    for key, field, _ in fields(model):
        for inner in _nested(field):
            yield from _section(_title(key, inner), inner, done)


def _sweep() -> list[str]:
    def table(keys: dict[str, str]) -> list[str]:
        return _table([f"| `{key}` | {text} |" for key, text in keys.items()], "key | meaning")

    return [
        *("## `sweep`", ""),
        "Its keys are `snr_db` or `ebn0_db`, and any `link.<key>` or `receivers.<label>.<key>`.",
        "Each takes one value, a list, [mappings by name](manifest.md#sweeps), or a range:",
        *("", *table(RANGE_KEYS)),
        "Under `snr_db` or `ebn0_db`, these keys [start a search](how-to/find-the-snr.md) instead:",
        *("", *table(FIND_KEYS)),
    ]


def _kinds(key: str, kinds: Kinds, papers: bool, done: set[type]) -> Iterator[str]:
    listed = kinds.papers if papers else kinds.core
    titles = {name: f"`{name}` ({kinds.noun})" for name in listed}
    names = ", ".join(_link(f"`{name}`", title) for name, title in titles.items())
    own = ", or `file.py:Class` for your own" * bool(kinds.base and not papers)
    more = f" The papers add [{len(kinds.papers)} more]({PAPERS}#kinds-of-{key})."
    yield from [
        f"## Kinds of `{key}`",
        "",
        f"`kind` is {names}{own}.{more * (listed != kinds.papers != ())}",
        "",
    ]
    shown: dict[str, dict[str, str]] = {}
    for name in listed:
        rows = _rows(kinds[name])
        yield from [f"### {titles[name]}", "", one_line(kinds[name].__doc__), ""]
        # Of a kind that has all the keys of an earlier one, only what differs is shown.
        parents = [other for other, theirs in shown.items() if theirs.keys() <= rows.keys()]
        same = {other: shown[other].items() & rows.items() for other in parents}
        parent = max(parents, key=lambda other: len(same[other]), default=None)
        differing = list(rows.values())
        if parent and len(same[parent]) > 2:
            differing = [row for item, row in rows.items() if (item, row) not in same[parent]]
            more = ", with these" if differing else ""
            yield from [f"Takes the keys of {_link(f'`{parent}`', titles[parent])}{more}.", ""]
        yield from _table(differing)
        shown[name] = rows
    for name in listed:
        yield from _sections_within(kinds[name], done)


def reference() -> str:
    done: set[type] = set()
    lines = [
        *("# Manifest reference", ""),
        "This page lists the keys with their defaults and choices. [Manifests](manifest.md)",
        f"explains how they combine, and [the papers' methods]({PAPERS}) have a page of their own.",
        "`make reference` writes both from the settings classes.",
        "",
        *_section(_TITLES[Manifest], Manifest, done),
        *_sweep(),
        *_section(_TITLES[Link], Link, done),
        *_section(_TITLES[ReceiverOptions], ReceiverOptions, done),
    ]
    for key, kinds in KINDS.items():
        lines += _kinds(key, kinds, False, done)
    units = {each.name: ", ".join(f"`{unit}`" for unit in each.units) for each in DIMENSIONS}
    rows = [f"| {name} | {listed} |" for name, listed in units.items()]
    return "\n".join([*lines, "## Units", "", *_table(rows, "quantity | units")])


def papers_reference() -> str:
    done: set[type] = set()
    lines = [
        *("# Reference of the papers' methods", ""),
        "These kinds serve [the studies](studies.md): the learned receivers, and the baselines and",
        "links of their papers. All other keys are in the [manifest reference](reference.md).",
        "",
    ]
    for key, kinds in KINDS.items():
        lines += _kinds(key, kinds, True, done) if kinds.papers else []
    return "\n".join(lines).replace("](#units)", "](reference.md#units)")
