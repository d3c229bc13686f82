"""Writes a manifest with its defaults filled in, so that it records exactly what was run."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from campaign.grid import Axis, Cell
from campaign.layout import FILE_DIGESTS
from campaign.manifest.merging import merge
from campaign.manifest.settings import Manifest
from campaign.manifest.suites import REPLACED
from campaign.planning.curve import Curve
from campaign.planning.sweeps import Sweep
from campaign.statistics.find.settings import Find
from channels.support.settings import Settings, values_within
from channels.user_code.kinds import is_own


def stated(settings: Settings) -> dict[str, Any]:
    """Settings as a manifest would state them."""
    return settings.model_dump(mode="json", exclude_none=True, by_alias=True)


def drafts(
    manifest: Manifest,
    sweeps: Sequence[Sweep],
    snrs: Axis,
    labels: Sequence[str],
    curves: Mapping[Cell, Curve],
    find: Find | None = None,
) -> list[dict[str, Any]]:
    """The manifest with all defaults, with fewer, and with none.

    A default that is written out also reaches a kind that a sweep or a receiver's own link puts in
    its place, and may be wrong there. The caller takes the first draft that means the same.
    """
    sweep = {snrs.key: find.written if find else list(snrs.values)}
    sweep |= {each.key: each.written for each in sweeps}
    plain = stated(manifest) | {
        "sweep": sweep,
        "link": manifest.link,
        "receivers": manifest.receivers,
    }
    link = _common([stated(curve.campaign_link) for curve in set(curves.values())])
    if manifest.suite:  # These say what receivers train on, and no curve has them.
        link = {key: value for key, value in link.items() if key not in REPLACED}
    by_label: dict[str, set[Curve]] = {label: set() for label in labels}
    for cell, curve in curves.items():
        by_label[labels[cell[0]]].add(curve)
    receivers = {
        label: _common([stated(curve.receiver) for curve in own]) for label, own in by_label.items()
    }
    filled = ({"link": link, "receivers": receivers}, {"receivers": receivers}, {"link": link})
    return [*(merge(plain, defaults) for defaults in filled), plain]


def _common(settings: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """What all of them agree in."""
    common = {}
    for key, first in settings[0].items():
        values = [each.get(key) for each in settings]
        if all(value == first for value in values):
            common[key] = first
        elif all(isinstance(value, Mapping) for value in values):
            common[key] = _common(values)  # type: ignore[arg-type]
    return common


def with_folder(data: dict[str, Any], folder: Path, result: Path | None) -> dict[str, Any]:
    """If the manifest names files, it says how to get from `result` to where their paths start."""
    if not _names_files(data):
        return data
    start = folder if result is None else os.path.relpath(folder, result.resolve())
    return data | {"folder": str(start)}


def _names_files(data: Any, key: str = "") -> bool:
    if isinstance(data, Mapping):
        return any(_names_files(value, name) for name, value in data.items())
    if isinstance(data, list):
        return any(_names_files(value, key) for value in data)
    return key.split(".")[-1] == "path" or (key == "kind" and is_own(data)) or ".py:" in str(data)


def parameters(manifest: Manifest, curve: Curve) -> dict[str, Any]:
    """All settings of a curve, by dotted key."""
    settings = {
        "seed": manifest.seed,
        "sampling": manifest.sampling,
        "link": stated(curve.link),
        "receiver": stated(curve.receiver),
    }
    if curve.training_link is not None:
        settings["train_on"] = stated(curve.training_link)
    settings[FILE_DIGESTS] = _file_digests(curve)
    return dict(_flat(settings))


def _file_digests(curve: Curve) -> dict[str, str]:
    """The SHA-256 of each file that a setting of the receiver names, by that setting."""
    known = {each.path: each.digest for each in curve.packed_receiver.data_files}
    digests = {}
    for name in type(curve.receiver).model_fields if known else ():
        values = values_within(getattr(curve.receiver, name))
        paths = [each for each in values if isinstance(each, Path) and each in known]
        for at, path in enumerate(paths):
            digests[f"{name}.{at}" if len(paths) > 1 else name] = known[path]
    return digests


def _flat(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in data.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
