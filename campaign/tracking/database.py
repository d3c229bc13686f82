"""The local store's SQLite file."""

import shutil
import sqlite3
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import mlflow
import sqlalchemy

from campaign.errors import InputError
from campaign.storage.locks import turn
from campaign.tracking import internals
from campaign.tracking.store import Store
from channels.support.cache_folder import cache_folder


def ready(store: Store) -> str:
    """The URI of the local store, which is made or upgraded if need be."""
    store.out.mkdir(parents=True, exist_ok=True)
    with turn(store.out / ".mlflow.lock"):
        if store.database.exists():
            _upgrade(store.database)
        else:
            with _draft(store.database) as draft:
                _create(draft)
        _follow_move(store)
    return _uri(store.database)


def _create(database: Path) -> None:
    """Make an empty store. MLflow's migrations take seconds, so a copy is kept for the next."""
    folder = cache_folder()
    empty = folder and folder / f"mlflow-{mlflow.__version__}.db"
    if empty and empty.is_file():
        shutil.copyfile(empty, database)
        return
    if not internals.create_store(_uri(database)):
        _python(
            "-c",
            "import mlflow, sys; mlflow.MlflowClient(sys.argv[1]).search_experiments()",
            _uri(database),
        )
    if empty:
        with suppress(OSError):
            shutil.copyfile(database, part := empty.with_suffix(f".{uuid.uuid4().hex}"))
            part.replace(empty)


@contextmanager
def _draft(database: Path) -> Iterator[Path]:
    """Building a store takes seconds, and MLflow cannot open a half-built one."""
    draft = database.with_name(f".{database.name}.new")
    for leftover in (draft, draft.with_name(f"{draft.name}-journal")):
        leftover.unlink(missing_ok=True)
    yield draft
    draft.replace(database)


def _upgrade(database: Path) -> None:
    """Runs MLflow's own migrations on a copy, and keeps the store as it was beside it."""
    try:
        with closing(sqlite3.connect(database, timeout=20)) as old:
            (stored,) = old.execute("SELECT version_num FROM alembic_version").fetchone()
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"cannot read {database} ({error}). If it is damaged, move it aside, and "
            "`campaign export` each result."
        ) from None
    # Where MLflow does not tell, it refuses an old store itself, and says how to upgrade it.
    newest, known = internals.schema_versions() or (stored, {stored})
    if stored == newest:
        return
    if stored not in known:
        raise InputError(f"{database} is from a newer MLflow. Upgrade mlflow to open it.")
    with _draft(database) as draft:
        for copy in (database.with_name(f"{database.name}.{stored}"), draft):
            with closing(sqlite3.connect(database)) as old, closing(sqlite3.connect(copy)) as new:
                old.backup(new)
        _python("-m", "mlflow", "db", "upgrade", _uri(draft))


def _python(*arguments: str) -> None:
    """Run Python in a scratch folder, because MLflow leaves folders where it runs."""
    with tempfile.TemporaryDirectory() as scratch:
        done = subprocess.run(
            [sys.executable, *arguments], cwd=scratch, capture_output=True, text=True
        )
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2]
        raise InputError(f"MLflow cannot prepare its store: {cause}")


def _uri(database: Path) -> str:
    path = str(database.resolve())
    uri = sqlalchemy.URL.create("sqlite", database=path).render_as_string()
    if sqlalchemy.make_url(uri).database != path:
        raise InputError(
            f"SQLAlchemy {sqlalchemy.__version__} cannot open a path with a question mark, as "
            f"{path} is. Rename the folder, or upgrade to SQLAlchemy 2.1."
        )
    return uri


def _follow_move(store: Store) -> None:
    """MLflow keeps absolute paths to artifacts. This updates them after DIR was moved or copied."""
    here, marker = store.artifacts.resolve().as_uri(), f"/{store.artifacts.name}/"
    engine = sqlalchemy.create_engine(_uri(store.database), connect_args={"timeout": 20})
    with engine.begin() as connection:
        for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
            for (old,) in connection.exec_driver_sql(f"SELECT {column} FROM {table}").all():
                if old and marker in old and not old.startswith(f"{here}/"):
                    new = f"{here}/{old.rpartition(marker)[2]}"
                    update = f"UPDATE {table} SET {column} = ? WHERE {column} = ?"
                    connection.exec_driver_sql(update, (new, old))
    engine.dispose()
