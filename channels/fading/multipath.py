"""The base of a channel model that is written as a sum of paths."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from channels.fading.base import Fading, Scene
from channels.fading.paths import (
    MAX_DOPPLER_CYCLES,
    MAX_TAPS,
    PULSE_REACH,
    instants_for,
    response_of_paths,
    tap_count,
)
from channels.fading.response import ChannelResponse
from channels.support.seeding import SlotKey
from channels.support.settings import SettingError
from channels.user_code.contracts import PartError, array


@dataclass(frozen=True, eq=False)
class Paths:
    """The paths of one slot. Their powers add up to 1 on average, for each pair of antennas.

    >>> Paths(np.ones((2, 1, 1)), delays=[0.0]).dopplers
    0.0
    """

    gains: ArrayLike
    """[rx, tx, paths], at the slot's first sample."""
    delays: ArrayLike
    """[paths], in seconds."""
    dopplers: ArrayLike = 0.0
    """[paths], in hertz."""


class Multipath(Fading):
    """A channel of paths at any delays. A subclass defines `paths` and `max_delay`, and
    `max_doppler` if it moves. Pulses, taps and timing are those of the shipped models.

    >>> from channels import Link
    >>> class Echo(Multipath):
    ...     def max_delay(self):
    ...         return 1e-6
    ...     def paths(self, scene, rng):
    ...         return Paths(np.full((scene.rx, scene.tx, 2), [0.8, 0.6j]), [0, 1e-6])
    >>> Link(waveform={"kind": "ofdm", "subcarriers": 64, "cyclic_prefix": 16}, channel=Echo()).taps
    14
    """

    @abstractmethod
    def paths(self, scene: Scene, rng: np.random.Generator) -> Paths:
        """Draw one slot's paths, with random numbers from `rng` alone."""

    @abstractmethod
    def max_delay(self) -> float:
        """Return the delay, in seconds, that no path exceeds."""

    def max_doppler(self) -> float:
        """Return the Doppler shift, in hertz, that no path exceeds."""
        return 0.0

    @property
    def timing_offset(self) -> int:
        return PULSE_REACH

    @property
    def moves(self) -> bool:
        return self.max_doppler() > 0

    @property
    def continues(self) -> bool:
        return True

    def taps(self, scene: Scene) -> int:
        return tap_count(self.max_delay(), scene.sample_rate)

    def check(self, scene: Scene) -> None:
        if self.taps(scene) > MAX_TAPS:
            raise SettingError(
                "",
                f"a max_delay of {self.max_delay():g} s needs {self.taps(scene):,} taps, and the "
                f"limit is {MAX_TAPS:,}. Is it in seconds?",
            )
        if self.max_doppler() > (most := MAX_DOPPLER_CYCLES * scene.sample_rate / scene.samples):
            raise SettingError("", f"max_doppler may be at most {most:,.0f} Hz in this slot.")

    def draw_ensemble(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        # A subclass that says itself whether it continues also applies the start itself.
        start = scene.start if type(self).continues is Multipath.continues else 0.0
        scene = replace(scene, start=scene.start - start)
        if not isinstance(paths := self.paths(scene, key.generator("channel")), Paths):
            raise PartError(self, f"must return channels.Paths, not {type(paths).__name__}.")
        count = np.size(paths.delays)
        shifts = np.full(count, paths.dopplers) if np.ndim(paths.dopplers) == 0 else paths.dopplers
        delays = array(self, "its delays", paths.delays, "[paths]", (count,), float)
        dopplers = array(self, "its dopplers", shifts, "[paths]", (count,), float)
        shape = (scene.rx, scene.tx, count)
        gains = array(self, "its gains", paths.gains, "[rx, tx, paths]", shape, np.complex64)
        if delays.min() < 0 or delays.max() > self.max_delay() * (1 + 1e-6):
            raise PartError(
                self,
                f"drew delays from {delays.min():g} to {delays.max():g} s. Keep them from 0 to its "
                f"max_delay, {self.max_delay():g} s.",
            )
        if (shift := abs(dopplers).max()) > self.max_doppler() * (1 + 1e-6):
            raise PartError(self, f"drew a Doppler shift of {shift:g} Hz. Raise its max_doppler.")
        instants = instants_for(scene, self.max_doppler())
        times = start + np.arange(instants.count) / instants.rate
        turns = np.exp(2j * np.pi * np.outer(dopplers, times))
        moving = (gains[None, ..., None] * turns).astype(np.complex64)
        return response_of_paths(moving, delays[None], instants, scene, self.taps(scene))
