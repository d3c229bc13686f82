"""OTFS with rectangular pulses."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from channels.support.settings import any_case
from channels.waveforms.base import DELAY_DOPPLER, Waveform

Variant = Literal["cp", "rcp"]


class Otfs(Waveform):
    """OTFS with rectangular pulses.

    The grid is `[..., Doppler, delay]`, the transpose of the papers' matrix X. Dissertation
    equations 4.9 to 4.11 then reduce to one FFT along the Doppler axis.
    """

    domain: ClassVar[str] = DELAY_DOPPLER

    kind: str = "otfs"
    variant: Annotated[Variant, any_case(Variant)] = "cp"
    """`cp` puts a prefix on every symbol, `rcp` one on the whole slot."""

    @property
    def blocks(self) -> int:
        return self.symbols if self.variant == "cp" else 1

    def modulate(self, grid: NDArray[np.complex64]) -> NDArray[np.complex64]:
        return self.add_prefix(fft.ifft(grid, axis=-2, norm="ortho"))

    def demodulate(self, samples: NDArray[np.complex64], advance: int = 0) -> NDArray[np.complex64]:
        return fft.fft(self.remove_prefix(samples, advance), axis=-2, norm="ortho")
