"""The linear detector of least mean squared error."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from channels.link import Link
from channels.waveforms.base import DELAY_DOPPLER, TIME_FREQUENCY, UNITARY
from receivers.classical.iterative import Feedback, Iterative
from receivers.classical.per_element import Linear, data_noise
from receivers.detection.equalizer import equalize
from receivers.detection.received import through
from receivers.estimators.ofdm import ChannelEstimate
from receivers.interface import Detection, Observation


class Lmmse(Iterative, Linear):
    """Unbiased LMMSE: for each element in OFDM, in the time domain for other waveforms."""

    kind: str = "lmmse"
    zero_forcing: ClassVar[bool] = False
    serves_otfs: ClassVar[bool] = True
    domains: ClassVar[tuple[str, ...]] = (TIME_FREQUENCY, DELAY_DOPPLER, UNITARY)

    def check(self, link: Link) -> None:
        super().check(link)
        if link.waveform.domain == UNITARY:
            from receivers.classical import time_lmmse

            time_lmmse.check(link.waveform)

    def detect(self, slot: Observation) -> Detection:
        if slot.format.waveform.domain == TIME_FREQUENCY:
            return super().detect(slot)
        from receivers.classical import time_lmmse

        return time_lmmse.detect(slot, self.estimator, self.whiten)

    def _detect_again(
        self, slot: Observation, estimate: ChannelEstimate, feedback: Feedback
    ) -> NDArray[np.float32]:
        """MMSE with parallel interference cancellation (Studer, Fateh and Seethaler): the LMMSE
        estimate of what each symbol differs from its posterior mean."""
        form, channel, noise = slot.format, estimate.response, estimate.noise_variance
        means, variances = map(form.grid, feedback.symbols)
        # Far below the noise, a variance changes nothing but the rounding.
        gains = (channel.real**2 + channel.imag**2).sum(axis=2).transpose(2, 0, 1)
        least = np.minimum(1e-2 * noise / (gains + 1e-30), 1)
        spread = np.sqrt(np.maximum(variances.real, least)).astype(np.float32)
        scaled = channel * spread.transpose(1, 2, 0)[:, :, None]
        rest, errors = equalize(scaled, slot.grid - through(channel, means), noise)
        symbols = means + spread * rest
        widened = data_noise(slot, symbols, errors * spread**2)
        return feedback.llrs(form.data(symbols), widened[:, None])
