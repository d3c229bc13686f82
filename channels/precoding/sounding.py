"""How a transmitter learns the channel: a sounding of its own, the same for all receivers."""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

from channels.fading.response import ChannelResponse
from channels.support.quantities import Seconds
from channels.support.seeding import SlotKey, complex_normal
from channels.support.settings import Neutral, Settings, any_case
from channels.waveforms.ofdm import Ofdm

Knowledge = Literal["estimated", "perfect"]


class Sounded(Settings):
    """A choice that the transmitter makes from the channel at the slot's first instant."""

    csi: Annotated[Knowledge, any_case(Knowledge)] = "estimated"
    """What the transmitter knows of the channel at the start of the slot: an estimate from a
    sounding at the link's SNR, or the truth."""
    delay: Annotated[Seconds, Neutral(0.0)] = 0.0
    """How long before the slot the channel was sounded."""

    def sound(
        self, response: ChannelResponse, waveform: Ofdm, key: SlotKey, noise_variance: float
    ) -> NDArray[np.complex64]:
        """[subcarriers, rx, tx]: the channel as the transmitter knows it.

        Each transmit antenna in turn sends one symbol of pilots at full power. Least squares gives
        the taps with 1/subcarriers of the noise variance. Each tap is then weighted as by LMMSE,
        with its power measured over all pairs of antennas.
        """
        taps = response.taps([0])
        if self.csi == "estimated":
            error = noise_variance / waveform.subcarriers
            taps = taps + error**0.5 * complex_normal(key.generator("sounding"), taps.shape)
            power = (np.abs(taps) ** 2).mean(axis=(0, 1, 2))
            taps *= np.maximum(1 - error / power, 1e-3)
        return ChannelResponse(taps, response.samples, response.timing_offset).spectra(waveform)[0]
