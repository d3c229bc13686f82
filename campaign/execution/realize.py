"""The task that draws the channels of a block of slots, and their noiseless received signals."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from campaign.execution.reports import RealizeReport, Stopwatch
from campaign.execution.slot_draws import Realized, SlotDraws, choose_slots
from campaign.planning.point_spec import LinkGroup
from channels.support.seeding import SlotKey
from receivers.preparation import Prepared

_SCORED_AT_ONCE = 256
_drawn_before: set[str] = set()
"""The kinds of channel that this process has imported and compiled."""


@dataclass(frozen=True, eq=False)
class Block:
    """A run of drawn slots, without noise. It stays on the workers, where `Detect` tasks read
    it."""

    variants: dict[int, int]
    """For each point, the first one with the same link and pilot filling."""
    slots: dict[tuple[int, int], Realized] = field(default_factory=dict)
    """By slot and variant."""
    weights: dict[tuple[int, float], float] = field(default_factory=dict)
    """With importance sampling, by slot and nominal SNR."""


@dataclass(frozen=True, eq=False)
class Realize:
    """A task that draws the slots from `start` up to `stop` for some points of one link."""

    start: int
    stop: int
    points: tuple[int, ...]
    memory: int
    resources: ClassVar[Mapping[str, float]] = {}

    def run(
        self, group: LinkGroup, calibration: Prepared | None = None
    ) -> tuple[RealizeReport, Block]:
        firsts: dict[Any, int] = {}
        specs = {at: spec for at in self.points if not (spec := group.specs[at]).stack_size}
        block = Block(
            {at: firsts.setdefault((id(r.link), r.filling), at) for at, r in specs.items()}
        )
        snrs: dict[int, set[float]] = {variant: set() for variant in firsts.values()}
        for point, spec in specs.items():
            snrs[block.variants[point]].add(spec.nominal_snr_db)
        kinds = {spec.link.channel.kind for spec in specs.values()}
        warm, started, watch = kinds <= _drawn_before, time.perf_counter(), Stopwatch()
        for first in range(self.start, self.stop, _SCORED_AT_ONCE) if specs else ():
            batch = range(first, min(first + _SCORED_AT_ONCE, self.stop))
            draws = [SlotDraws(SlotKey(group.seed, slot), watch) for slot in batch]
            if calibration is not None:
                every_snr = set().union(*snrs.values())
                block.weights.update(choose_slots(group, calibration, draws, every_snr, watch))
            for slot, each in zip(batch, draws, strict=True):
                for variant, own in snrs.items():
                    if calibration is None or any((slot, snr) in block.weights for snr in own):
                        block.slots[slot, variant] = each.realized(specs[variant])
        _drawn_before.update(kinds)
        cost = (time.perf_counter() - started) / (self.stop - self.start) if warm else None
        chosen = None
        if calibration is not None:
            chosen = {
                snr: np.array([slot for slot, at in block.weights if at == snr], np.int64)
                for snr in set().union(*snrs.values())
            }
        return RealizeReport(chosen, watch.seconds, cost), block
