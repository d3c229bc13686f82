"""How a transmitter learns the channel: a sounding of its own, the same for all receivers."""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.fading.base import Fading
from channels.fading.grid_response import GridResponse
from channels.fading.response import ChannelResponse
from channels.support.quantities import Seconds
from channels.support.seeding import SlotKey, complex_normal
from channels.support.settings import Neutral, SettingError, Settings, any_case
from channels.waveforms.ofdm import Ofdm

Knowledge = Literal["estimated", "perfect"]


class Sounded(Settings):
    """A choice that the transmitter makes from the channel at one instant."""

    csi: Annotated[Knowledge, any_case(Knowledge)] = "estimated"
    """What the transmitter knows of the channel: an estimate from a sounding at the link's SNR, or
    the truth."""
    delay: Annotated[Seconds, Neutral(0.0)] = Field(0.0, ge=0, le=1)
    """How long before the start of the slot the channel was sounded."""

    def check_delay(self, channel: Fading) -> None:
        """Raise `SettingError` if `channel` cannot say how it was `delay` before the slot."""
        if self.delay and channel.new_in_each_slot:
            raise SettingError(
                "delay",
                f"the channel '{channel.kind}' is new in each slot, so an earlier sounding would "
                "say nothing about it. Use tdl or cdl with a speed, or leave this key out.",
            )
        if self.delay and not channel.continues:
            raise SettingError(
                "delay",
                f"the channel '{channel.kind}' moves, but does not say how it was before the "
                "slot. Let it use scene.start, and give it the property 'continues'.",
            )

    def sound(
        self, response: ChannelResponse, waveform: Ofdm, key: SlotKey, noise_variance: float
    ) -> NDArray[np.complex64]:
        """[subcarriers, rx, tx]: the first instant of `response`, as the transmitter knows it.

        Each transmit antenna in turn sends one symbol of pilots at full power. Least squares gives
        the taps with 1/subcarriers of the noise variance. Each tap is then weighted as by LMMSE,
        with its power measured over all pairs of antennas. The taps of a stored frequency response
        are its inverse DFT.
        """
        error = noise_variance / waveform.subcarriers
        if isinstance(response, GridResponse):
            taps = self._estimated(np.fft.ifft(response.values[:1]), key, error)
            return np.ascontiguousarray(np.fft.fft(taps[0]).transpose(2, 0, 1), np.complex64)
        taps = self._estimated(response.taps([0]), key, error)
        return ChannelResponse(taps, response.samples, response.timing_offset).spectra(waveform)[0]

    def _estimated(self, taps: NDArray, key: SlotKey, error: float) -> NDArray:
        if self.csi == "perfect":
            return taps
        taps = taps + error**0.5 * complex_normal(key.generator("sounding"), taps.shape)
        power = (np.abs(taps) ** 2).mean(axis=(0, 1, 2))
        taps *= np.maximum(1 - error / power, 1e-3)
        return taps
