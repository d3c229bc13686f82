"""The detector by expectation propagation."""

import numpy as np
from numpy.typing import NDArray

from channels.slot_format import SlotFormat
from receivers.classical.iterative import Feedback, Iterative
from receivers.detection.priors import log_priors
from receivers.detection.propagation import cavities
from receivers.detection.soft_bits import widened_noise
from receivers.estimators.ofdm import ChannelEstimate
from receivers.interface import Detection, Observation
from receivers.needs import Need, needs

_IMPOSSIBLE = -1e30


@needs(Need.AXES | Need.POINTS)
class Ep(Iterative):
    """Expectation propagation on each OFDM element, with soft output. With several streams it comes
    near maximum likelihood, at a cost that does not depend on the channel."""

    kind: str = "ep"

    def decide(
        self,
        slot_format: SlotFormat,
        channel: NDArray[np.complex64],
        grid: NDArray[np.complex64],
        noise_variance: float,
    ) -> NDArray[np.complex64]:
        everywhere = np.ones(grid.shape[1:], bool)
        symbols, _ = _equalize(slot_format, channel, grid, noise_variance, everywhere, None)
        return slot_format.nearest(symbols).reshape(-1, *everywhere.shape)

    def detect_with(self, slot: Observation, estimate: ChannelEstimate) -> Detection:
        form = slot.format
        symbols, variances = _soft_symbols(slot, estimate, None)
        llrs = np.zeros(form.bits_shape, np.float32)
        for stream, each in enumerate(form.constellations):
            for axis in range(each.axes):
                own = each.llrs(symbols[stream], variances[stream, axis])[:, axis :: each.axes]
                llrs[stream, :, axis : each.bits_per_symbol : each.axes] = own
        return Detection(llrs=llrs, symbols=symbols, symbol_noise=variances.mean(axis=1))

    def _detect_again(
        self, slot: Observation, estimate: ChannelEstimate, feedback: Feedback
    ) -> NDArray[np.float32]:
        return feedback.llrs(*_soft_symbols(slot, estimate, feedback.extrinsic))


def _soft_symbols(
    slot: Observation, estimate: ChannelEstimate, priors: NDArray | None
) -> tuple[NDArray, NDArray]:
    """`_equalize` on the data, with the variances widened where the symbols show more error."""
    form, noise = slot.format, estimate.noise_variance
    symbols, variances = _equalize(
        form, estimate.response, slot.grid, noise, ~form.pilot_mask, priors
    )
    if slot.channel is not None and slot.channel.exact:
        return symbols, variances
    stated = variances.mean(axis=1)
    return symbols, variances * (widened_noise(symbols, stated, form) / stated)[:, None]


def _equalize(
    form: SlotFormat,
    channel: NDArray,
    grid: NDArray,
    noise_variance: float,
    where: NDArray[np.bool_],
    priors: NDArray | None,
) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
    """Return the unbiased symbols [streams, elements] on the elements `where`, and for each axis
    twice the variance of their error, [streams, axes, elements]."""
    symbol, subcarrier = np.nonzero(where)
    most = max(len(each.levels) for each in form.constellations)
    levels = np.zeros((2, form.streams, most), np.float32)
    weights = np.full((*levels.shape, len(symbol)), _IMPOSSIBLE, np.float32)
    weights[:, :, 0] = 0  # An axis that carries nothing has the one level 0.
    for stream, each in enumerate(form.constellations):
        own = slice(each.axes), stream, slice(len(each.levels))
        levels[own] = each.levels
        weights[own] = 0 if priors is None else log_priors(each, priors[stream]).swapaxes(0, 1)
    means, variances = cavities(
        channel[symbol % len(channel), subcarrier],
        grid[:, where].T,
        noise_variance,
        levels.reshape(-1, most),
        weights.reshape(-1, most, len(symbol)),
    )
    axes = max(each.axes for each in form.constellations)
    symbols = means[: form.streams] + np.complex64(1j) * means[form.streams :]
    return symbols, 2 * variances.reshape(2, form.streams, -1)[:axes].swapaxes(0, 1)
