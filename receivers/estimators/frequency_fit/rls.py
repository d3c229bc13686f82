"""Decision-directed recursive least squares on the delay taps."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy.linalg import cho_factor, cho_solve

from channels.support.settings import Neutral, any_case
from receivers.estimators.frequency_fit.ls import LeastSquares
from receivers.estimators.frequency_fit.sounding import Sounding, delay_phasors
from receivers.estimators.frequency_fit.wiener import fit_still
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator, smooth_bands
from receivers.interface import Observation
from receivers.needs import Need, needs

Start = Literal["pilots", "ls"]
DecideSymbol = Callable[[int, NDArray[np.complex64]], NDArray[np.complex64]]
"""From a symbol's index and the channel [subcarriers, rx, streams] known before it to the points
[streams, subcarriers] decided for it."""


@needs(Need.BARE_PILOTS | Need.POINTS)
class Rls(OfdmEstimator):
    """LS-RLS: taps from the pilots, tracked by RLS on the detector's own decisions."""

    kind: str = "rls"
    forgetting: float = Field(0.999, gt=0, le=1)
    """The forgetting factor of RLS, per sample. With 1 nothing is forgotten."""
    start: Annotated[Start, any_case(Start), Neutral("pilots")] = "pilots"
    """The estimator that gives the first estimate. Dissertation section 6.3.2 uses `ls`."""

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        start, mask = fit_still(slot), slot.format.pilot_mask
        noise_variance = slot.noise_variance + float(start.error[0])

        def decide_symbol(symbol: int, channel: NDArray[np.complex64]) -> NDArray[np.complex64]:
            received = slot.grid[:, [symbol]] * ~mask[symbol]
            return decide(channel[None], received, noise_variance)[:, 0]

        # The symbols that hold pilots come again, so the start counts only as much as one of them.
        weight = float(start.sounding.elements.max())
        taps = start.weights[:, :, :, 0]
        if self.start == "ls":
            gains = LeastSquares().estimate(slot, decide).response[0]
            taps = nearest_taps(gains, np.arange(len(gains)), start.sounding)
        response = track(slot, start.sounding, taps, weight, self.forgetting, decide_symbol)
        return ChannelEstimate(response, noise_variance)


def nearest_taps(
    gains: NDArray, subcarriers: NDArray[np.intp], sounding: Sounding
) -> NDArray[np.complex128]:
    """[bands, streams, lags, rx]: the taps, at the lags of `sounding`, that come nearest to the
    `gains` [subcarriers, rx, streams]. On all subcarriers this is their truncated inverse FFT."""
    matrix, taps = delay_phasors(sounding.format.waveform, sounding.lags), []
    for band in smooth_bands(sounding.format):
        own = (band.start <= subcarriers) & (subcarriers < band.stop)
        # A narrow band cannot tell all its taps apart.
        fit = np.linalg.pinv(matrix[subcarriers[own]], rtol=1e-2)
        taps.append(np.tensordot(fit, gains[own], 1))
    return np.stack(taps).transpose(0, 3, 1, 2)


def taps_response(taps: NDArray, sounding: Sounding) -> NDArray[np.complex64]:
    """[subcarriers, rx, streams]: the channel of `taps` [bands, streams, lags, rx]."""
    _, streams, lags, rx = taps.shape
    matrix = delay_phasors(sounding.format.waveform, sounding.lags).astype(np.complex64)
    by_lag = taps.transpose(0, 2, 3, 1).astype(np.complex64).reshape(-1, lags, rx * streams)
    bands = zip(smooth_bands(sounding.format), by_lag, strict=True)
    return np.concatenate([matrix[band] @ each for band, each in bands]).reshape(-1, rx, streams)


def track(
    slot: Observation,
    sounding: Sounding,
    taps: NDArray[np.complexfloating],
    weight: float,
    forgetting: float,
    decide: DecideSymbol,
) -> NDArray[np.complex64]:
    """[symbols, subcarriers, rx, streams]: the channel after each symbol's update.

    Dissertation equations 6.12 to 6.15, solved once for each symbol: RLS over the samples of its
    FFT window ends at the solution of these normal equations. It starts from `taps` [bands,
    streams, lags, rx], which count as `weight` samples. `sounding` holds the pilots, and is
    overwritten.
    """
    slot_format = slot.format
    waveform, bands = slot_format.waveform, smooth_bands(slot_format)
    _, streams, lags, rx = taps.shape
    difference = np.arange(lags)[:, None] - np.arange(lags) + lags - 1
    kept = forgetting ** (waveform.subcarriers + waveform.cyclic_prefix * waveform.occupancy)
    identity = np.eye(streams * lags)
    shares = [
        (band.stop - band.start) / waveform.subcarriers / waveform.occupancy for band in bands
    ]
    memory = np.stack([identity * (weight * share + 0j) for share in shares])
    taps = taps.reshape(len(bands), -1, rx).astype(complex)

    def channel() -> NDArray[np.complex64]:
        return taps_response(taps.reshape(-1, streams, lags, rx), sounding)

    responses = [channel()]
    for symbol, known in enumerate(slot_format.pilot_mask):
        if not known.all():
            sent = np.where(known, slot_format.pilots[:, symbol], decide(symbol, responses[-1]))
            sounding.record(np.array([symbol]), slot.grid[:, [symbol]], sent[:, None])
        gram = sounding.correlation[symbol][..., difference].swapaxes(2, 3).reshape(memory.shape)
        error = sounding.cross[symbol].swapaxes(2, 3).reshape(taps.shape) - gram @ taps
        memory *= kept
        memory += gram
        for b, each in enumerate(memory):
            # The load keeps the taps in place along directions that the memory has forgotten.
            factor = cho_factor(each + 1e-6 * weight * identity, check_finite=False)
            taps[b] += cho_solve(factor, error[b], check_finite=False)
        responses.append(channel())
    return np.stack(responses[1:])
