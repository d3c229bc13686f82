"""What an estimator offers on a waveform that is equalized in time: OTFS, AFDM or DFT-s-OFDM."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from channels.fading.response import time_basis
from channels.impairments.rotated import RotatedResponse
from channels.waveforms.base import DELAY_DOPPLER
from receivers.detection.time_channel import OtfsChannel, sample_instants
from receivers.estimators.base import Estimator
from receivers.interface import Observation


class OtfsEstimator(Estimator):
    """Estimates the taps at every sample of an OTFS slot. A subclass that adds `unitary` to its
    `domains` also serves AFDM and DFT-s-OFDM."""

    domains: ClassVar[tuple[str, ...]] = (DELAY_DOPPLER,)

    @abstractmethod
    def estimate(self, slot: Observation) -> OtfsChannel:
        """The channel of one slot."""


def assumed_channel(slot: Observation, estimator: Estimator) -> OtfsChannel:
    """The channel as `estimator` finds it; with perfect CSI, the taps that were applied."""
    if isinstance(estimator, OtfsEstimator):
        return estimator.estimate(slot)
    assert slot.channel is not None
    waveform, coefficients = slot.format.waveform, slot.channel.response.coefficients
    terms, rx, streams, lags = coefficients.shape
    basis = time_basis(sample_instants(waveform).ravel(), terms, waveform.samples)
    gains = basis.astype(np.complex64) @ coefficients.transpose(1, 0, 3, 2).reshape(rx, terms, -1)
    if isinstance(response := slot.channel.response, RotatedResponse):
        gains *= waveform.remove_prefix(response.rotation).reshape(-1, 1)
    shaped = gains.reshape(rx, waveform.symbols, -1, lags, streams)
    return OtfsChannel(waveform, shaped, np.arange(lags), slot.noise_variance)
