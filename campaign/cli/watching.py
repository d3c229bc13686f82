"""What `campaign status` and `campaign stop` do and print."""

import time
from pathlib import Path

from campaign.analysis.words import duration
from campaign.errors import ClusterError
from campaign.storage import live
from campaign.storage.folder import Folder
from campaign.storage.remote import copies

_PATIENCE_SECONDS = 60


def status(result: str | Path) -> dict[str, str]:
    """Describe a result's run, as lines with their headings."""
    if (state := _run_state(result)) is None:
        return _stored(result)
    job = f", SLURM job {state.slurm_job}" if state.slurm_job else ""
    return {
        "State": f"running for {duration(round(max(time.time() - state.started, 1)))}",
        "Driver": f"process {state.pid} on {state.host}{job}",
        "Workers": state.workers,
        "Done": state.progress,
        "Time": state.time_left or "too early to tell how much is left",
    }


def stop(result: str | Path) -> dict[str, str]:
    """Stop a result's run, wait until it has saved, and describe what is stored."""
    if (state := _run_state(result)) is None:
        return _stored(result)
    if url := copies.result_url(result):
        stopped = copies.stop(url, _PATIENCE_SECONDS)
    else:
        stopped = live.stop(Folder.of(Path(result)), _PATIENCE_SECONDS)
    if not stopped:
        raise ClusterError(
            f"process {state.pid} on {state.host} was asked to stop, and is still at work after "
            f"{_PATIENCE_SECONDS} s. It may be in a long call of a receiver. If you kill it, the "
            "ledger keeps what was measured."
        )
    return _stored(result, "stopped")


def _run_state(result: str | Path) -> live.RunState | None:
    url = copies.result_url(result)
    return copies.run_state(url) if url else live.run_state(Folder.of(Path(result)))


def _stored(result: str | Path, state: str = "not running") -> dict[str, str]:
    from campaign.presentation import content
    from campaign.result.result import load

    stored = load(result)
    ending = "not finished. Run it again to resume" if content.unfinished(stored) else "finished"
    return {"State": f"{state}, and {ending}", "Done": content.headline(stored)}
