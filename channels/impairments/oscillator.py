"""The receiver's oscillator: a frequency offset, and phase noise."""

from abc import abstractmethod
from dataclasses import replace
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from channels.description import LinkDescription
from channels.fading.tr38901.rays import phasors_of
from channels.impairments.base import Impairment, Site
from channels.support.quantities import FREQUENCY, Hertz, SignedHertz
from channels.support.settings import SettingError


class Oscillator(Impairment):
    """Turns all antennas of a receiver by one phase, which is 0 at the slot's first sample. In a
    sequence it goes on from slot to slot."""

    place: ClassVar[int] = 20

    @property
    def turns_phase(self) -> bool:
        return True

    @abstractmethod
    def gain(self, site: Site) -> NDArray[np.complex64]:
        """[samples]: exp(j · phase)."""


class Cfo(Oscillator):
    """A carrier frequency offset: the received signal is multiplied by exp(2πj · offset · t).

    >>> Cfo(offset="-1.5 kHz").offset
    -1500.0
    """

    kind: str = "cfo"
    offset: SignedHertz
    """The signal's frequency minus the receiver's carrier frequency, after synchronization."""

    @property
    def is_neutral(self) -> bool:
        return self.offset == 0

    def check(self, link: LinkDescription) -> None:
        if abs(self.offset) >= link.waveform.sample_rate / 2:
            raise SettingError(
                "offset",
                f"must stay below half the sample rate, "
                f"{FREQUENCY.format(link.waveform.sample_rate / 2)}. Give what synchronization "
                f"leaves, such as '{FREQUENCY.format(link.waveform.subcarrier_spacing / 50)}'.",
            )

    def warnings(self, link: LinkDescription) -> list[str]:
        half = link.waveform.subcarrier_spacing / 2
        if abs(self.offset) <= half:
            return []
        return [
            f"a frequency offset of {FREQUENCY.format(abs(self.offset))} moves each subcarrier "
            "nearer to another than to its own place, and the shipped receivers do not search "
            f"for whole subcarriers. Synchronization leaves less than {FREQUENCY.format(half)}"
        ]

    def gain(self, site: Site) -> NDArray[np.complex64]:
        waveform = site.link.waveform
        tone = _tone(self.offset / waveform.sample_rate, waveform.samples)
        return (
            tone * np.complex64(np.exp(2j * np.pi * self.offset * site.start))
            if site.start
            else tone
        )


class PhaseNoise(Oscillator):
    """A free-running oscillator: a Wiener phase, of variance 2π · linewidth · t after a time t.

    >>> PhaseNoise(linewidth="100 Hz").turns_phase
    True
    """

    kind: str = "phase-noise"
    linewidth: Hertz
    """The full width of the carrier's Lorentzian spectrum, 3 dB below its peak."""

    @property
    def is_neutral(self) -> bool:
        return self.linewidth == 0

    def warnings(self, link: LinkDescription) -> list[str]:
        tenth = link.waveform.subcarrier_spacing / 10
        if self.linewidth <= tenth:
            return []
        return [
            f"a linewidth of {FREQUENCY.format(self.linewidth)} leaves interference between "
            "subcarriers that is less than 10 dB below the signal, at any SNR. "
            f"{FREQUENCY.format(tenth / 10)} would leave it 20 dB below"
        ]

    def gain(self, site: Site) -> NDArray[np.complex64]:
        waveform = site.link.waveform
        step = np.sqrt(2 * np.pi * self.linewidth / waveform.sample_rate)
        phase = _walk(site) * step
        if site.key.position:
            first, last = _ends(site) * step
            phase += first + np.linspace(0, last - first - phase[-1], len(phase))
            phase -= first - first % (2 * np.pi)
        return phasors_of(phase.astype(np.float32))


def _walk(site: Site) -> NDArray[np.float64]:
    """[samples]: a random walk from 0, with steps of variance 1."""
    steps = site.generator().standard_normal(site.link.waveform.samples, dtype=np.float32)
    steps[0] = 0
    return np.cumsum(steps, dtype=float)


def _ends(site: Site) -> NDArray[np.float64]:
    """The sequence's walk at the first and the last sample of a later slot. The slot's own walk is
    tied to those as a Brownian bridge, so the slots between need not be drawn."""
    origin, waveform = replace(site, key=site.key.origin), site.link.waveform
    within = waveform.samples - 1
    between = max(waveform.slot_duration * waveform.sample_rate - within, 1)
    steps = origin.generator().spawn(1)[0].standard_normal((site.key.position, 2))
    return _walk(origin)[-1] + np.cumsum(steps * np.sqrt([between, within]))[-2:]


@lru_cache(maxsize=8)
def _tone(cycles_per_sample: float, samples: int) -> NDArray[np.complex64]:
    tone = phasors_of(2 * np.pi * cycles_per_sample * np.arange(samples))
    tone.flags.writeable = False
    return tone
