"""All use of Ray's private names. Each function falls back on the public interface if they move.

`local_head.py` loads this file without the package, so it imports nothing of the project.
"""

import importlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import ray

USERS_HOME = "RX_CAMPAIGN_HOME"
"""The variable from which workers take back the user's HOME, if Ray could not give it to them."""
_QUIET_CONSTANTS = {
    # The driver takes its node's address. It need not aim a socket outwards to find one.
    "ENABLE_RAY_CLUSTER": False,
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": False,
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": True,
}


def _private(module: str, *names: str) -> Any:
    """Return a module of Ray's, or what `names` lead to in it. None if this Ray has no such."""
    try:
        found = importlib.import_module(f"ray.{module}")
    except ImportError:
        return None
    for name in names:
        found = getattr(found, name, None)  # type: ignore[assignment]
    return found


def start_head(cores: int, folder: str, users_home: str) -> tuple[str, object]:
    """Start a head, and return its address and an object that must be kept alive.

    The quick way leaves out the API server, which takes seconds to start and serves no campaign.
    Either way the caller's environment keeps the head on loopback.
    """
    node, parameters = (
        _private("_private.node", "Node"),
        _private("_private.parameter", "RayParams"),
    )
    if hasattr(node, "start_api_server") and parameters:
        bare = type("BareHead", (node,), {"start_api_server": lambda *_, **__: None})
        try:
            settings = parameters(
                num_cpus=cores,
                temp_dir=folder,
                include_dashboard=False,
                include_log_monitor=False,
                no_monitor=True,
                env_vars={"HOME": users_home},  # A receiver may read ~/weights.pt.
            )
            head = bare(settings, head=True, shutdown_at_exit=False, spawn_reaper=True)
            return head.gcs_address, head
        except (TypeError, AttributeError):
            pass
    os.environ.update({"RAY_TMPDIR": folder, USERS_HOME: users_home})
    context = ray.init("local", num_cpus=cores, include_dashboard=False, log_to_driver=False)
    return ray.get_runtime_context().gcs_address, context


def running_head() -> str | None:
    """Return the address that `auto` stands for, or None if only `ray.init` can tell.

    Raises `ConnectionError` if no Ray runs on this machine.
    """
    find = _private("_private.services", "get_ray_address_from_environment")
    try:
        return find("auto", None) if find else None
    except TypeError:
        return None


def may_be_a_node() -> bool:
    """Return False if this machine is known to run no node of any cluster."""
    find = _private("_private.services", "find_node_ids")
    return find is None or bool(find())


def forget_token() -> None:
    """Ray keeps the first token that it reads, and each private Ray has its own. Without this, a
    second private Ray in one process is refused with an error."""
    if loader := _private("_raylet", "AuthenticationTokenLoader", "instance"):
        getattr(loader(), "reset_cache", lambda: None)()
    if read_environment := _private("_raylet", "Config", "initialize"):
        read_environment("")


@contextmanager
def quiet_start() -> Iterator[None]:
    """Keep `ray.init` from taking over signals, and from printing a paragraph for each lost
    worker, which the campaign reports itself."""
    changes: list[tuple[str, str, Any]] = [
        *(("ray_constants", name, value) for name, value in _QUIET_CONSTANTS.items()),
        ("utils", "set_sigterm_handler", lambda *_, **__: None),
        ("worker", "listen_error_messages", lambda *_, **__: None),
    ]
    with ExitStack() as stack:
        for module, name, value in changes:
            if hasattr(owner := _private(f"_private.{module}"), name):
                stack.callback(setattr, owner, name, getattr(owner, name))
                setattr(owner, name, value)
        yield
