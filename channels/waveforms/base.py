"""What all waveforms share: a grid, a sample rate and a cyclic prefix."""

from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from channels.support.quantities import Hertz
from channels.support.settings import Count, SettingError, Settings

MAX_SAMPLES = 2**23

TIME_FREQUENCY = "time-frequency"
"""Each element of the grid is one subcarrier of one symbol, so the channel multiplies it."""
DELAY_DOPPLER = "delay-doppler"
"""The grid is that of OTFS: Doppler bins by delay bins."""
UNITARY = "unitary"
"""All that is known is that the transform between grid and samples is unitary."""


class Waveform(Settings):
    """Carries a grid `[..., symbols, subcarriers]`. Both transforms keep the energy."""

    domain: ClassVar[str] = UNITARY
    """What the grid means. Pilots, receivers and estimators declare the domains that they serve.
    A subclass that changes a transform does not inherit its parent's domain."""

    kind: str = ""
    subcarriers: Count = Field(ge=1)
    """Subcarriers in use; in OTFS, delay bins."""
    symbols: Count = Field(14, ge=1)
    """OFDM symbols in a slot; in OTFS, Doppler bins."""
    cyclic_prefix: Count = Field(ge=0)
    """Length of the cyclic prefix, in samples."""
    subcarrier_spacing: Hertz = 15e3
    """The distance between subcarriers. The sample rate is this times the size of the FFT."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        transforms = {"modulate", "demodulate", "to_time", "to_frequency"}
        if transforms & vars(cls).keys() and "domain" not in vars(cls):
            cls.domain = UNITARY

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.subcarrier_spacing <= 0:
            raise SettingError("subcarrier_spacing", "must be above 0 Hz, such as '15 kHz'.")
        if self.cyclic_prefix > self.block_length:
            raise SettingError(
                "cyclic_prefix",
                f"{self.cyclic_prefix} samples is more than the {self.block_length} it repeats.",
            )
        if self.samples > MAX_SAMPLES:
            raise SettingError(
                "subcarriers",
                f"a slot of {self.samples:,} samples is beyond the limit of {MAX_SAMPLES:,}.",
            )
        return self

    @property
    def shape(self) -> tuple[int, int]:
        return (self.symbols, self.subcarriers)

    @property
    def transform_size(self) -> int:
        """The size of the FFT: the samples of one symbol, without its prefix."""
        return self.subcarriers

    @property
    def occupancy(self) -> float:
        """The share of the FFT that is in use: below 1 with a guard band or a DC null. It is also
        the mean power of a sample, for a grid of power 1."""
        return self.subcarriers / self.transform_size

    @property
    def echo_step(self) -> float:
        """How many elements along a symbol one sample of delay moves an echo. Where this is above
        0, block pilots take the middle elements of every symbol, and else whole symbols."""
        return 1 if self.domain == DELAY_DOPPLER else 0

    @property
    def spreads_data(self) -> bool:
        """Whether a DFT spreads the data of each symbol, while the pilots stay as they are."""
        return False

    def warnings(self, max_doppler: float, span: int) -> list[str]:
        """What is likely to surprise with Doppler shifts of up to `max_doppler` Hz, on paths that
        span `span` samples."""
        return []

    @property
    def slot_duration(self) -> float:
        """Seconds from the start of one slot to that of the next."""
        return self.samples / self.sample_rate

    @property
    def symbol_centres(self) -> NDArray[np.floating]:
        """[symbols]: the middle of each symbol without its prefix, as an index of the samples."""
        return self.remove_prefix(np.arange(self.samples)).mean(axis=-1)

    @property
    def sample_rate(self) -> float:
        return self.transform_size * self.subcarrier_spacing

    @property
    def blocks(self) -> int:
        """How many stretches of the slot have a prefix of their own."""
        return self.symbols

    @property
    def block_length(self) -> int:
        return self.symbols * self.transform_size // self.blocks

    @property
    def samples(self) -> int:
        """Samples in a slot, prefixes included."""
        return self.blocks * (self.block_length + self.cyclic_prefix)

    def add_prefix(self, rows: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """Time samples [..., symbols, subcarriers] to the slot [..., samples]."""
        blocks = rows.reshape(*rows.shape[:-2], self.blocks, self.block_length)
        prefix = blocks[..., self.block_length - self.cyclic_prefix :]
        return np.concatenate([prefix, blocks], axis=-1).reshape(*rows.shape[:-2], self.samples)

    def remove_prefix(self, samples: NDArray, advance: int = 0) -> NDArray:
        """The slot [..., samples] to [..., symbols, subcarriers], each block rotated `advance`
        samples earlier."""
        blocks = samples.reshape(*samples.shape[:-1], self.blocks, -1)[..., self.cyclic_prefix :]
        advance %= self.block_length
        rotated = np.concatenate([blocks[..., advance:], blocks[..., :advance]], axis=-1)
        return rotated.reshape(*samples.shape[:-1], self.symbols, self.transform_size)

    @abstractmethod
    def modulate(self, grid: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """[..., symbols, subcarriers] to [..., samples]."""

    @abstractmethod
    def demodulate(self, samples: NDArray[np.complex64], advance: int = 0) -> NDArray[np.complex64]:
        """[..., samples] to [..., symbols, subcarriers], undoing a delay of `advance` samples."""
