"""Keeps the rows of a user's receiver tied to the files that it read while it measured them.

Which files those are shows only when the code runs, so they cannot be part of a point's hash. The
ledger records them for each point.
"""

from collections.abc import Collection, Mapping
from pathlib import Path

from campaign.planning.packed_receiver import PackedReceiver
from campaign.storage.ledger import Ledger
from channels.user_code.reads import CHANGED, MISSING, WRITTEN, current_state


def written(inputs: Mapping[str, str], receiver: PackedReceiver) -> set[Path]:
    """Return the files that the receiver writes. They are no inputs."""
    return {receiver.locate(name) for name, state in inputs.items() if state == WRITTEN}


def changed_inputs(inputs: Mapping[str, str], receiver: PackedReceiver) -> dict[str, Path]:
    """Return the recorded files that now hold something else, by name.

    One that is gone may have moved, or lie in another working folder. The witnesses decide that.
    """
    outputs, changed = written(inputs, receiver), {}
    for name, state in inputs.items():
        path = receiver.locate(name)
        if path not in outputs and current_state(path, state) not in (state, MISSING):
            changed[name] = path
    return changed


def changed_setting(
    path: Path,
    then: Mapping[str, str] | None,
    now: Mapping[str, str] | None,
    read: Collection[Path],
    outputs: Collection[Path],
) -> Path | None:
    """Return a file that a `Path` setting names, and that has changed from `then` to `now`.

    The witnesses judge a file that has appeared since. Of a folder from which files were seen to
    be `read`, only those count.
    """
    members = {path / name: digest for name, digest in (then or {}).items()}
    current = {path / name: digest for name, digest in (now or {}).items()}
    for file in [each for each in members if each in read] or members:
        if file not in outputs and current.get(file) != members[file]:
            return file
    return None


def record_inputs(
    ledger: Ledger, key: str, receiver: PackedReceiver, found: Mapping[str, str]
) -> str | None:
    """Add the files that a task `found` to the record of `key`. If one differs from the record,
    or from what was planned, return the message with which the point must fail instead."""
    if receiver.code is None:
        return None
    before = ledger.inputs(key) or {}
    outputs = written(before, receiver) | written(found, receiver)
    for name, state in found.items():
        differs = before.get(name, state) != state and receiver.locate(name) not in outputs
        if state == CHANGED or differs:
            return (
                f"{receiver.locate(name)} changed while the campaign was running, or differs "
                "between the nodes. Two versions are never mixed: run again to measure anew"
            )
    if not found.items() <= before.items():
        ledger.set_inputs(key, before | dict(found))
    return None
