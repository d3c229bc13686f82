"""Computes a stored slot as its task did, compares the counts, and saves what there is to see."""

import dataclasses
import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from campaign.errors import InputError, StorageError
from campaign.execution.slot_draws import send
from campaign.execution.slot_trial import course
from campaign.execution.threads import one_thread
from campaign.replay.pictures import pictures
from campaign.replay.signals import signals
from campaign.replay.stored import StoredSlot, find
from campaign.statistics.rounding import differing_counts
from campaign.storage.atomic import replacing
from campaign.storage.folder import Folder
from channels.support.seeding import SlotKey
from channels.transmission import Transmission
from receivers.harness.trial import Trial
from receivers.preparation import History


@dataclass(frozen=True, kw_only=True, eq=False)
class Replay:
    """A slot that was computed again: its counts, its signals, and the files that were saved."""

    slot: int
    counts: dict[str, float]
    confirmed: bool
    """Whether `counts` are the stored ones, up to rounding."""
    signals: tuple[dict[str, NDArray], ...] = dataclasses.field(repr=False)
    """One set for each user in the downlink, or else just one."""
    paths: tuple[Path, ...]
    summary: str


def replay(
    folder: Folder, receiver: str, at: Mapping[str, object], slot: int | None = None
) -> Replay:
    """Replays `slot` of the point at the coordinates `at`; by default the one with most errors.

    Of a failed point the default is the slot that failed, and the receiver's exception comes
    through as it is, for a debugger. With sequences `slot` counts those, the counts are of the
    whole sequence, and the signals are of its worst slot or of the `position` in `at`.

    >>> replay(Folder(Path("runs/first")), "LS", {"snr_db": 10}).confirmed
    True
    """
    stored = find(folder, receiver, at, slot)
    with one_thread():
        transmission, shown, trial = _compute(stored)
    assert stored.slot is not None
    pairs = zip(transmission.receptions, shown.detections, strict=True)
    arrays = tuple(signals(*pair, stored.spec.snr_db) for pair in pairs)
    sample = f"slot {stored.slot}"
    if stored.spec.link.sequence:
        sample = f"sequence {stored.slot}, position {stored.position}"
    title = f"{stored.where}, {sample}"
    words = re.sub(r"[^\w.+-]+", "_", stored.where).strip("_.")
    name = words.encode()[:120].decode(errors="ignore")
    ending = sample.replace(", ", "-").replace(" ", "")
    target = folder.path / "replays" / f"{name}-{stored.key[:6]}-{ending}"
    try:
        with replacing(target) as draft:
            draft.mkdir(parents=True)
            names = list(_save(draft, title, transmission, arrays))
    except OSError as error:
        raise StorageError(f"cannot write to {target}: {error.strerror}.") from error
    differences = _differences(stored, trial)
    lines = [
        f"{title}{', the worst' if slot is None and not stored.failure else ''}",
        _errors(shown.counts),
        *[f"In the whole sequence: {_errors(trial.counts).lower()}"] * (shown is not trial),
        _verdict(stored, differences, trial),
        f"Saved in {target}: {', '.join(names)}",
    ]
    return Replay(
        slot=stored.slot,
        counts=trial.counts,
        confirmed=not (differences or stored.failure),
        signals=arrays,
        paths=tuple(target / name for name in names),
        summary="\n".join(lines),
    )


def _compute(stored: StoredSlot) -> tuple[Transmission, Trial, Trial]:
    """Return the slot that is shown with its trial, and the trial of the whole sample."""
    spec = stored.spec
    if stored.slot is None:
        assert stored.failure is not None
        with spec.packed_receiver.opened(SlotKey(stored.seed, 0, history=True)) as receiver:
            receiver.prepare(History(spec.training_link or spec.link, stored.seed))
        raise InputError(
            f"{stored.where} has no slot. It failed before its first with "
            f"'{stored.failure.message}', yet its `prepare` raises nothing here."
        )
    if not stored.failure:  # A breakpoint must not run into the limit.
        spec = dataclasses.replace(spec, time_limit=None)
    key, positions, shown = SlotKey(stored.seed, stored.slot), itertools.count(), []
    plain = course(spec, key, send(spec, spec.link.draw(key), key), stored.prepared)

    def watched(trial: Trial, transmission: Transmission) -> Trial:
        if next(positions) == stored.position:
            shown.append((transmission, trial))
        return plain.annotate(trial, transmission)

    whole = dataclasses.replace(plain, annotate=watched).run(key)
    return shown[0][0], shown[0][1] if spec.link.sequence else whole, whole


def _save(
    draft: Path, title: str, transmission: Transmission, arrays: tuple[dict[str, NDArray], ...]
) -> Iterator[str]:
    """Gives the name of each file."""
    for user, (reception, own) in enumerate(zip(transmission.receptions, arrays, strict=True)):
        suffix, heading = (f"-user{user}", f", user {user}") if len(arrays) > 1 else ("", "")
        np.savez(draft / f"signals{suffix}.npz", allow_pickle=False, **own)
        yield f"signals{suffix}.npz"
        for name, png in pictures(own, reception.format, title + heading):
            (draft / f"{name}{suffix}.png").write_bytes(png)
            yield f"{name}{suffix}.png"


def _differences(stored: StoredSlot, trial: Trial) -> list[str]:
    return [
        f"{name} is {trial.counts[name]:.10g} and was {stored.row[name]:.10g}"
        for name in differing_counts(trial.counts, stored.row)
    ]


def _errors(counts: Mapping[str, float]) -> str:
    wrong = [
        f"{counts[f'{unit}_errors']:,.0f} of {counts[f'{unit}s']:,.0f} {unit}s"
        for unit in ("bit", "symbol", "block")
        if counts.get(f"{unit}s")
    ]
    return f"Wrong: {', '.join(wrong)}."


def _verdict(stored: StoredSlot, differences: list[str], trial: Trial) -> str:
    if stored.failure:
        return (
            f"This slot failed in the campaign ({stored.failure.message}), but not here. Run the "
            "campaign again to retry it."
        )
    if differences:
        return (
            f"The counts differ from the stored ones: {'; '.join(differences)}. That is more "
            "than rounding: the model has changed, or it draws from a generator of its own."
        )
    if trial.counts["bit_errors"] != (errors := stored.row["bit_errors"]):
        return f"Confirmed up to rounding: {errors:,.0f} bit errors were stored."
    return "Confirmed: these are the stored counts."
