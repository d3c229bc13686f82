"""Starts a Ray for one campaign, which talks to nobody else and leaves nothing behind."""

import os
import secrets
import shutil
import site
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from campaign.environment import ONE_THREAD, environment
from campaign.errors import ClusterError

# Ray adds up to 83 bytes to this for its sockets, whose paths end at 107 bytes (103 on macOS).
_LONGEST_TEMPORARY_ROOT = 20
LOOPBACK = {
    # Despite its name, this keeps Ray from looking for its LAN address and listening there.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
"""Ray reads these when it is imported."""


def guarded_environment(home: Path) -> dict[str, str]:
    """The variables that keep a Ray head on loopback and silent. Prepares `home` for it."""
    # Without this file in its HOME, a head asks the clouds' metadata addresses where it is.
    (home / "ray_bootstrap_config.yaml").write_text("max_workers: 0\n")
    return {
        "HOME": str(home),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "disabled",
    } | LOOPBACK


@contextmanager
def private_ray(cores: int) -> Iterator[Callable[[], str]]:
    """Starts the Ray, and yields a function that waits for its address.

    A child process owns it, in a session of its own: Ctrl-C reaches only the driver, and the
    child clears up even after a driver that was killed outright.
    """
    with ExitStack() as stack:
        short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_TEMPORARY_ROOT
        folder = Path(tempfile.mkdtemp(prefix="ray-", dir=None if short else "/tmp"))
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        stack.enter_context(
            environment(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=secrets.token_hex(32))
        )
        script, log = Path(__file__).with_name("local_head.py"), folder / "head.log"
        home = os.environ.get("HOME", folder)
        head = subprocess.Popen(
            [sys.executable, "-P", script, folder, str(cores), home, str(os.getpid())],
            env=os.environ | guarded_environment(folder) | ONE_THREAD | _import_path(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stack.enter_context(log.open("w")),
            text=True,
            start_new_session=True,
        )
        stack.callback(head.communicate, "stop")

        def wait_for_address() -> str:
            assert head.stdout is not None
            answer = head.stdout.readline().strip()
            if not answer.startswith("ready "):
                cause = answer or (log.read_text()[-2000:] if log.exists() else "it was stopped")
                raise ClusterError(f"Ray did not start: {cause}\n`--workers 0` runs without Ray.")
            return answer.removeprefix("ready ")

        yield wait_for_address


def _import_path() -> dict[str, str]:
    """Lets the workers import the driver's copy of this project, where it is not installed."""
    root = str(Path(__file__).resolve().parents[2])
    if root in (*site.getsitepackages(), site.getusersitepackages()):
        return {}
    return {"PYTHONPATH": os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))}
