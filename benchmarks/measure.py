"""What all benchmarks share: one thread, a CPU clock, and one line of output for each ratio."""

import os
import tempfile
import time
from collections.abc import Callable

for _variable in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{_variable}_NUM_THREADS"] = "1"


def seconds(work: Callable[[], object], repeats: int = 3, warm_up: bool = True) -> float:
    """The least CPU time of `repeats` calls, after one that compiles and fills caches."""
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def campaign_slot(link: dict, csi: object, snr_db: float, slots: int) -> tuple[float, float]:
    """The CPU seconds that one more slot adds to a campaign, with its ledger and cube, and the BER.
    It also runs on release 0.2.0."""
    from rich.console import Console

    import campaign

    def run(count: int) -> None:
        nonlocal ber
        manifest = {"link": link, "sweep": {"snr_db": [snr_db]}}
        manifest |= {"receivers": {"LMMSE": {"kind": "lmmse", "csi": csi}}}
        options = {"workers": 0, "mlflow": False, "report": False, "console": Console(quiet=True)}
        with tempfile.TemporaryDirectory() as out:
            stop = {"min_slots": count, "max_slots": count}
            ber = campaign.run(manifest | {"stop": stop}, out, **options).cube.ber.item()

    ber, few = 0.0, max(slots // 16, 1)
    start = seconds(lambda: run(few), 2)
    return (seconds(lambda: run(few + slots), 2, False) - start) / slots, ber


def report(work: str, against: str, measured: str) -> None:
    """Print one row of a Markdown table in docs/performance.md."""
    print(f"| {work} | {against} | {measured} |", flush=True)


def _round(value: float) -> str:
    """Two significant digits, without an exponent. Timings are no more precise than that."""
    return f"{float(f'{value:.2g}'):,.10g}"


def report_speedup(work: str, against: str, ours: float, theirs: float) -> None:
    """Report how many times faster `ours` seconds are than `theirs`."""
    report(work, against, f"{_round(theirs / ours)}× ({_round(ours)} s against {_round(theirs)} s)")
