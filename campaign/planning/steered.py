"""Reads and checks `find` and `controls`, with which a campaign chooses its own SNRs and slots."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from campaign.claims.claim import level
from campaign.grid import Axis, Cell, Grid
from campaign.manifest.document import Document
from campaign.manifest.settings import Manifest
from campaign.planning.curve import Curve
from campaign.planning.sweeps import SNR_KEYS, decibels
from campaign.statistics.controls import DEFAULT_COST
from campaign.statistics.find.settings import DEFAULT_MAX_SLOTS, Find
from campaign.statistics.metrics import RATES
from campaign.statistics.stop import Stop
from channels.support.names import match_name, suggest

_FIELDS = {"within_db": "within_db", "from": "lowest", "to": "highest"}
_FINEST_DB, _COARSEST_DB = 0.02, 5.0
_MOST_LEVELS = 100
_UNCODED = ("ber", "ser", "channel_nmse")
_EXAMPLE = "Write it like {find: {bler: 0.1}, within_db: 0.2}."


def read_find(document: Document) -> tuple[Find, Axis] | None:
    """The search that the SNR's entry asks for, if it does, and its lattice as an axis."""
    sweep = document.data["sweep"]
    keys = [key for key in SNR_KEYS if key in sweep]
    written = sweep[keys[0]] if len(keys) == 1 else None
    if not isinstance(written, Mapping) or not {"find", "within_db"} & written.keys():
        return None
    path = ("sweep", keys[0])
    fields: dict[str, Any] = {}
    for key, value in ({"find": None} | dict(written)).items():
        if key != "find" and key not in _FIELDS:
            hint = suggest(key, ["find", *_FIELDS])
            raise document.error((*path, key), f"unknown key beside 'find'. {hint}")
        try:
            fields[_FIELDS.get(key, "levels")] = _levels(value) if key == "find" else _db(value)
        except ValueError as error:
            raise document.error((*path, key), str(error)) from None
    find = Find(**fields)
    if not _FINEST_DB <= find.within_db <= _COARSEST_DB:
        limits = f"from {_FINEST_DB:g} to {_COARSEST_DB:g} dB, not {find.within_db:g}"
        raise document.error((*path, "within_db"), f"must lie {limits}.")
    if find.highest - find.lowest < 4 * find.step:
        span = f"{find.lowest:g} to {find.highest:g} dB"
        raise document.error(path, f"{span} leaves no room to search. Lower 'from', or raise 'to'.")
    return find, Axis(keys[0], find.lattice, "dB", keys[0])


def _db(value: Any) -> Any:
    try:
        return decibels(value)
    except ValueError:
        raise ValueError(f"{value!r} is not a number of dB. {_EXAMPLE}") from None


def _levels(written: Any) -> tuple[tuple[str, float], ...]:
    if not isinstance(written, Mapping) or not written:
        raise ValueError(f"name a rate and its level. {_EXAMPLE}")
    known = [name for name, rate in RATES.items() if not rate.splits_errors]
    levels = []
    for key, values in written.items():
        if (name := match_name(key, known)) is None:
            raise ValueError(f"'{key}' is no rate that can be searched. {suggest(key, known)}")
        for value in values if isinstance(values, list) and values else [values]:
            if not 0 < (rate := level(value)) < (1 if RATES[name].is_share else math.inf):
                limits = "between 0 and 1" if RATES[name].is_share else "above 0"
                raise ValueError(f"a level of {name} lies {limits}, like 0.1, not {value}.")
            levels.append((name, rate))
    if len(levels) > _MOST_LEVELS:
        raise ValueError(f"at most {_MOST_LEVELS} levels can be searched. For more, sweep the SNR.")
    return tuple(dict.fromkeys(levels))


def with_find_defaults(manifest: Manifest, document: Document, find: Find) -> Manifest:
    """A search has a larger budget by default, and watches the BLER if it looks at blocks."""
    defaults: dict[str, Any] = {"max_slots": max(DEFAULT_MAX_SLOTS, manifest.stop.min_slots)}
    if find.levels[0][0] not in _UNCODED:
        defaults["metric"] = "bler"
    stated = document.data.get("stop") or {}
    update = {key: value for key, value in defaults.items() if key not in stated}
    return manifest.model_copy(update={"stop": manifest.stop.model_copy(update=update)})


def check_find(
    document: Document, manifest: Manifest, find: Find, grid: Grid, curves: Mapping[Cell, Curve]
) -> list[str]:
    """Refuse what needs given SNRs, and return a warning for what has no effect."""
    snr = grid.dims[-1]
    for cell, curve in curves.items():
        for name in (name for name, _ in find.levels if name not in _UNCODED):
            if curve.link.code is None:
                raise document.error(
                    ("sweep", snr, "find"),
                    f"there is no {name} without a code, as for {grid.describe(cell)}. Add "
                    "'code: {kind: ldpc, rate: 0.5, length: 1024}' to the link, or find a ber.",
                )
        if snr in (curve.options.only or {}):
            raise document.error(
                ("receivers", grid.axes[0].values[cell[0]], "only"),
                f"'find' chooses the SNRs. Remove {snr} here, or give 'find' a 'from' and 'to'.",
            )
    for place, claim in enumerate(manifest.claims):
        named = {*(claim.where or {}), *(claim.with_ or {})}
        if not claim.is_gain or (claim.metric, claim.at) not in find.levels or snr in named:
            name, rate = find.levels[0]
            raise document.error(
                ("claims", str(place)),
                "with 'find', each curve has its own SNRs, so a claim must be a gain at a level "
                f"that is searched, without SNRs: 'by: 1 dB, metric: {name}, at: {rate:g}'.",
            )
    defaults = Stop()
    return [
        f"stop.{key} has no effect with 'find', where within_db decides when a curve ends"
        for key in ("precision", "min_rate")
        if getattr(manifest.stop, key) != getattr(defaults, key)
    ]


def read_controls(
    document: Document, manifest: Manifest, labels: Sequence[str]
) -> dict[str, float]:
    """The cost of each control, by its label."""
    written = manifest.controls or {}
    costs = written if isinstance(written, dict) else dict.fromkeys(written, DEFAULT_COST)
    for label in costs:
        if label not in labels:
            hint = suggest(label, labels)
            raise document.error(("controls",), f"there is no receiver '{label}'. {hint}")
    if len(costs) == len(labels):
        raise document.error(
            ("controls",),
            "all receivers are controls, so none is left to help. Name only the cheap ones.",
        )
    return costs
