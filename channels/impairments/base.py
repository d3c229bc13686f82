"""What every impairment offers."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channels.description import LinkDescription
from channels.support.seeding import SlotKey
from channels.support.settings import Settings

Stage = Literal["transmitter", "air", "receiver"]


@dataclass(frozen=True, eq=False)
class Site:
    """The link and the slot in which an impairment acts.

    >>> from channels import Link
    >>> link = Link(waveform={"kind": "ofdm", "subcarriers": 8, "cyclic_prefix": 0}, channel="awgn")
    >>> site = Site(link, SlotKey(seed=1, index=0), "oscillator")
    >>> site.generator().random() == site.generator().random()
    True
    """

    link: LinkDescription
    key: SlotKey
    label: str
    """The impairment's key in `link.impairments`."""
    user: int = 0
    """In the downlink, whose receiver this is."""

    @property
    def start(self) -> float:
        """The seconds since the first slot of the sequence. What lasts through a sequence is drawn
        from `key.origin`."""
        return self.key.position * self.link.waveform.slot_duration

    def generator(self) -> np.random.Generator:
        """A fresh generator of the impairment's own, which is the same at every SNR."""
        return self.key.generator(f"impairment {self.label} {self.user}")


class Impairment(Settings):
    """One stage of the signal's way. A subclass defines `apply`, `gain` or both.

    >>> class DcOffset(Impairment):
    ...     level: float = 0.1
    ...     def apply(self, signal, site):
    ...         return signal + self.level
    >>> DcOffset().stage
    'receiver'
    """

    stage: ClassVar[Stage] = "receiver"
    """`transmitter` acts on all transmit antennas before the channel, and `air` on all receive
    antennas after it. `receiver` acts on one receiver's antennas, after the noise."""
    place: ClassVar[int] = 50
    """Within a stage the lower place acts first, and of equal places the first label in the
    alphabet. Oscillators have 20, the mixer 40, the amplifier 60 and the converter 80."""

    kind: str = ""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.stage not in get_args(Stage):
            raise TypeError(
                f"the stage of {cls.__name__} must be one of {get_args(Stage)}, not {cls.stage!r}"
            )

    @property
    def is_neutral(self) -> bool:
        """Whether these settings change nothing, so that the link leaves the stage out."""
        return False

    @property
    def turns_phase(self) -> bool:
        """Whether the phase drifts within a slot, so that receivers should track it."""
        return False

    def check(self, link: LinkDescription) -> None:
        """Raise `SettingError` if the impairment cannot serve `link`."""

    def warnings(self, link: LinkDescription) -> list[str]:
        """Say what is allowed here, but likely to surprise."""
        return []

    def gain(self, site: Site) -> ArrayLike:
        """Return the linear part of the effect, which perfect CSI includes: a number, one for each
        antenna as [antennas, 1], or one for each sample as [samples]."""
        return 1.0

    def apply(self, signal: NDArray[np.complex64], site: Site) -> NDArray[np.complex64]:
        """Return the impaired `signal` [antennas, samples] as a new array. By default that is the
        signal times `gain`."""
        return signal * np.asarray(self.gain(site), np.complex64)

    def apply_with_gain(
        self, signal: NDArray[np.complex64], site: Site
    ) -> tuple[NDArray[np.complex64], ArrayLike]:
        """Return `apply` and `gain`. Before the receiver, override this for a gain that depends on
        the signal."""
        return self.apply(signal, site), self.gain(site)
