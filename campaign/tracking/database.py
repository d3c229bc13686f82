"""The local store's SQLite file."""

from pathlib import Path

import sqlalchemy
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

from campaign.tracking.store import Store, turn


def ready(store: Store) -> str:
    """The URI of the local store, which is made if need be.

    Making it takes seconds, and MLflow cannot open a half-made one. So one process builds it
    under another name.
    """
    store.out.mkdir(parents=True, exist_ok=True)
    with turn(store.out / ".mlflow.lock"):
        if store.database.exists():
            _follow_move(store)
        else:
            draft = store.database.with_name(".mlflow.db.new")
            for leftover in (draft, draft.with_name(f"{draft.name}-journal")):
                leftover.unlink(missing_ok=True)
            SqlAlchemyStore(_uri(draft), store.artifacts.resolve().as_uri()).engine.dispose()
            draft.replace(store.database)
    return _uri(store.database)


def _uri(database: Path) -> str:
    return sqlalchemy.URL.create("sqlite", database=str(database.resolve())).render_as_string()


def _follow_move(store: Store) -> None:
    """MLflow keeps absolute paths to artifacts. This mends them after DIR was moved or copied."""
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
