"""Builds and checks the link and the receiver of each curve: a cell of the grid without its SNR."""

import dataclasses
import hashlib
import json
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from campaign.manifest.document import Document
from campaign.manifest.merging import merge, nested
from campaign.manifest.settings import Assignment
from campaign.planning.own_receivers import Parcel, ReceiverFile, find_class, is_own
from campaign.planning.sweeps import Sweep
from channels.link import Link
from channels.settings import SettingError
from receivers.interface import Receiver
from receivers.kinds import RECEIVERS


def digest(*parts: Any) -> str:
    """A hash of JSON data."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


@dataclass(frozen=True, eq=False)
class Curve:
    campaign_link: Link
    """After the sweep, and before the receiver's own `link`."""
    link: Link
    receiver: Receiver
    file: ReceiverFile | None
    assignment: Assignment

    @cached_property
    def parcel(self) -> Parcel:
        return Parcel(pickle.dumps(self.receiver), self.file)

    @cached_property
    def key(self) -> str:
        return self._key(self.receiver.identity())

    @cached_property
    def preparation_key(self) -> str | None:
        return self._key(self.receiver.preparation_identity()) if self.receiver.prepares else None

    def _key(self, settings: dict[str, Any]) -> str:
        if self.file is not None:  # What the file holds counts, and not where it lies.
            settings = settings | {"kind": [type(self.receiver).__name__, self.file.digest]}
        return digest(self.link.identity(), settings)


class CurveBuilder:
    """What several curves have in common is built once."""

    def __init__(self, document: Document, sweeps: Sequence[Sweep]) -> None:
        self._sweeps = sweeps
        self._context = {"folder": document.folder}
        self._links: dict[str, Link] = {}
        self._curves: dict[str, Curve] = {}
        self._classes: dict[str, tuple[type[Receiver], ReceiverFile]] = {}
        origins = dict(document.origins)
        for sweep in sweeps:
            keys = {key for each in sweep.values if isinstance(each, Mapping) for key in each}
            for path in (sweep.path, *((*sweep.path, key) for key in keys)):
                origins[path] = document.origin(("sweep", sweep.key))
        self._document = dataclasses.replace(document, origins=origins)

    def build(self, label: str, choices: Sequence[int]) -> Curve:
        """`choices` is an index into each sweep's values."""
        data = self._document.data
        data = {"link": data["link"], "receivers": {label: data["receivers"][label]}}
        for sweep, choice in zip(self._sweeps, choices, strict=True):
            if sweep.path[0] == "link" or sweep.path[1] == label:
                data = merge(data, nested(sweep.path, sweep.values[choice]))
        written = json.dumps(data, sort_keys=True)
        if written not in self._curves:
            self._curves[written] = self._curve(label, data["link"], data["receivers"][label])
        return self._curves[written]

    def _curve(self, label: str, link_data: Any, entry: Any) -> Curve:
        document, place = self._document, ("receivers", label)
        with document.blaming("link"):
            campaign_link = link = self._link(link_data)
        entry = dict(entry) if isinstance(entry, Mapping) else {"kind": entry} if entry else {}
        extras = {key: entry.pop(key) for key in Assignment.model_fields if key in entry}
        with document.blaming(*place):
            assignment = Assignment.model_validate(extras)
            receiver, file = self._receiver(entry)
        if clash := sorted(Assignment.model_fields.keys() & type(receiver).model_fields.keys()):
            raise document.error(place, f"'{clash[0]}' is the manifest's key: rename that setting.")
        if assignment.link:
            with document.blaming(*place, "link"):
                link = self._link(merge(link_data, assignment.link, ("link",)))
        try:
            receiver = receiver.for_link(link)
            receiver.check(link)
            if receiver.prepares:
                link.check_history()
        except SettingError as error:
            path = tuple(filter(None, error.key.split(".")))
            if path[:1] == ("link",) and not assignment.link:
                line = document.origin(place)
                raise document.error(path, f"for '{label}' ({line}): {error.message}") from None
            raise document.error((*place, *path), error.message) from None
        except Exception as error:
            if file is None:
                raise
            raise document.error(place, f"its check raised {error!r}") from None
        return Curve(campaign_link, link, receiver, file, assignment)

    def _link(self, data: Any) -> Link:
        written = json.dumps(data, sort_keys=True)
        if written not in self._links:
            self._links[written] = Link.model_validate(data, context=self._context)
        return self._links[written]

    def _receiver(self, entry: dict[str, Any]) -> tuple[Receiver, ReceiverFile | None]:
        kind = entry.get("kind", "")
        if not is_own(kind):
            return RECEIVERS.build(entry, self._context), None
        if kind not in self._classes:
            self._classes[kind] = find_class(kind, self._document.folder)
        own, file = self._classes[kind]
        return own.model_validate(entry, context=self._context), file
