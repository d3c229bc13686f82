"""LMMSE for any unitary waveform, solved in time, where the channel matrix is a narrow band."""

import numpy as np
from scipy import fft

from channels.support.settings import SettingError
from channels.waveforms.base import TIME_FREQUENCY, Waveform
from receivers.classical.otfs_model import detection
from receivers.compensation.time_whitening import TimeWhitener
from receivers.detection.time_equalizer import equalize
from receivers.estimators.base import Estimator
from receivers.estimators.otfs import assumed_channel
from receivers.estimators.time_fit.taps import DecisionDirectedTimeTaps
from receivers.interface import Detection, Observation


def check(waveform: Waveform) -> None:
    """Refuse a waveform whose elements do not each see the channel of the whole band."""
    grid = np.zeros(waveform.shape, np.complex64)
    grid[0, waveform.subcarriers // 3] = 1
    powers = (np.abs(fft.fft(waveform.remove_prefix(waveform.modulate(grid)))) ** 2).sum(axis=0)
    if powers.sum() ** 2 / (powers @ powers) < 0.5 * waveform.subcarriers:
        raise SettingError(
            "link.waveform",
            f"lmmse needs the elements of '{waveform.kind}' spread over the band, or their domain "
            f"declared. If each is one subcarrier, give the class 'domain = \"{TIME_FREQUENCY}\"'.",
        )


def detect(slot: Observation, estimator: Estimator, whiten: bool = False) -> Detection:
    """The unbiased LMMSE estimates of the data, with the variance of their error."""
    whitener = TimeWhitener() if whiten else None
    if whitener and type(estimator) is DecisionDirectedTimeTaps:
        channel = estimator.estimate_behind(slot, whitener)
    else:
        channel = assumed_channel(slot, estimator)
    return detection(
        slot,
        channel,
        *equalize(*(whitener(slot, channel) if whitener else (slot, channel))),
        multiplications_per_path=np.log2(slot.format.waveform.symbols),
        exact=slot.channel is not None and slot.channel.exact,
    )
