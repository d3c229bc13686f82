"""All use of MLflow's private names. The callers have a slower way for when they move."""

import importlib
import os
import sys
from pathlib import Path
from typing import Any

from alembic.script import ScriptDirectory

_LOGIN_PLUGIN = "mlflow.server.auth"


def _private(module: str, name: str) -> Any:
    try:
        return getattr(importlib.import_module(f"mlflow.{module}"), name, None)
    except ImportError:
        return None


def schema_versions() -> tuple[str | None, set[str]] | None:
    """Return the newest schema of a store and all that this MLflow knows, if it tells."""
    if (configuration := _private("store.db.utils", "_get_alembic_config")) is None:
        return None
    migrations = ScriptDirectory.from_config(configuration(""))
    return migrations.get_current_head(), {each.revision for each in migrations.walk_revisions()}


def create_store(uri: str) -> bool:
    """Make an empty store without a folder `mlruns` beside it, and return whether that worked."""
    if (store := _private("store.tracking.sqlalchemy_store", "SqlAlchemyStore")) is None:
        return False
    store(uri, "file:///mlartifacts").engine.dispose()
    return True


def server_app(uri: str, artifacts: Path) -> Any:
    """Return MLflow's web application on a store, or None if it cannot be had in this process."""
    settings = {
        "BACKEND_STORE_URI_ENV_VAR": uri,
        "REGISTRY_STORE_URI_ENV_VAR": uri,
        "ARTIFACT_ROOT_ENV_VAR": artifacts.as_uri(),
    }
    variables = {_private("server", name): value for name, value in settings.items()}
    if None in variables:
        return None
    os.environ.update(variables)
    app = _private("server.fastapi_app", "app")
    try:
        importlib.import_module(_LOGIN_PLUGIN)
    except ImportError:  # Every search would try again, and other requests trip over the attempt.
        sys.modules[_LOGIN_PLUGIN] = None  # type: ignore[assignment]
    return app
