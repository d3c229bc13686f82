"""Decides which conditions of a suite a manifest's link can have."""

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

from campaign.errors import InputError
from campaign.grid import Axis, Cell
from campaign.manifest.document import Document
from campaign.manifest.suites import REPLACED, SUITES
from campaign.planning.builder import CurveBuilder
from campaign.planning.curve import Curve
from campaign.planning.frequency_domain import highest_snr_db
from campaign.planning.sweeps import Sweep

_LIKELY_CROSSING_DB = 20.0
"""`simulate: frequency` must be right up to here in a search, unless `to` is lower."""


def with_own_channel(document: Document, suite: str) -> Document:
    """Give a link without a channel that of the suite's reference, to train on."""
    reference, link = next(iter(SUITES[suite].values())), document.data["link"]
    link = link | {"channel": link.get("channel") or reference["channel"]}
    return dataclasses.replace(document, data=document.data | {"link": link})


def possible_conditions(
    document: Document, builder: CurveBuilder, sweeps: Sequence[Sweep], snrs: Axis, searches: bool
) -> tuple[list[int], list[str]]:
    """Return the conditions that all curves can have, and warnings that name the others.

    The conditions are the first of `sweeps`.
    """
    conditions, *others = sweeps
    _refuse_overlap(document, others)
    choices = (range(len(each.values)) for each in others)
    places = list(itertools.product(document.data["receivers"], *choices))
    for label, *rest in places:  # A mistake in the manifest is no reason to leave anything out.
        builder.build(label, (None, *rest))
    top = min(snrs.values[-1], _LIKELY_CROSSING_DB if searches else math.inf)
    kept, left_out = [], defaultdict(list)
    for at, name in enumerate(conditions.written):
        try:
            curves = [builder.build(label, (at, *rest)) for label, *rest in places]
            obstacle = _obstacle(curves, snrs.name, top)
        except InputError as error:
            obstacle = _without_origin(document, error)
        if obstacle:
            left_out[obstacle].append(name)
        else:
            kept.append(at)
    if not kept:
        raise document.error(("suite",), f"the link can have no condition: {next(iter(left_out))}.")
    warnings = [f"the suite leaves out {_listed(names)}: {why}" for why, names in left_out.items()]
    if own := [key for key in REPLACED[1:] if document.data["link"].get(key)]:
        warnings.append(f"the suite replaces the link's {_listed(own)}, except in training")
    return kept, warnings


def _refuse_overlap(document: Document, sweeps: Sequence[Sweep]) -> None:
    for sweep in sweeps:
        if sweep.path[0] == "link" and sweep.path[1] in REPLACED:
            message = f"the suite sets the link's {sweep.path[1]}. Remove this key, or 'suite'."
            raise document.error(("sweep", sweep.key), message)
    for label, entry in document.data["receivers"].items():
        own = entry.get("link") if isinstance(entry, Mapping) else None
        if isinstance(own, Mapping) and "channel" in own:
            raise document.error(
                ("receivers", label, "link", "channel"),
                "the suite sets the channel. To train on another, move this key to 'train_on'.",
            )


def _obstacle(curves: Sequence[Curve], axis: str, top: float) -> str:
    """What speaks against a condition although its links are valid."""
    links = [curve.link for curve in curves]
    if getattr(links[0].channel, "correlation", "low") != "low" and all(
        link.antennas.tx.count == link.antennas.rx.count == 1 for link in links
    ):
        return "single antennas have no correlation"
    for link in (each for each in links if each.simulate == "frequency"):
        if highest_snr_db(link) < (link.snr_db(top) if axis == "ebn0_db" else top):
            return (
                "'simulate: frequency' omits interference between subcarriers and symbols that "
                f"matters there below {top:g} dB. Use 'time'"
            )
    return ""


def _without_origin(document: Document, error: InputError) -> str:
    endings = (str(error).removeprefix(f"{origin}: ") for origin in document.origins.values())
    return min(endings, key=len).rstrip(".")


def by_condition(
    names: Sequence[str], curves: Mapping[Cell, Curve], warn: Callable[[set[Curve]], Iterable[str]]
) -> list[str]:
    """Return each warning once, with the conditions that it is about unless those are all."""
    found = defaultdict(list)
    for at, name in enumerate(names):
        for warning in warn({curve for cell, curve in curves.items() if cell[1] == at}):
            found[warning].append(name)
    return [
        warning if len(own) == len(names) else f"in {_listed(own)}, {warning}"
        for warning, own in found.items()
    ]


def _listed(names: Sequence[str]) -> str:
    *others, last = (f"'{name}'" for name in names)
    return f"{', '.join(others)} and {last}" if others else last
