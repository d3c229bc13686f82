"""Connects the driver to a Ray, and says quickly what is wrong where it cannot."""

import logging
import os
import signal
import socket
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import ray
from ray.exceptions import AuthenticationError

from campaign.cluster import internals
from campaign.errors import InputError

_PATIENCE_SECONDS = 4.0
_DEFAULT_PORT = 6379
# Ray's head speaks gRPC, so it answers HTTP/2's opening with a frame of type 4, its settings.
_HTTP2_OPENING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])
_RUN_ON_A_NODE = (
    "Run the campaign on one of the cluster's nodes, or send it there with `ray job submit`."
)


def reachable(address: str) -> str:
    """Check that a Ray head answers, and return its host:port. Ray itself would try for minutes."""
    if "://" in address:
        raise InputError(
            f"{address} is not the address of a Ray head, such as 10.0.0.1:{_DEFAULT_PORT}. "
            + _RUN_ON_A_NODE
        )
    if address == "auto":
        try:
            if (found := internals.running_head()) is None:
                return address
        except ConnectionError:
            raise InputError("No Ray cluster runs on this machine (address `auto`).") from None
        address = found
    host, port = _split(address)
    try:
        _greet(host, port)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"No Ray cluster answers at {address} ({error}). Give the address that "
            "`ray start --head` printed, or leave out --address and RAY_ADDRESS to run here."
        ) from None
    if not internals.may_be_a_node():
        raise InputError(
            f"This machine is not a node of the cluster at {address}. {_RUN_ON_A_NODE} "
            f"`ray start --address {address} --num-cpus 0` makes it a node."
        )
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def require_connected_to(address: str) -> None:
    """Refuses an address other than that of the Ray to which the process is connected."""
    current = ray.get_runtime_context().gcs_address
    if address not in ("auto", current):
        raise InputError(
            f"This process is connected to the Ray at {current}, so it cannot join {address}. "
            "Leave out the address, or call ray.shutdown() first."
        )


@contextmanager
def joined(address: str) -> Iterator[None]:
    """Connects quietly, and leaves the process's signal handlers as they were."""
    with ExitStack() as stack:
        stack.callback(setattr, sys, "excepthook", sys.excepthook)
        logger = logging.getLogger("ray")
        stack.callback(logger.setLevel, logger.level)
        internals.forget_token()
        stack.callback(internals.forget_token)
        stack.callback(_disconnect)
        try:
            _connect(address)
        except AuthenticationError:
            raise InputError(
                f"The cluster at {address} wants its authentication token. Copy the head's "
                "~/.ray/auth_token here, or name the file in RAY_AUTH_TOKEN_PATH."
            ) from None
        except (ConnectionError, RuntimeError) as error:
            raise InputError(f"Cannot join the Ray cluster at {address}: {error}") from None
        yield


def _connect(address: str) -> None:
    with (
        _handlers_kept(),
        internals.quiet_start(),
        warnings.catch_warnings(action="ignore", category=FutureWarning),
    ):
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False)


def _disconnect() -> None:
    with _handlers_kept():
        ray.shutdown()


@contextmanager
def _handlers_kept() -> Iterator[None]:
    """Ray's native code sets signal handlers behind Python's back."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            if handler is not None and threading.current_thread() is threading.main_thread():
                signal.signal(number, handler)


def _split(address: str) -> tuple[str, int]:
    host, colon, port = address.rpartition(":")
    if not colon:
        return address, _DEFAULT_PORT
    if not host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise InputError(f"`{address}` is no address. Write HOST:PORT, such as 10.0.0.1:6379.")
    return host.strip("[]"), int(port)


def _greet(host: str, port: int) -> None:
    with socket.create_connection((host, port), _PATIENCE_SECONDS) as connection:
        if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
            return
        connection.sendall(_HTTP2_OPENING)
        if connection.recv(9)[3:4] != b"\x04":
            raise ConnectionError("something else listens on that port")
