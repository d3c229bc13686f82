import shutil
import socket
from importlib.metadata import version

import pytest

from campaign.tracking.store import OFFLINE, Store


@pytest.fixture(autouse=True)
def _own_store(monkeypatch):
    for name in ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME"):
        monkeypatch.delenv(name, raising=False)
    for name, value in OFFLINE.items():
        monkeypatch.setenv(name, value)


@pytest.fixture(scope="session")
def _blank_database(tmp_path_factory):
    from campaign.tracking import database

    store = Store(tmp_path_factory.mktemp("blank"))
    database.ready(store)
    return store.database


@pytest.fixture
def out(tmp_path, _blank_database):
    """A DIR with an empty store, which is quicker to copy than to make."""
    folder = tmp_path / f"my 100% rüns{'' if version('sqlalchemy').startswith('2.0.') else '?'}"
    folder.mkdir()
    shutil.copy(_blank_database, folder)
    return folder


@pytest.fixture
def reserved():
    """A loopback port of our own on which nothing listens."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder
