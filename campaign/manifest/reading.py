"""Finds a manifest, and merges it with those it extends and with the `--set` options."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from campaign.errors import InputError
from campaign.manifest import shipped
from campaign.manifest.document import Document, KeyPath
from campaign.manifest.merging import OwnFields, fields_from, merge, nested, split_key
from campaign.manifest.parser import MAX_DEPTH, parse
from campaign.manifest.text import decode
from channels.support.names import likely
from channels.user_code.finding import ClassFinder

MAX_BYTES = 2**20

ManifestSource = str | os.PathLike[str] | Mapping[str, Any]
"""A path, the name of a shipped manifest, or the manifest's data."""
Overrides = Iterable[str] | Mapping[str, Any]
"""`KEY=VALUE` texts, or values by dotted key."""


def read(source: ManifestSource, overrides: Overrides = ()) -> Document:
    """The manifest as one mapping. Nothing is validated yet."""
    if isinstance(source, Mapping):
        document = _extended(Document(_plain(source), {(): "the manifest"}, Path.cwd()), ())
    else:
        document = _read_file(_find(os.fspath(source), Path()), ())
    data, origins = document.data, document.origins
    for origin, path, value in _settings(overrides, data):
        data = merge(data, nested(path, value), own_fields=_own_fields(document))
        origins = {key: place for key, place in origins.items() if key[: len(path)] != path}
        origins[path] = origin
    folder = document.folder / str(data.pop("folder", None) or "")
    return Document(data, origins, folder.resolve(), document.warnings)


def _own_fields(document: Document) -> OwnFields:
    return fields_from(ClassFinder(document.folder / str(document.data.get("folder") or "")))


def _find(name: str, folder: Path) -> Path:
    named = shipped.manifests() | {f"validation/{n}": path for n, path in shipped.checks().items()}
    for path in (
        folder / name,
        folder / name / "manifest.yaml",
        named.get(name),
        _moved(folder / name),
    ):
        if path is not None and os.path.isfile(path):  # noqa: PTH113 (never raises)
            return path
    raise InputError(
        f"there is no file '{name}', and no shipped manifest of that name. "
        f"{likely(Path(name).stem, shipped.manifests())}Choose from: "
        f"{', '.join(shipped.groups()[''])}, or a study that `campaign list` shows."
    )


def _moved(path: Path) -> Path | None:
    """Earlier releases had the studies' manifests directly in the shipped folder."""
    path = Path(os.path.normpath(path.absolute()))
    if not path.is_relative_to(shipped.folder()):
        return None
    moved = (
        each / path.relative_to(shipped.folder()) for each in shipped.folder().glob("studies/*/")
    )
    return next(filter(os.path.isfile, moved), None)


def _read_file(path: Path, extending: tuple[Path, ...]) -> Document:
    name = path.name if path.is_relative_to(shipped.folder()) else str(path)
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES:,} bytes for a manifest.")
    text, warnings = decode(raw, name)
    data, lines = parse(text, name)
    if not isinstance(data, dict):
        raise InputError(
            f"{name}:1: {'the file is empty' if data is None else 'this is no manifest'}. "
            "A manifest has at least the keys link, sweep and receivers."
        )
    origins = {(): name} | {key: f"{name}:{line}" for key, line in lines.items()}
    document = Document({"name": path.stem} | data, origins, path.parent, warnings)
    return _extended(document, (*extending, path.resolve()))


def _extended(document: Document, extending: tuple[Path, ...]) -> Document:
    data = dict(document.data)
    parent = data.pop("extends", None)
    if parent is None:
        return Document(data, document.origins, document.folder, document.warnings)
    try:
        path = _find(str(parent), document.folder)
    except InputError as error:
        raise document.error(("extends",), str(error)) from None
    if path.resolve() in extending or len(extending) > MAX_DEPTH:
        raise document.error(("extends",), f"'{parent}' extends this manifest in turn.")
    base = _read_file(path, extending)
    inherited = {key: value for key, value in base.data.items() if key != "folder"}
    return Document(
        merge(inherited, data, own_fields=_own_fields(document)),
        base.origins | document.origins,
        document.folder,
        base.warnings + document.warnings,
    )


def _settings(overrides: Overrides, data: dict[str, Any]) -> Iterable[tuple[str, KeyPath, Any]]:
    receivers = data.get("receivers")
    labels = list(receivers) if isinstance(receivers, dict) else []
    if isinstance(overrides, Mapping):
        for key, value in overrides.items():
            yield "overrides", _in_full(split_key(key, labels)), _plain(value)
        return
    for text in [overrides] if isinstance(overrides, str) else overrides:
        origin = f"--set {text}"
        # A label may hold an equals sign, so the key ends at the first one after the label.
        start = max((len(x) for x in labels if text.startswith(f"receivers.{x}")), default=-10) + 10
        end = text.find("=", start)
        path = split_key(text[:end].strip(), labels)
        if end < 0 or not all(path):
            raise InputError(f"{origin}: write KEY=VALUE, such as --set stop.max_slots=1000.")
        if not text[end + 1 :].strip():
            raise InputError(f"{origin}: the value is missing. To remove a key, set it to null.")
        path = _in_full(path)
        yield origin, path, parse(text[end + 1 :], origin, path)[0]


def _in_full(path: KeyPath) -> KeyPath:
    return ("sweep", *path) if path in (("snr_db",), ("ebn0_db",)) else path


def _plain(value: Any, depth: int = 0) -> Any:
    """A Python user's data as a parser would give it."""
    if depth > MAX_DEPTH:
        raise InputError(f"the manifest is nested beyond {MAX_DEPTH} levels, or holds itself.")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(each, depth + 1) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(each, depth + 1) for each in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(
        f"the manifest holds {value!r}, and may hold only text, numbers, lists and mappings. "
        "Name a receiver of your own as 'file.py:Class'."
    )
