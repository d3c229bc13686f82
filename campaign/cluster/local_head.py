"""The process that owns a private Ray: `local_head.py FOLDER CORES USERS_HOME DRIVER_PID`.

It prints "ready ADDRESS". When its input ends or the driver is gone, it ends every process
below it and removes the folder. `local.py` starts it, with the guards in its environment.
"""

import ctypes
import os
import runpy
import select
import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path

# Ray brings its own psutil, and must be imported first.
import ray  # noqa: F401

import psutil  # isort: skip

_PR_SET_CHILD_SUBREAPER = 36


def main(folder: str, cores: str, users_home: str, driver: str) -> None:
    """Start a Ray head, wait until the driver is done or gone, and then end all its processes."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    if sys.platform == "linux":
        # Orphans then become children of this process, where they can be found.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    try:
        start_head = runpy.run_path(str(Path(__file__).with_name("internals.py")))["start_head"]
        # Ray opens its folder to all users. The one above is closed.
        address, _head = start_head(int(cores), f"{folder}/r", users_home)
        print("ready", address, flush=True)
        while os.getppid() == int(driver) and not select.select([sys.stdin], [], [], 0.5)[0]:
            pass
    except Exception as error:
        print(repr(error), flush=True)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        _end_descendants()
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)


def _end_descendants() -> None:
    while descendants := psutil.Process().children(recursive=True):
        for process in descendants:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        psutil.wait_procs(descendants, timeout=0.2)


if __name__ == "__main__":
    main(*sys.argv[1:])
