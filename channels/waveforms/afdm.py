"""Affine frequency division multiplexing (AFDM), the waveform of Bemani, Ksairi and Kountouris."""

import math
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator
from scipy import fft

from channels.support.settings import Count, SettingError
from channels.waveforms.ofdm import Ofdm


class Afdm(Ofdm):
    """AFDM: each of a symbol's N elements rides on a chirp that sweeps the whole band.

    Element m is sent as exp(j2π(c₁n² + nm/N + c₂m²)) / √N, with c₁ = `chirp` / 2N and c₂ = 1 / 2πN.
    With a guard band, the spectrum of these N samples is laid on the subcarriers in use.

    >>> waveform = Afdm(subcarriers=8, symbols=1, cyclic_prefix=2, chirp=3)
    >>> samples = waveform.modulate(np.eye(1, 8, 5, dtype=np.complex64))
    >>> int(abs(waveform.demodulate(np.roll(samples, 1))).argmax())  # One sample late: 5 − 3.
    2
    """

    kind: str = "afdm"
    chirp: Count | None = Field(None, ge=1)
    """2Nc₁: how often a chirp sweeps the band, and how many elements a sample of delay moves an
    echo. Paths stay apart if it is at least 2α + 1, for Doppler shifts that round to at most α
    subcarrier spacings. By default 1, or 2 for an odd number of subcarriers."""

    @model_validator(mode="after")
    def _check_chirp(self) -> Self:
        if self.sweeps * self.subcarriers % 2:
            raise SettingError(
                "chirp",
                f"{self.sweeps} sweeps over {self.subcarriers} subcarriers do not repeat after one "
                f"symbol, as a cyclic prefix needs. Use {self.sweeps + 1}, or an even number of "
                "subcarriers.",
            )
        return self

    @property
    def sweeps(self) -> int:
        """`chirp`, or its default."""
        return self.chirp or 1 + self.subcarriers % 2

    @property
    def echo_step(self) -> float:
        return self.sweeps * self.occupancy

    def warnings(self, max_doppler: float, span: int) -> list[str]:
        shift = max_doppler / self.subcarrier_spacing
        least = 2 * math.ceil(shift - 0.5) + 1 + self.subcarriers % 2
        most = int(self.subcarriers / (span * self.occupancy))
        most -= most * self.subcarriers % 2
        if least <= self.sweeps <= most:
            return []
        if least > most:
            spacing = math.ceil(2 * max_doppler / 1e3)
            remedy = f"No chirp serves both. Use a subcarrier spacing of at least {spacing} kHz"
            remedy = remedy if shift > 0.5 else "No chirp serves that. Use a smaller spacing"
        else:
            remedy = f"Use a chirp from {least} to {most}"
        return [
            f"with a chirp of {self.sweeps}, different paths fall on the same AFDM elements, which "
            f"costs diversity: the Doppler shift reaches {shift:.2f} subcarrier spacings, and the "
            f"paths span {span} of a symbol's {self.transform_size} samples. {remedy}"
        ]

    def to_time(self, grid: NDArray) -> NDArray:
        in_time, on_grid = _chirps(self.subcarriers, self.sweeps)
        samples = fft.ifft(grid * on_grid, norm="ortho", overwrite_x=True)
        samples *= in_time
        if self.occupancy == 1:
            return samples
        return super().to_time(fft.fftshift(fft.fft(samples, norm="ortho"), axes=-1))

    def to_frequency(self, rows: NDArray) -> NDArray:
        in_time, on_grid = _chirps(self.subcarriers, self.sweeps)
        if self.occupancy < 1:
            rows = fft.ifft(fft.ifftshift(super().to_frequency(rows), axes=-1), norm="ortho")
        grid = fft.fft(rows * in_time.conj(), norm="ortho", overwrite_x=True)
        grid *= on_grid.conj()
        return grid


@lru_cache(maxsize=16)
def _chirps(size: int, sweeps: int) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]:
    """exp(j2πc₁n²) and exp(j2πc₂m²), both [size]."""
    squares = np.arange(size, dtype=float) ** 2 / size
    in_time, on_grid = np.exp(1j * np.pi * sweeps * squares), np.exp(1j * squares)
    return in_time.astype(np.complex64), on_grid.astype(np.complex64)
