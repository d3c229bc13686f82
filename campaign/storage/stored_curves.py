"""The versions of users' curves that a ledger holds, and the keys under which their rows lie."""

import dataclasses
import uuid
from dataclasses import dataclass, field

from campaign.storage.ledger import Ledger

_NOTE = "curve:"


@dataclass(eq=False)
class StoredCurve:
    """The rows that one version of a user's code and files gave. See `Provenance`."""

    lineage: str
    code: dict[str, str]
    contents: list[dict[str, str] | None]
    named_files: dict[str, str]
    points: dict[str, str] = field(default_factory=dict)
    """The key of each point, by its SNR and its sampling."""
    preparation: str | None = None
    name: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def keys(self) -> set[str]:
        return {*self.points.values(), *filter(None, [self.preparation])}


class StoredCurves:
    """All `StoredCurve`s of a ledger, the newest first. They follow their rows to new keys."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.curves = [StoredCurve(**each) for each in ledger.notes(_NOTE).values()]
        self.present = ledger.keys()
        """The keys that have rows or prepared arrays."""
        for curve in self.curves:
            curve.points = {at: key for at, key in curve.points.items() if key in self.present}
            curve.preparation = curve.preparation if curve.preparation in self.present else None
        self.curves = [each for each in self.curves if each.keys]

    def move(self, key: str, new: str | None = None) -> None:
        """Move what is stored under `key` to `new`, or by default out of the way."""
        new = new or f"{key.partition('@')[0]}@{uuid.uuid4().hex}"
        if key == new:
            return
        self._ledger.rename(key, new)
        if key in self.present:
            self.present[new] = self.present.pop(key)
        for curve in self.curves:
            curve.points = {at: new if k == key else k for at, k in curve.points.items()}
            curve.preparation = new if curve.preparation == key else curve.preparation

    def discard(self, curve: StoredCurve) -> None:
        """Set the rows of a curve aside for good. They stay in the ledger."""
        self.curves.remove(curve)
        for key in curve.points.values():
            self.move(key)

    def save(self) -> None:
        notes = {each.name: dataclasses.asdict(each) for each in self.curves}
        self._ledger.replace_notes(_NOTE, notes)
