"""Pilots that are added to the data."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from channels.modulation import Constellation, constellation
from channels.pilots.base import Filling, Pilots, require_ofdm
from channels.support.quantities import SHARE, Share
from channels.support.settings import SettingError
from channels.waveforms.base import Waveform


class SuperimposedPilots(Pilots):
    """Every OFDM element carries √(1 − power) × data + √power × pilot, so the total power stays 1.

    The pilots are random QPSK, new for each stream and slot, and the same in either filling.
    """

    kind: str = "superimposed"
    power: Share = 0.1
    """The pilots' share of the transmit power. The data have the rest."""

    @model_validator(mode="after")
    def _check_power(self) -> Self:
        if not 0 < self.power < 1:
            raise SettingError("power", "must lie between 0 % and 100 %, such as '10 %'.")
        return self

    def check(self, waveform: Waveform, streams: int) -> None:
        require_ofdm(self, waveform)

    def mask(self, waveform: Waveform, streams: int) -> NDArray[np.bool_]:
        return np.zeros(waveform.shape, bool)

    def format_fields(self, waveform: Waveform) -> dict[str, Any]:
        return {"pilot_share": self.power}

    def fill(
        self,
        waveform: Waveform,
        constellations: Sequence[Constellation],
        filling: Filling,
        rng: np.random.Generator,
    ) -> NDArray[np.complex64]:
        labels = rng.integers(4, size=(len(constellations), *waveform.shape))
        return constellation("qpsk").points[labels] * np.float32(self.power**0.5)

    def account(self, waveform: Waveform, information_bits: float) -> str:
        """Say what the pilots cost and save, for so many bits of a stream in a slot."""
        return (
            f"Superimposed pilots take {SHARE.format(self.power)} of the power, so the data lie "
            f"{-10 * math.log10(1 - self.power):.2f} dB below the stated SNR or Eb/N0. The data "
            "fill the whole grid, and a stream carries "
            f"{information_bits / math.prod(waveform.shape):.3g} information bits on an element. "
            "With other pilots the same code carries fewer, so compare the goodput or match the "
            "rates, and not the error rates alone."
        )
