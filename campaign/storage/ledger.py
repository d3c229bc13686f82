"""The ledger: every measured slot, in SQLite. All other files of a result are views of it."""

import io
import itertools
import json
import sqlite3
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from campaign.errors import InputError, StorageError
from campaign.layout import CampaignLayout
from campaign.rows import Rows
from campaign.storage.locks import is_local
from receivers.preparation import Prepared, Statistic

FORMAT_VERSION = 1

_SCHEMA = f"""
BEGIN;
CREATE TABLE notes (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE points (
    id INTEGER PRIMARY KEY,
    key TEXT NOT NULL UNIQUE,
    exhausted INTEGER NOT NULL DEFAULT 0  -- 1 if its channel file has no slot left to draw
);
CREATE TABLE layouts (id INTEGER PRIMARY KEY, names TEXT NOT NULL UNIQUE);
CREATE TABLE slots (
    point INTEGER NOT NULL REFERENCES points,
    slot INTEGER NOT NULL,
    layout INTEGER NOT NULL REFERENCES layouts,
    numbers BLOB NOT NULL,  -- little-endian float64, one for each name of the layout
    confusion BLOB,         -- a square matrix of little-endian int32, compressed by zlib
    PRIMARY KEY (point, slot)
) WITHOUT ROWID;
CREATE TABLE failures (
    key TEXT PRIMARY KEY, slot INTEGER, message TEXT NOT NULL, traceback TEXT NOT NULL
);
CREATE TABLE prepared (key TEXT PRIMARY KEY, statistics TEXT NOT NULL, arrays BLOB NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
_BATCH = 16384
"""Rows read at once."""
_BATCH_BYTES = 2**24
"""Of confusion matrices read at once."""
_PIECE_BYTES = 2**27
"""Prepared arrays are stored in pieces, because SQLite limits the size of one value."""


class LedgerBusyError(StorageError):
    """Another program holds a lock on the ledger."""


@dataclass(frozen=True)
class Failure:
    """Why a point has no row for `slot`. Without a slot, its preparation failed."""

    slot: int | None
    message: str
    traceback: str = ""


class Ledger:
    """Reads and writes a result's SQLite file. Each point's rows are stored in order, without
    gaps."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path = path
        self._db = connection
        self._ids: dict[tuple[str, str], int] = {}
        self._versions: dict[str, str] = {}
        self._stamped: set[str] = set()

    @classmethod
    @contextmanager
    def open(cls, path: Path, write: bool = False) -> Iterator["Ledger"]:
        """Only the holder of the folder's lock may `write`. What it has not committed is lost."""
        if not write and not path.is_file():
            raise InputError(f"there is no ledger at {path}.")
        connection = None
        try:
            connection = sqlite3.connect(path, timeout=20)
            ledger = cls(path, connection)
            ledger._check_format(write)
            with ledger._beside_readers() if write and is_local(path) else nullcontext():
                yield ledger
        except (sqlite3.OperationalError, sqlite3.DataError) as error:
            if "locked" in str(error):
                raise LedgerBusyError(
                    f"another program keeps {path} locked, such as a query whose rows were not all "
                    "fetched. Close it, and run the same command again: the stored slots are safe."
                ) from error
            raise StorageError(f"cannot use {path}: {error}") from error
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"{path} is damaged or is no ledger ({error}). Restore it from a copy, or move "
                "its folder aside to start afresh."
            ) from error
        finally:
            if connection is not None:
                connection.close()

    @staticmethod
    def copy(path: Path, target: Path) -> None:
        """Copy what is committed, page for page, also while a campaign writes."""
        target.unlink(missing_ok=True)
        try:
            with (
                closing(sqlite3.connect(path, timeout=20)) as source,
                closing(sqlite3.connect(target)) as copy,
            ):
                copy.execute("PRAGMA synchronous = OFF")
                source.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
        except sqlite3.Error as error:
            raise StorageError(f"cannot copy {path}: {error}") from error

    @contextmanager
    def _beside_readers(self) -> Iterator[None]:
        """Write through a log, so that no reader holds the campaign up. It needs a local disk."""
        self._db.execute("PRAGMA journal_mode = WAL")
        try:
            yield
        finally:
            with suppress(sqlite3.Error):  # While a reader is left, the log stays.
                self._db.rollback()
                self._db.execute("PRAGMA busy_timeout = 500")
                self._db.execute("PRAGMA journal_mode = DELETE")

    def _check_format(self, write: bool) -> None:
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format {version}, from a newer rx-campaign; this one reads up "
                f"to format {FORMAT_VERSION}. Upgrade to open it."
            )
        if version == 0:
            if not write or self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
                raise sqlite3.DatabaseError("it has no format version")
            self._db.executescript(_SCHEMA)

    def commit(self) -> None:
        self._db.commit()
        self._db.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def begin_run(self, layout: CampaignLayout) -> None:
        """Store the layout of a new run, and clear the failures so that those points are
        retried."""
        if earlier := self.earlier_layout():  # Release 0.1.0 kept only its latest run's versions.
            self._db.execute(
                "INSERT OR IGNORE INTO notes SELECT 'versions:' || key, ? FROM points",
                (json.dumps([earlier.versions]),),
            )
        self._versions = layout.versions
        self._note("outline", layout.to_json())
        self._db.execute("DELETE FROM failures")

    def earlier_layout(self) -> CampaignLayout | None:
        """The layout of the latest run, if there was one."""
        return self.layout() if self._noted("outline") else None

    def layout(self) -> CampaignLayout:
        """The layout of the latest run."""
        text = self._noted("outline")
        if text is None:
            raise InputError(f"{self.path} holds no campaign yet.")
        return CampaignLayout.from_json(text)

    def add(self, key: str, rows: Rows) -> None:
        """Appends to the rows of the point `key`."""
        if not len(rows):
            return
        if key not in self._stamped and self._versions not in (known := self.versions(key)):
            self._note(f"versions:{key}", json.dumps([*known, self._versions]))
        self._stamped.add(key)
        point = self._id("points", "key", key)
        layout = self._id("layouts", "names", json.dumps(list(rows.columns)))
        numbers = np.stack(list(rows.columns.values()), axis=1).astype("<f8", copy=False)
        confusion: Any = itertools.repeat(None)
        if rows.confusion is not None:
            confusion = (zlib.compress(each.astype("<i4").tobytes()) for each in rows.confusion)
        self._db.executemany(
            f"INSERT INTO slots VALUES ({point}, ?, {layout}, ?, ?)",
            zip(rows.slots.tolist(), map(np.ndarray.tobytes, numbers), confusion, strict=False),
        )

    def batches(self, key: str, limit: int, confusion: bool = False) -> Iterator[Rows]:
        """The first `limit` rows of a point, a bounded number at a time, and on request with
        their confusion matrices."""
        previous, most = -1, 1 if confusion else _BATCH
        while limit > 0:
            found = self._db.execute(
                "SELECT slot, layout, numbers, iif(?, confusion, NULL) FROM slots WHERE slot > ? "
                "AND point = (SELECT id FROM points WHERE key = ?) ORDER BY slot LIMIT ?",
                (confusion, previous, key, min(limit, most)),
            ).fetchall()
            if not found:
                return
            for layout, run in itertools.groupby(found, key=lambda row: row[1]):
                rows = self._decode(layout, list(run), previous)
                previous = int(rows.slots[-1])
                each = 0 if rows.confusion is None else rows.confusion[0].nbytes
                most = min(_BATCH, max(_BATCH_BYTES // max(each, 1), 1))
                yield rows
            limit -= len(found)

    def _decode(self, layout: int, found: list[Any], previous: int) -> Rows:
        (text,) = self._db.execute("SELECT names FROM layouts WHERE id = ?", (layout,)).fetchone()
        slots, _, numbers, matrices = zip(*found, strict=True)
        table = np.frombuffer(b"".join(numbers), "<f8").reshape(len(slots), -1)
        confusion = None
        if matrices[0] is not None:
            flat = np.frombuffer(b"".join(map(zlib.decompress, matrices)), "<i4")
            confusion = flat.reshape(len(slots), round((flat.size / len(slots)) ** 0.5), -1)
        columns = dict(zip(json.loads(text), table.T, strict=True))
        return Rows(np.array(slots, np.int64), columns, previous, confusion)

    def rows(self, key: str, limit: int) -> Rows:
        """The first `limit` rows of a point, all at once."""
        return Rows.join(list(self.batches(key, limit)))

    def set_exhausted(self, key: str) -> None:
        point = self._id("points", "key", key)
        self._db.execute("UPDATE points SET exhausted = 1 WHERE id = ?", (point,))

    def exhausted(self) -> set[str]:
        """The points that have used up their channel file."""
        return {key for (key,) in self._db.execute("SELECT key FROM points WHERE exhausted")}

    def add_failure(self, key: str, failure: Failure) -> None:
        self._db.execute(
            "INSERT OR REPLACE INTO failures VALUES (?, ?, ?, ?)",
            (key, failure.slot, _storable(failure.message), _storable(failure.traceback)),
        )

    def failures(self) -> dict[str, Failure]:
        """The failures of the latest run, by the key of their point."""
        return {key: Failure(*rest) for key, *rest in self._db.execute("SELECT * FROM failures")}

    def add_prepared(self, key: str, prepared: Prepared) -> None:
        arrays = io.BytesIO()
        with zipfile.ZipFile(arrays, "w") as npz:  # numpy.savez takes two names for its own use.
            for name, array in prepared.arrays.items():
                with npz.open(f"{name}.npy", "w", force_zip64=True) as file:
                    np.save(file, array, allow_pickle=False)
        statistics = {
            name: [np.asarray(each.values, float).tolist(), each.dims, each.description]
            for name, each in prepared.statistics.items()
        }
        stored = arrays.getbuffer()
        for piece, start in enumerate(range(0, len(stored), _PIECE_BYTES)):
            self._db.execute(
                "INSERT OR REPLACE INTO prepared VALUES (?, ?, ?)",
                (
                    _piece(key, piece),
                    "{}" if piece else json.dumps(statistics),
                    stored[start : start + _PIECE_BYTES],
                ),
            )

    def prepared(self, key: str) -> Prepared | None:
        stored, query = io.BytesIO(), "SELECT arrays FROM prepared WHERE key = ?"
        for piece in itertools.count():
            if (found := self._db.execute(query, (_piece(key, piece),)).fetchone()) is None:
                break
            stored.write(found[0])
        if not stored.tell():
            return None
        stored.seek(0)
        with np.load(stored) as npz:
            arrays = dict(npz)
        for array in arrays.values():
            array.flags.writeable = False
        return Prepared(arrays, self.statistics(key))

    def statistics(self, key: str) -> dict[str, Statistic]:
        """Those of a preparation, without reading its arrays; none if it has not run."""
        found = self._db.execute("SELECT statistics FROM prepared WHERE key = ?", (key,)).fetchone()
        return {
            name: Statistic(np.array(values, float), tuple(dims), description)
            for name, (values, dims, description) in json.loads(found[0] if found else "{}").items()
        }

    def versions(self, key: str) -> list[dict[str, str]]:
        """The versions of code and libraries that have measured a point's rows, oldest first."""
        return json.loads(self._noted(f"versions:{key}") or "[]")

    def inputs(self, key: str) -> dict[str, str] | None:
        """The state of each file that a point or a preparation has read, if that was recorded."""
        return json.loads(self._noted(f"inputs:{key}") or "null")

    def set_inputs(self, key: str, inputs: Mapping[str, str]) -> None:
        self._note(f"inputs:{key}", json.dumps(dict(inputs)))

    def keys(self) -> dict[str, int]:
        """The keys that have rows or prepared arrays. A point has its id, which rises with the
        time of its first row, and a preparation has 0."""
        query = "SELECT key, id FROM points WHERE EXISTS (SELECT 1 FROM slots WHERE point = id)"
        return dict(self._db.execute(f"{query} UNION SELECT key, 0 FROM prepared"))

    def rename(self, old: str, new: str) -> None:
        """Move all that is stored under the key `old` to `new`, which must have no rows."""
        self._ids.clear()
        for note in ("inputs", "versions", "seconds"):
            self._db.execute("DELETE FROM notes WHERE name = ?", (f"{note}:{new}",))
            self._db.execute(
                "UPDATE notes SET name = ? WHERE name = ?", (f"{note}:{new}", f"{note}:{old}")
            )
        self._db.execute(
            "UPDATE prepared SET key = ? || substr(key, ?) WHERE key = ? OR key GLOB ?",
            (new, len(old) + 1, old, f"{old}#*"),
        )
        self._db.execute("DELETE FROM points WHERE key = ?", (new,))
        self._db.execute("UPDATE points SET key = ? WHERE key = ?", (new, old))

    def notes(self, prefix: str) -> dict[str, Any]:
        """The notes whose names start with `prefix`, by the rest of their names."""
        query = "SELECT name, json FROM notes WHERE name GLOB ? ORDER BY rowid"
        found = self._db.execute(query, (f"{prefix}*",))
        return {name.removeprefix(prefix): json.loads(text) for name, text in found}

    def replace_notes(self, prefix: str, notes: Mapping[str, Any]) -> None:
        self._db.execute("DELETE FROM notes WHERE name GLOB ?", (f"{prefix}*",))
        for name, value in notes.items():
            self._note(prefix + name, json.dumps(value))

    def prepare_seconds(self, key: str) -> float:
        """How long a preparation took. For an older result, how long all of them did."""
        noted = self._noted(f"seconds:{key}")
        return float(noted) if noted else self.stage_seconds().get("prepare", 0.0)

    def set_prepare_seconds(self, key: str, seconds: float) -> None:
        self._note(f"seconds:{key}", json.dumps(seconds))

    def last_row(self, key: str) -> Rows:
        """The last row of a point, if it has any."""
        return self._one_row(key, -1, "DESC")

    def row_after(self, key: str, slot: int) -> Rows:
        """The first row of a point after `slot`, if it has one."""
        return self._one_row(key, slot, "ASC")

    def _one_row(self, key: str, after: int, order: str) -> Rows:
        found = self._db.execute(
            "SELECT slot, layout, numbers, NULL FROM slots WHERE slot > ? "
            f"AND point = (SELECT id FROM points WHERE key = ?) ORDER BY slot {order} LIMIT 1",
            (after, key),
        ).fetchall()
        return self._decode(found[0][1], found, -1) if found else Rows.join([])

    def stage_seconds(self) -> dict[str, float]:
        """Core time by stage, over all runs of this result."""
        return json.loads(self._noted("stage_seconds") or "{}")

    def set_stage_seconds(self, seconds: Mapping[str, float]) -> None:
        self._note("stage_seconds", json.dumps(dict(seconds)))

    def _id(self, table: str, column: str, value: str) -> int:
        if (table, value) not in self._ids:
            self._db.execute(f"INSERT OR IGNORE INTO {table} ({column}) VALUES (?)", (value,))
            found = self._db.execute(f"SELECT id FROM {table} WHERE {column} = ?", (value,))
            self._ids[table, value] = found.fetchone()[0]
        return self._ids[table, value]

    def _note(self, name: str, text: str) -> None:
        self._db.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, text))

    def _noted(self, name: str) -> str | None:
        found = self._db.execute("SELECT json FROM notes WHERE name = ?", (name,)).fetchone()
        return found[0] if found else None


def _piece(key: str, number: int) -> str:
    return f"{key}#{number}" if number else key


def _storable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
