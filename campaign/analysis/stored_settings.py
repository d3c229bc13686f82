"""The settings of one curve of a stored result, from the manifest that the result carries.

Nothing here runs a user's code.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from campaign.grid import Cell
from campaign.manifest.document import Document
from campaign.manifest.merging import OwnFields, merge
from campaign.manifest.parser import parse
from campaign.manifest.settings import ReceiverOptions
from campaign.planning.sweeps import swept_settings
from channels.user_code.kinds import is_own


@dataclass(frozen=True)
class CurveSettings:
    """A curve's link and receiver, as a manifest writes them."""

    link: dict[str, Any]
    receiver: dict[str, Any]

    @property
    def reads_file(self) -> bool:
        return any(key == "path" for key, _ in _entries([self.link, self.receiver]))

    @property
    def runs_own_code(self) -> bool:
        return has_own_kind([self.link, self.receiver])


class StoredManifest:
    """A result's resolved manifest."""

    def __init__(self, text: str, name: str) -> None:
        self.data = parse(text, name)[0]
        self._labels = list(self.data["receivers"])
        self._sweeps = swept_settings(Document(self.data, {(): name}), self._labels)

    def settings(self, curve: Cell, own_fields: OwnFields | None = None) -> CurveSettings:
        """Return the settings of `curve`, a cell without its SNR."""
        data = self.data
        for sweep, choice in zip(self._sweeps, curve[1:], strict=True):
            data = sweep.applied(data, choice, own_fields)
        entry = data["receivers"][self._labels[curve[0]]]
        entry = dict(entry) if isinstance(entry, dict) else {"kind": entry}
        options = {key: entry.pop(key, None) for key in ReceiverOptions.model_fields}
        return CurveSettings(
            merge(data["link"], options["link"] or {}, ("link",), own_fields), entry
        )

    def of_one_curve(self, curve: Cell) -> dict[str, Any]:
        """Return the manifest of `curve` alone, which names no other curve's files."""
        label, data = self._labels[curve[0]], dict(self.data)
        entry, sweep = data["receivers"][label], dict(data["sweep"])
        for each, choice in zip(self._sweeps, curve[1:], strict=True):
            sweep.pop(each.key, None)
            if each.reaches(label):
                sweep[each.key] = each.only([choice]).written
        if isinstance(entry, dict):
            entry = {key: value for key, value in entry.items() if key != "only"}
        for key in ("claims", "controls", "expect"):
            data.pop(key, None)
        return data | {
            "receivers": {label: entry},
            "sweep": sweep,
            "stop": data["stop"] | {"until": "precision"},
            "train_on": {k: v for k, v in (data.get("train_on") or {}).items() if k == label},
        }


def has_own_kind(data: Any) -> bool:
    """Tell whether any text within `data`, other than a file's path, could name a user's class."""
    return any(is_own(value) for key, value in _entries(data) if key != "path")


def _entries(data: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    yield key, data
    if isinstance(data, Mapping):
        for name, value in data.items():
            yield from _entries(value, name)
    elif isinstance(data, list):
        for value in data:
            yield from _entries(value, key)
