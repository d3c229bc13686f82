"""MLflow's UI on the local store, served by this very process."""

import contextlib
import os
import signal
import socket
import sys
import warnings
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from campaign.errors import InputError
from campaign.tracking.store import OFFLINE, Store

_HOST = "127.0.0.1"


def ui(out: Path, port: int) -> int:
    """Serves until Ctrl-C or SIGTERM, and returns the exit status. Port 0 takes any free one."""
    store = Store(out)
    if not store.database.is_file():
        elsewhere = Store.of(out)
        raise InputError(
            f"there is no MLflow store at {store.database}. "
            + (
                f"MLFLOW_TRACKING_URI sends the runs to {elsewhere.location}: look there."
                if elsewhere.uri
                else "Run a campaign, or `campaign export RESULT`, or name its folder with --out."
            )
        )
    try:
        listener = socket.create_server((_HOST, port))
    except (OSError, OverflowError) as error:
        reason = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise InputError(f"cannot use port {port}: {reason}. Choose another with --port.") from None
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with listener, contextlib.suppress(KeyboardInterrupt):
            _serve(store, listener)
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0


def _serve(store: Store, listener: socket.socket) -> None:
    """`mlflow server` would start four workers and a job runner, which can outlive it. So
    that command is only the fallback."""
    os.environ.update(
        OFFLINE, MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false", MLFLOW_ENABLE_AI_GATEWAY="false"
    )
    os.environ.setdefault("MLFLOW_LOGGING_LEVEL", "ERROR")
    warnings.simplefilter("ignore")
    import uvicorn

    from campaign.tracking import database, internals
    from campaign.tracking.runs import Runs

    uri = os.environ["MLFLOW_TRACKING_URI"] = database.ready(store)
    app, port = internals.server_app(uri, store.artifacts.resolve()), listener.getsockname()[1]
    url = f"http://{_HOST}:{port}/{Runs(store).home()}"
    print(f"MLflow's UI for {store.database} is at\n{url}\nCtrl-C ends it.", flush=True)
    if app is None:
        listener.close()
        options = [
            "--backend-store-uri",
            uri,
            "--host",
            _HOST,
            "--port",
            str(port),
            "--workers",
            "1",
        ]
        os.chdir(store.out)
        os.execv(sys.executable, [sys.executable, "-P", "-m", "mlflow", "server", *options])
    config = uvicorn.Config(
        _without_assistant(app), log_level="error", lifespan="off", timeout_graceful_shutdown=2
    )
    uvicorn.Server(config).run([listener])


def _without_assistant(app: Any) -> Callable[..., Awaitable[None]]:
    """MLflow's assistant looks for language models as soon as a page opens."""
    from starlette.responses import JSONResponse

    absent = JSONResponse({"detail": "`campaign ui` has no assistant."}, 404)

    async def serve(scope: dict[str, Any], receive: Any, send: Any) -> None:
        await (absent if "/mlflow/assistant" in scope["path"] else app)(scope, receive, send)

    return serve
