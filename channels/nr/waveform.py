"""The slot of 5G NR: CP-OFDM of TS 38.211, section 5.3.1, with the normal cyclic prefix."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.support.quantities import Hertz
from channels.support.settings import Count, Neutral, SettingError
from channels.waveforms.ofdm import Ofdm

SPACINGS = (15e3, 30e3, 60e3, 120e3)
FFT_SIZES = (512, 1024, 2048, 4096)
"""A smaller FFT would have a prefix of few samples, which the channel's pulse would use up."""

_MOST_OCCUPIED = 0.85
_SPREADABLE = [count for count in range(1, 274) if 30**8 % count == 0]


class Nr(Ofdm):
    """The first slot of a 5G NR subframe. The SNR is that of a subcarrier in use.

    >>> slot = Nr(resource_blocks=25, subcarrier_spacing="15 kHz")
    >>> slot.shape, slot.transform_size, slot.samples, slot.prefixes[:8].tolist()
    ((14, 300), 512, 7680, [40, 36, 36, 36, 36, 36, 36, 40])
    """

    kind: str = "nr"
    resource_blocks: Count
    """Resource blocks of 12 subcarriers, from 1 to 273."""
    subcarrier_spacing: Hertz = 15e3
    """15, 30, 60 or 120 kHz."""
    symbols: Count = 14
    """The OFDM symbols that are sent. By default all from `start_symbol` to the slot's end."""
    start_symbol: Annotated[Count, Neutral(0)] = Field(0, exclude_if=lambda given: not given)
    """The symbol of the slot at which the allocation starts, from 0 to 13."""
    transform_precoding: Annotated[bool, Neutral(False)] = Field(
        False, exclude_if=lambda given: not given
    )
    """DFT-s-OFDM: a DFT spreads the data of each symbol. The DMRS is then a low-PAPR sequence, and
    `code: nr` takes the MCS tables of TS 38.214, 6.1.4.1."""
    fft_size: Count | None = None
    """A power of two, from 128. By default the smallest from 512 that is at most 85 % in use, or a
    larger one if the channel's echoes come close to the end of the prefix."""
    subcarriers: Count = Field(0, exclude=True)
    """Leave this out: it follows from `resource_blocks`."""
    cyclic_prefix: Count = Field(0, exclude=True)
    """Leave this out: it follows from the FFT size. It is the shorter of the two lengths."""
    dc_null: bool = Field(False, exclude=True)
    """Leave this out: NR uses the subcarrier at the carrier frequency."""

    def model_post_init(self, context: Any) -> None:
        if "symbols" not in self.model_fields_set:
            vars(self)["symbols"] = 14 - self.start_symbol
        self._check_allocation()
        derived = {"subcarriers": 12 * self.resource_blocks, "dc_null": False}
        derived["cyclic_prefix"] = 144 * self.transform_size // 2048
        for name, value in derived.items():
            if name in self.model_fields_set and getattr(self, name) != value:
                raise SettingError(
                    name,
                    f"the standard makes this {str(value).lower()} here. Leave the key out, or "
                    "use 'kind: ofdm'.",
                )
        vars(self).update(derived)

    def _check_allocation(self) -> None:
        if not 1 <= self.resource_blocks <= 273:
            raise SettingError(
                "resource_blocks", f"NR allows 1 to 273, not {self.resource_blocks}."
            )
        if self.subcarrier_spacing not in SPACINGS:
            raise SettingError(
                "subcarrier_spacing",
                f"NR allows 15, 30, 60 or 120 kHz, not {self.subcarrier_spacing / 1e3:g} kHz.",
            )
        if not 0 <= (start := self.start_symbol) <= 13:
            raise SettingError("start_symbol", f"NR allows 0 to 13, not {start}.")
        if not 1 <= self.symbols <= 14 - start:
            after = f" from symbol {start} on" if start else ""
            raise SettingError(
                "symbols", f"an NR slot has 1 to {14 - start}{after}, not {self.symbols}."
            )
        if self.transform_precoding and self.resource_blocks not in _SPREADABLE:
            below = max(each for each in _SPREADABLE if each < self.resource_blocks)
            raise SettingError(
                "resource_blocks",
                "transform precoding needs a product of powers of 2, 3 and 5, such as "
                f"{below}, not {self.resource_blocks}.",
            )
        sizes = [2**n for n in range(7, 15) if 2**n >= 12 * self.resource_blocks]
        if self.fft_size not in (None, *sizes):
            raise SettingError(
                "fft_size",
                f"{self.resource_blocks} resource blocks allow {', '.join(map(str, sizes))}, "
                f"not {self.fft_size}.",
            )

    @property
    def spreads_data(self) -> bool:
        return self.transform_precoding

    @property
    def transform_size(self) -> int:
        least = int(12 * self.resource_blocks / _MOST_OCCUPIED)
        return self.fft_size or max(1 << least.bit_length(), FFT_SIZES[0])

    @property
    def prefixes(self) -> NDArray[np.intp]:
        """The first symbol of each half millisecond has the longer prefix (TS 38.211, 5.3.1)."""
        slots = round(self.subcarrier_spacing / 15e3)
        longer = (self.start_symbol + np.arange(self.symbols)) % (7 * slots) == 0
        return self.cyclic_prefix + longer * (slots * self.transform_size // 128)

    @property
    def samples(self) -> int:
        size, slots = self.transform_size, round(self.subcarrier_spacing / 15e3)
        longer = len(range(-self.start_symbol % (7 * slots), self.symbols, 7 * slots))
        return self.symbols * (size + self.cyclic_prefix) + longer * slots * size // 128

    @property
    def slot_duration(self) -> float:
        return 15 / self.subcarrier_spacing

    def add_prefix(self, rows: NDArray[np.complex64]) -> NDArray[np.complex64]:
        parts = []
        for symbol, prefix in enumerate(self.prefixes.tolist()):
            parts += [rows[..., symbol, -prefix:], rows[..., symbol, :]]
        return np.concatenate(parts, axis=-1)

    def remove_prefix(self, samples: NDArray, advance: int = 0) -> NDArray:
        size, parts = self.transform_size, []
        for stop in self.symbol_stops.tolist():
            first = stop - size + advance % size
            parts += [samples[..., first:stop], samples[..., stop - size : first]]
        return np.concatenate(parts, axis=-1).reshape(*samples.shape[:-1], self.symbols, size)
