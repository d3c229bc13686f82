"""OFDM with a cyclic prefix."""

from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator
from scipy import fft

from channels.support.settings import Count, Neutral, SettingError
from channels.waveforms.base import TIME_FREQUENCY, Waveform


class Ofdm(Waveform):
    """OFDM with a cyclic prefix on every symbol.

    Subcarrier k lies at (k − subcarriers // 2) spacings from the carrier, so neighbours in the
    grid are neighbours in frequency.
    """

    domain: ClassVar[str] = TIME_FREQUENCY

    kind: str = "ofdm"
    fft_size: Count | None = Field(None, ge=1)
    """The size of the FFT. The bins beyond `subcarriers` form an empty guard band at both edges. By
    default there is none. The SNR is that of a subcarrier in use."""
    dc_null: Annotated[bool, Neutral(False)] = False
    """Whether the subcarrier at the carrier frequency stays empty. Those above move up by one."""

    @model_validator(mode="after")
    def _check_fft_size(self) -> Self:
        if self.transform_size < (least := self.subcarriers + self.dc_null):
            raise SettingError(
                "fft_size",
                f"{self.subcarriers} subcarriers{' and a DC null' * self.dc_null} need at least "
                f"{least}, not {self.transform_size}.",
            )
        return self

    @property
    def transform_size(self) -> int:
        return self.fft_size or self.subcarriers + self.dc_null

    @property
    def bins(self) -> NDArray[np.intp]:
        """[subcarriers]: the distance of each from the carrier, in spacings."""
        bins = np.arange(self.subcarriers) - self.subcarriers // 2
        return bins + (bins >= 0) if self.dc_null else bins

    @property
    def frequencies(self) -> NDArray[np.float64]:
        """[subcarriers], in cycles per sample."""
        return self.bins / self.transform_size

    @property
    def prefixes(self) -> NDArray[np.intp]:
        """[symbols]: the length of each one's cyclic prefix."""
        return np.full(self.symbols, self.cyclic_prefix)

    @property
    def symbol_stops(self) -> NDArray[np.intp]:
        """[symbols]: the index of the first sample after each."""
        return np.cumsum(self.prefixes + self.transform_size)

    def to_time(self, grid: NDArray) -> NDArray:
        """[..., subcarriers] to the samples [..., transform_size] of those symbols, without
        prefix."""
        size, below = self.transform_size, self.subcarriers // 2
        spectrum = np.zeros((*grid.shape[:-1], size), grid.dtype)
        spectrum[..., self._upper_half] = grid[..., below:]
        spectrum[..., size - below :] = grid[..., :below]
        return fft.ifft(spectrum, norm="ortho", overwrite_x=True)

    def to_frequency(self, rows: NDArray) -> NDArray:
        """The inverse of `to_time`."""
        spectrum, first = fft.fft(rows, norm="ortho"), self.transform_size - self.subcarriers // 2
        return np.concatenate([spectrum[..., first:], spectrum[..., self._upper_half]], axis=-1)

    @property
    def _upper_half(self) -> slice:
        return slice(int(self.dc_null), self.dc_null + (self.subcarriers + 1) // 2)

    def modulate(self, grid: NDArray[np.complex64]) -> NDArray[np.complex64]:
        return self.add_prefix(self.to_time(grid))

    def demodulate(self, samples: NDArray[np.complex64], advance: int = 0) -> NDArray[np.complex64]:
        return self.to_frequency(self.remove_prefix(samples, advance))


def as_ofdm(waveform: Waveform) -> Ofdm:
    """Return a waveform of the time-frequency domain with the type that has its frequencies."""
    if waveform.domain != TIME_FREQUENCY or not isinstance(waveform, Ofdm):
        raise TypeError(
            f"the waveform '{waveform.kind}' has no gain for each subcarrier. One that has must "
            f"extend channels.Ofdm, and declare the domain '{TIME_FREQUENCY}'"
        )
    return waveform
