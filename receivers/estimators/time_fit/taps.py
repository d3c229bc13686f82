"""`taps` and `taps-dd` for waveforms that are equalized in time: OTFS, AFDM and DFT-s-OFDM."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from channels.link import Link
from channels.pilots.base import Filling
from channels.pilots.block import BlockPilots
from channels.support.settings import Count, Neutral, SettingError
from channels.waveforms.base import DELAY_DOPPLER, UNITARY
from receivers.detection.time_channel import OtfsChannel
from receivers.estimators.fitting import (
    rings,
)
from receivers.estimators.otfs import OtfsEstimator
from receivers.estimators.time_fit.learning import (
    Learned,
    Whiten,
    learn_from_data,
    learn_from_pilots,
)
from receivers.estimators.time_fit.paths import as_paths, pilots_as_paths
from receivers.estimators.time_fit.tracker import TimeTracker
from receivers.estimators.time_fit.weights import MAX_DOPPLER
from receivers.estimators.tracking import Remembered, require_sequence
from receivers.interface import Observation
from receivers.needs import Need, needs

_LEAST_DOPPLER = 0.004
"""Cycles per symbol. Pilots in a few symbols can hide a slow variation that the data will show."""
_STILL = 0.01
"""Cycles per symbol that leave an error 40 dB down, if a tap is taken as constant in a symbol."""


@needs(Need.SAMPLES | Need.BARE_PILOTS | Need.POINTS)
class TimeTaps(OtfsEstimator):
    """`taps` in time: LMMSE from random pilots, with the paths, Doppler spread and noise that
    they show. A receiver's `for_link` puts it in the place of OFDM's `taps`.

    >>> from channels import Link, SlotKey
    >>> from receivers import RECEIVERS, simulate
    >>> grid = {"kind": "otfs", "subcarriers": 64, "cyclic_prefix": 8}
    >>> link = Link(waveform=grid, pilots={"kind": "block", "size": 8}, channel="awgn")
    >>> receiver = RECEIVERS.build({"kind": "lmmse", "csi": "taps"})
    >>> simulate(receiver, link, SlotKey(seed=1, index=0), snr_db=20).counts["bit_errors"]
    0
    """

    domains: ClassVar[tuple[str, ...]] = (DELAY_DOPPLER, UNITARY)
    revision: ClassVar[int] = 2

    kind: str = "taps"

    @property
    def filling(self) -> Filling:
        return "random"

    def check(self, link: Link) -> None:
        check_doppler(self.kind, link)
        if isinstance(link.pilots, BlockPilots) and link.waveform.echo_step:
            self._check_guard(link, link.pilots.size)

    def _check_guard(self, link: Link, size: int) -> None:
        """Some element must hold no data's echo from any path, or nothing tells the taps."""
        waveform, span = link.waveform, link.path_span
        needed = max(int(np.ceil(span * waveform.echo_step)), link.total_streams)
        if size < needed:
            raise SettingError(
                "link.pilots.size",
                f"a block of {size} pilots is too small a guard against the data's echoes: the "
                f"channel's paths span {span} samples, which are {span * waveform.echo_step:.0f} "
                f"elements of the grid. Use a size of at least {needed}, or less delay spread.",
            )

    def estimate(self, slot: Observation) -> OtfsChannel:
        return pilots_as_paths(slot, learn_from_pilots(slot)).channel(slot.format)


class DecisionDirectedTimeTaps(TimeTaps):
    """`taps-dd` in time: `taps`, refitted with soft decisions on the data as further pilots."""

    revision: ClassVar[int] = 2

    kind: str = "taps-dd"
    passes: Count = Field(1, ge=0, le=100)
    """How often all data are decided and the taps fitted again, once the decisions cover the
    slot."""
    memory: Annotated[Remembered, Neutral(0)] = 0
    """In a sequence: the earlier slots from which the delay profile, the Doppler spread and the
    taps are tracked, such as 4. With 0 each slot stands alone."""

    def check(self, link: Link) -> None:
        super().check(link)
        if self.memory:
            require_sequence("csi.memory", link)

    def estimate(self, slot: Observation) -> OtfsChannel:
        return self.estimate_behind(slot, None)

    def estimate_behind(self, slot: Observation, whitener: Whiten | None) -> OtfsChannel:
        """`estimate`, with the decisions made behind `whitener`."""
        learned, rows = learn_from_pilots(slot), np.arange(slot.format.waveform.symbols)
        ring = rings(slot.format.pilot_mask, rows)
        step: Callable[..., Learned] = partial(learn_from_data, slot)
        if self.memory:
            tracker = TimeTracker(slot, self.memory)
            learned, step = tracker.first_fit(learned), tracker.step
        for each in [*np.unique(ring), *[ring.max()] * self.passes]:
            least = _LEAST_DOPPLER * (each < ring.max())
            learned = step(learned, rows[ring <= each], least, whitener)
        return as_paths(slot.format, learned).channel(slot.format)


def check_doppler(kind: str, link: Link) -> None:
    """Refuse a channel that changes faster than the fit can follow."""
    waveform, doppler = link.waveform, link.channel.highest_doppler
    cycles = doppler * waveform.samples / waveform.symbols / waveform.sample_rate
    if cycles > MAX_DOPPLER:
        spacing = np.ceil(waveform.subcarrier_spacing * cycles / MAX_DOPPLER / 1e3)
        raise SettingError(
            "link.waveform.subcarrier_spacing",
            f"'{kind}' follows Doppler shifts of up to {MAX_DOPPLER} cycles per symbol, "
            f"and {doppler:,.0f} Hz make {cycles:.2f}. Use at least {spacing:g} kHz, or "
            "'csi: perfect'.",
        )
    if cycles > _STILL and waveform.echo_step and waveform.symbols < 3:
        raise SettingError(
            "link.waveform.symbols",
            f"'{kind}' measures the Doppler spread from symbol to symbol. Use at least 3 "
            "symbols, or 'csi: perfect'.",
        )
