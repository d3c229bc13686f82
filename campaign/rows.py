"""What one point measured in a run of slots."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

SCREENED = "by_screening"
"""The column that marks the rows of `sampling: screened`."""


@dataclass(frozen=True, eq=False)
class Rows:
    """One row for each detected slot, in the order of the slots."""

    slots: NDArray[np.int64]
    columns: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    """Counts, `seconds`, measures and diagnostics; NaN where a slot reported none. Importance
    sampling adds `weight`, the inverse of the probability of detection."""
    previous: int = -1
    """The slot of the point's row before these."""
    confusion: NDArray[np.int32] | None = None
    """[rows, sent, decided], if the manifest asks for it."""

    @classmethod
    def gather(
        cls,
        slots: Sequence[int],
        records: Sequence[Mapping[str, float]],
        confusion: Sequence[NDArray] = (),
    ) -> "Rows":
        """Rows from one mapping of names to numbers for each slot."""
        names = dict.fromkeys(name for record in records for name in record)
        columns = {
            name: np.array([record.get(name, np.nan) for record in records], np.float64)
            for name in names
        }
        matrices = np.array(confusion, np.int32) if len(confusion) else None
        return cls(np.array(slots, np.int64), columns, confusion=matrices)

    @classmethod
    def join(cls, parts: Sequence["Rows"]) -> "Rows":
        """Consecutive rows as one, without their confusion matrices."""
        if not parts:
            return cls(np.zeros(0, np.int64))
        names = dict.fromkeys(name for part in parts for name in part.columns)
        columns = {name: np.concatenate([part.column(name) for part in parts]) for name in names}
        return cls(np.concatenate([part.slots for part in parts]), columns, parts[0].previous)

    def in_order(self, end: int | None = None) -> "Rows":
        """The rows by their slots, and only those before the slot `end`."""
        order = np.argsort(self.slots, kind="stable")
        order = order if end is None else order[self.slots[order] < end]
        return Rows(self.slots[order], {name: each[order] for name, each in self.columns.items()})

    def column(self, name: str) -> NDArray[np.float64]:
        """All NaN if no row has it."""
        if name not in self.columns:
            return np.full(len(self), np.nan)
        return np.asarray(self.columns[name], np.float64)  # A large result decodes it only now.

    def record(self, at: int) -> dict[str, float]:
        """The numbers of one row, by name."""
        return {name: float(values[at]) for name, values in self.columns.items()}

    def __len__(self) -> int:
        return len(self.slots)

    def __getitem__(self, run: slice) -> "Rows":
        """Consecutive rows: `rows[:64]`."""
        start = run.indices(len(self))[0]
        previous = int(self.slots[start - 1]) if start else self.previous
        columns = {name: values[run] for name, values in self.columns.items()}
        confusion = None if self.confusion is None else self.confusion[run]
        return Rows(self.slots[run], columns, previous, confusion)

    @property
    def weights(self) -> NDArray[np.float64]:
        return self.column("weight") if "weight" in self.columns else np.ones(len(self))

    @property
    def drawn(self) -> NDArray[np.int64]:
        """For each row, the slots drawn since the row before, its own included."""
        return np.diff(self.slots, prepend=self.previous)
