"""One receiver on one slot: add noise, receive, count."""

import dataclasses
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.nr.code import NrCode
from channels.support.seeding import SlotKey
from channels.transmission import Reception, Transmission, noise_variance
from channels.waveforms.base import TIME_FREQUENCY
from receivers.classical.model_based import ModelBased
from receivers.harness.harq import HarqProcess
from receivers.harness.scoring import delivered_bits, error_over_stated, score, score_decoded
from receivers.interface import Detection, Observation, Receiver
from receivers.isolation import is_shipped, large_arrays_unchanged, private_copy
from receivers.neural.aligned import detect_aligned
from receivers.neural.batch import BatchReceiver
from receivers.preparation import Prepared
from receivers.truth import received
from receivers.validation import completed

REVISION = 1
"""Raise this when a change to noise or scoring changes results: stored slots are not reused."""

Memories = dict[int, dict[str, Any]]
"""The `Observation.memory` of each user."""

ERROR_OVER_STATED = "error_over_stated"
"""The diagnostic by which a shipped classical receiver is checked against the truth."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    """The outcome of one slot, summed or averaged over its users."""

    counts: dict[str, float]
    """See `receivers.harness.scoring.COUNTS`."""
    measures: dict[str, float]
    """What the link and the harness record about the slot; a campaign averages these.
    `goodput` is the bits that arrived intact, of all users, per element of the grid."""
    diagnostics: dict[str, float]
    seconds: dict[str, float]
    """Time spent in `detect`, and with a code in `decode`."""
    detections: tuple[Detection, ...]
    """One for each reception, with its bits decided."""
    processes: tuple[HarqProcess, ...] = ()
    """With transport blocks, one for each reception: what retransmissions are combined with."""
    cpu_seconds: float = 0.0
    """The processor time of `detect` alone, for one slot at one receiver."""
    notes: dict[str, float] = dataclasses.field(default_factory=dict)
    """What a campaign keeps beside the results, such as a sequence's counts at each position."""
    confusion: NDArray[np.int64] | None = None
    """That of all slots of a sequence, on request. Its `detections` are those of its first."""


def observe(
    receiver: Receiver,
    reception: Reception,
    key: SlotKey,
    snr_db: float,
    prepared: Prepared | None = None,
    memory: dict[str, Any] | None = None,
) -> Observation:
    """What `receiver` is allowed to see of `reception`."""
    variance, shipped = noise_variance(snr_db), is_shipped(receiver)
    shares = shipped and reception.format.waveform.domain == TIME_FREQUENCY
    shares &= reception.signal.ndim == 2  # A slot that is only a grid has no FFT to share.
    samples, grid = received(reception, variance) if shares else (reception.samples(variance), None)
    slot = Observation(
        samples=samples.copy() if shares else samples,
        format=reception.format,
        noise_variance=variance,
        rng=key.generator("weights"),
        prepared=prepared or Prepared(),
        channel=reception.channel if receiver.perfect_csi else None,
        memory={} if memory is None else memory,
    )
    if grid is not None:
        vars(slot)["grid"] = grid.copy()
    return slot if shipped else private_copy(slot)


def receive(
    receiver: Receiver,
    transmission: Transmission,
    key: SlotKey,
    snr_db: float,
    prepared: Prepared | None = None,
    memories: Memories | None = None,
) -> Trial:
    """Runs `receiver` at every user of `transmission`, and scores it."""
    if isinstance(receiver, BatchReceiver):
        return receive_batch(receiver, {key: transmission}, snr_db, prepared)[0]
    detections, seconds, cpu = [], 0.0, 0.0
    for user, reception in enumerate(transmission.receptions):
        memory = None if memories is None else memories.setdefault(user, {})
        slot = observe(receiver, reception, key, snr_db, prepared, memory)
        start, cpu_start = time.perf_counter(), time.process_time()
        with large_arrays_unchanged(slot.prepared):
            answer = receiver.detect(slot)
        cpu += time.process_time() - cpu_start
        detections.append(completed(answer, reception.format))
        seconds += time.perf_counter() - start
    trial = scored(detections, transmission, seconds, cpu)
    if _is_estimating_baseline(receiver) and detections[0].symbol_noise is not None:
        ratios = map(error_over_stated, detections, transmission.receptions)
        trial.diagnostics[ERROR_OVER_STATED] = sum(ratios) / len(detections)
    return trial


def _is_estimating_baseline(receiver: Receiver) -> bool:
    return isinstance(receiver, ModelBased) and is_shipped(receiver) and not receiver.perfect_csi


def receive_batch(
    receiver: BatchReceiver,
    transmissions: Mapping[SlotKey, Transmission],
    snr_db: float,
    prepared: Prepared | None = None,
    filler_gain: float = 1.0,
) -> list[Trial]:
    """Run `receiver` on slots of one batch, user by user, and score each. See `detect_aligned`."""
    answers: list[list[Detection]] = [[] for _ in transmissions]
    seconds = np.zeros(2)
    for receptions in zip(*(each.receptions for each in transmissions.values()), strict=True):
        slots = dict(zip(transmissions, receptions, strict=True))
        detections, share = detect_aligned(receiver, slots, snr_db, prepared, filler_gain)
        for own, detection, reception in zip(answers, detections, receptions, strict=True):
            own.append(completed(detection, reception.format))
        seconds += share
    return [
        scored(*pair, *seconds.tolist())
        for pair in zip(answers, transmissions.values(), strict=True)
    ]


def scored(
    detections: list[Detection],
    transmission: Transmission,
    detect_seconds: float,
    cpu_seconds: float = 0.0,
) -> Trial:
    """Score one `completed` detection for each user of `transmission`."""
    scores, seconds, delivered = [], {"detect": detect_seconds}, 0.0
    processes = []
    for detection, reception in zip(detections, transmission.receptions, strict=True):
        counts = score(detection, reception)
        if reception.blocks is not None:
            start = time.perf_counter()
            if isinstance(reception.blocks.code, NrCode):
                processes.append(process := HarqProcess(reception))
                counts |= score_decoded(detection, reception, process.decode(detection, reception))
                counts |= process.counts
            else:
                counts |= score_decoded(detection, reception)
            seconds["decode"] = seconds.get("decode", 0.0) + time.perf_counter() - start
        delivered += delivered_bits(detection, reception, counts)
        scores.append(counts)
    elements = math.prod(transmission.receptions[0].format.waveform.shape)
    reports = [detection.diagnostics for detection in detections]
    return Trial(
        counts={name: sum(each[name] for each in scores) for name in scores[0]},
        measures=transmission.statistics | {"goodput": delivered / elements},
        diagnostics={name: float(np.mean([each[name] for each in reports])) for name in reports[0]},
        seconds=seconds,
        detections=tuple(detections),
        processes=tuple(processes),
        cpu_seconds=cpu_seconds / len(detections),
    )
