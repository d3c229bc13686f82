"""Twelve links on one channel file of 1 GB, against one link: time to plan, and bytes sent.

With `--large` it measures the memory of campaigns on files that are read in pieces instead. That
takes 10 GB of disk.
"""

import json
import os
import pickle
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.measure import report  # isort: skip

import h5py
import numpy as np

from campaign.cluster import connect
from campaign.planning.plan import plan

ROWS, RX, TX, PATHS = 32_768, 32, 4, 32


def planned_and_sent(path: Path, links: int) -> tuple[float, int]:
    """The seconds of planning, and the bytes that the links and their file take in Ray."""
    import ray

    manifest = {
        "link": {
            "waveform": {"kind": "ofdm", "subcarriers": 256, "cyclic_prefix": 32},
            "antennas": {"tx": TX, "rx": RX},
            "channel": {"kind": "file", "path": str(path)},
        },
        "sweep": {"snr_db": [0], "link.waveform.cyclic_prefix": list(range(32, 32 + links))},
        "receivers": {"LMMSE": {"kind": "lmmse", "csi": "perfect"}},
    }
    path.touch()  # Or the second plan would find the file's hash remembered.
    time.sleep(0.1)
    start = time.process_time()
    sources = plan(manifest).groups
    seconds = time.process_time() - start
    with connect(1, None) as executor:
        shipments = ray.get([executor.share(source) for source in sources])
        files = {file for each in shipments for file in each.files}
        sent = sum(len(pickle.dumps(ray.get(file))) for file in files)
        return seconds, sent + sum(len(each.pickled) for each in shipments)


def write_responses(path: Path, rows: int) -> None:
    """Write smooth frequency responses [rows, RX, TX, 256], a few rows at a time."""
    rng, shape = np.random.default_rng(0), (rows, RX, TX, 256)
    phasors = np.exp(-2j * np.pi * np.outer(range(4), range(256)) / 256).astype(np.complex64)
    taps = rng.standard_normal((rows // 64, 64, RX, TX, 8), np.float32).view(np.complex64)
    if path.suffix == ".npz":
        np.savez(path, H=(taps @ phasors).reshape(shape))
    elif path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            stored = file.create_dataset("H", shape, np.complex64, chunks=(8, *shape[1:]))
            for number, part in enumerate(taps):
                stored[64 * number : 64 * (number + 1)] = part @ phasors
    else:
        with path.open("wb") as file:
            header = {"descr": "<c8", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
            for part in taps:
                (part @ phasors).tofile(file)


def memory_of_a_campaign(path: Path) -> tuple[int, float]:
    """The peak bytes and the CPU seconds of `campaign run` in one process, on 200 of the rows."""
    channel = {"path": str(path), "axes": ["rows", "rx", "tx", "subcarriers"], "order": "shuffled"}
    manifest = {
        "link": {
            "waveform": {"kind": "ofdm", "subcarriers": 256, "cyclic_prefix": 32},
            "antennas": {"tx": TX, "rx": RX},
            "channel": {"kind": "file", **channel},
        },
        "sweep": {"snr_db": [-5]},
        "receivers": {"LMMSE": {"kind": "lmmse", "csi": "perfect"}},
        "stop": {"min_slots": 200, "max_slots": 200},
    }
    (written := path.with_suffix(".yaml")).write_text(json.dumps(manifest))
    script = "import campaign, sys; campaign.run(*sys.argv[1:], workers=0, mlflow=False)"
    return in_a_process("-c", script, str(written), str(path.parent))


def in_a_process(*arguments: str) -> tuple[int, float]:
    """Run Python without its output, and return its peak bytes and its CPU seconds."""
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    command = [sys.executable, *arguments]
    _, status, usage = os.wait4(
        os.posix_spawn(command[0], command, os.environ, file_actions=quiet), 0
    )
    assert status == 0
    return usage.ru_maxrss * 1024, usage.ru_utime + usage.ru_stime


def large_files() -> None:
    for suffix, rows in ((".npy", 38_400), (".h5", 3_840), (".npz", 3_840)):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"H{suffix}")
            # A child inherits its parent's peak of memory, so this process writes nothing itself.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_responses, path, rows).result()
            size, (peak, seconds) = path.stat().st_size, memory_of_a_campaign(path)
        work = f"a campaign on a `{suffix}` file of {size / 1e9:.0f} GB: memory"
        report(work, "the file", f"{peak / size:.2f}× ({peak / 1e9:.2f} GB, in {seconds:.0f} s)")


def many_links() -> None:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "channels.npz")
        gains = rng.standard_normal((ROWS, RX, TX, 2 * PATHS), np.float32).view(np.complex64)
        np.savez(path, gains=gains, delays=rng.uniform(0, 2e-6, (ROWS, PATHS)))
        del gains
        (one, one_sent), (twelve, sent) = (planned_and_sent(path, links) for links in (1, 12))
    work = "12 links on a channel file of 1 GB"
    report(f"{work}: planning", "one link", f"{twelve / one:.2f}× the time ({twelve:.3g} s)")
    report(f"{work}: bytes sent", "one link", f"{sent / one_sent:.3f}× ({sent / 1e9:.2f} GB)")


if __name__ == "__main__":
    large_files() if "--large" in sys.argv else many_links()
