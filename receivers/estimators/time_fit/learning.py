"""Learns a slot's taps in time together with their prior: from the pilots, then from the data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.special import gammainccinv

from channels.slot_format import SlotFormat
from channels.waveforms.base import DELAY_DOPPLER, TIME_FREQUENCY
from receivers.detection.soft_symbols import point_moments
from receivers.detection.time_channel import OtfsChannel, occupied_bins
from receivers.detection.time_equalizer import equalize
from receivers.estimators.time_fit.echoes import Echoes, most_lags, pilot_echoes
from receivers.estimators.time_fit.weights import (
    TimeFit,
    TimePrior,
    likeliest_doppler,
    solve,
    time_prior,
)
from receivers.interface import Observation

_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 8
"""Of the fit to the pilots. It goes on while a round halves the noise, as at a high SNR."""
_LEAST_NOISE = 1e-7
"""Relative to the received power. Below it, rounding would be taken for the channel."""
_NEGLIGIBLE = 1e-3
"""Relative to the noise: the power of a lag that the detector need not be told of."""
_FALSE_ECHO = 1e-6
"""The probability that noise alone makes the channel seem longer."""
_PATH = 0.02
"""Relative to the strongest, a lag of this power may be a path's peak, which a tail follows."""

Whiten = Callable[[Observation, OtfsChannel], tuple[Observation, OtfsChannel]]
Solve = Callable[[TimePrior, NDArray, NDArray], TimeFit]


@dataclass(frozen=True, eq=False)
class Decisions:
    """The soft decisions behind a fit. The grids are [streams, symbols, subcarriers]."""

    equalized: NDArray
    variances: NDArray
    sent: NDArray
    uncertainty: NDArray
    echoes: Echoes
    spectra: NDArray
    """See `_decision_error`."""


@dataclass(frozen=True, eq=False)
class Learned:
    """A fit, and what it says of the slot."""

    fit: TimeFit
    doppler: float
    """The largest Doppler shift, in cycles per symbol."""
    noise_variance: float
    """Noise, distortion and whatever else neither the taps nor the data explain."""
    length: int
    """The lags that were fitted to the pilots."""
    decisions: Decisions | None = None

    def channel(self, slot_format: SlotFormat) -> OtfsChannel:
        """Return the taps at every sample, for a detector that is told of their error too."""
        waveform, terms, streams = slot_format.waveform, self.fit.prior.terms, slot_format.streams
        rx = self.fit.weights.shape[1]
        coefficients = self.fit.coefficients.reshape(rx, len(terms), streams, -1).swapaxes(2, 3)
        powers = (np.abs(coefficients) ** 2).sum(axis=(1, 3)).mean(axis=0)
        lags = np.flatnonzero(powers >= min(_NEGLIGIBLE * self.noise_variance, powers.max()))
        parts = np.ascontiguousarray(coefficients[:, :, lags]).reshape(rx, len(terms), -1)
        gains = (terms.reshape(len(terms), -1).T @ parts.view(np.float32)).view(np.complex64)
        return OtfsChannel(
            waveform,
            gains.reshape(rx, waveform.symbols, -1, len(lags), streams),
            lags,
            self.noise_variance + self._error(slot_format),
        )

    def _error(self, slot_format: SlotFormat) -> float:
        """The power of the fit's error at an antenna. What lies in a guard band does no harm."""
        prior, lags = self.fit.prior, len(self.fit.prior.powers) // slot_format.streams
        stream, lag = np.divmod(prior.tap, lags)
        alike = (stream[:, None] == stream) & (prior.term[:, None] == prior.term)
        first, second = np.nonzero(alike)
        occupied = occupied_bins(slot_format.waveform)
        overlap = fft.ifft(occupied / occupied.mean()).take(lag[second] - lag[first], mode="wrap")
        return float((self.fit.covariance[first, second] @ overlap).real)


def learn_from_pilots(slot: Observation) -> Learned:
    """Fit the taps to the pilots: first all that the prefix allows, then as many as were found."""
    most = most_lags(slot.format)
    learned = _fit_pilots(slot, most)
    lags = _length(learned.fit, slot.format)
    return learned if lags >= most else _fit_pilots(slot, lags)


def _length(fit: TimeFit, form: SlotFormat) -> int:
    """Count the lags up to the last that stands out of the noise, and to the last path's tail."""
    lags, rx = len(fit.prior.powers) // form.streams, fit.weights.shape[1]
    lag, energy = fit.prior.tap % lags, (np.abs(fit.weights) ** 2).sum(axis=1)
    # Without a path, a weight's estimate has the variance `determined` × its posterior variance.
    scores = np.bincount(lag, energy / (fit.covariance.diagonal().real * fit.determined), lags)
    counts = np.maximum(rx * np.bincount(lag, minlength=lags), 1)
    powers = np.bincount(lag, energy, lags)
    seen = (scores > gammainccinv(counts, _FALSE_ECHO / lags)) | (powers == powers.max())
    paths = np.flatnonzero(seen & (powers >= _PATH * powers.max()))
    return int(max(np.flatnonzero(seen)[-1], paths[-1] + form.timing_offset + 1)) + 1


def _fit_pilots(slot: Observation, lags: int) -> Learned:
    """Fit the taps to the pilots. Each round learns the powers, the Doppler spread and the noise
    from the last, and trusts an equation the less, the more the data's echoes disturb it."""
    echoes, form = pilot_echoes(slot, lags), slot.format
    power = max(float(np.mean(np.abs(echoes.received) ** 2)), slot.noise_variance, 1e-20)
    least = max(slot.noise_variance, _LEAST_NOISE * power)
    readings, energy = echoes.readings(echoes.received, np.full(echoes.still.shape[1:], 1 / power))
    variances = (1 / energy).mean(axis=0)
    own = np.tile(np.arange(lags) < _unaliased_lags(form), form.streams)
    doppler = likeliest_doppler(
        readings[..., own], variances[own], echoes.rows, form.waveform.symbols
    )
    powers = np.maximum((np.abs(readings) ** 2).mean(axis=(0, 1)) - variances, 0.1 * variances)
    noise = max(least, 1e-3 * power)
    for done in range(1, _MOST_ROUNDS + 1):
        interference = echoes.interference(powers.reshape(form.streams, -1).sum(axis=0), doppler)
        precision = 1 / (noise + interference)
        prior = time_prior(form.waveform, doppler, powers, echoes.energy(precision))
        fit = solve(prior, *echoes.normal_equations(prior, precision))
        residual, powers = echoes.residual(fit), fit.learned_powers()
        shown = noise_shown(residual, precision, interference, fit.determined.sum())
        assumed, noise = noise, max(shown, 0.03 * noise, least)
        doppler = _doppler(echoes, fit, residual, 1 / (noise + interference))
        if done >= _FEWEST_ROUNDS and noise > assumed / 2:
            break
    return Learned(fit, doppler, noise, lags)


def noise_shown(
    residual: NDArray, precision: NDArray, interference: NDArray, fitted: float
) -> float:
    """Return the noise in a `residual` [rx, rows, equations] beyond the data's `interference`.

    The `fitted` degrees of freedom have taken in some of it, where `precision` is highest.
    """
    spare = max(1 - fitted * (precision**2).sum() / precision.sum() ** 2, 0.2)
    powers = (np.abs(residual) ** 2).mean(axis=0) / spare
    return float(np.average(powers - interference, weights=precision**2))


def _unaliased_lags(form: SlotFormat) -> float:
    """The lags that one OFDM symbol's pilots tell apart. On staggered pilots, a later lag shows an
    earlier one's tap as if it turned quickly."""
    if form.waveform.domain != TIME_FREQUENCY:
        return np.inf
    most = np.count_nonzero(form.pilots, axis=-1).max()
    return max(most / form.waveform.occupancy, form.timing_offset + 1)


def _doppler(echoes: Echoes, fit: TimeFit, residual: NDArray, precision: NDArray) -> float:
    """From the fitted taps, corrected by what each symbol's residual says of them."""
    readings, energy = echoes.readings(residual, precision)
    readings += fit.at_symbol_centres()[:, echoes.rows]
    variances = (1 / energy).mean(axis=0)
    return likeliest_doppler(readings, variances, echoes.rows, echoes.waveform.symbols)


def learn_from_data(
    slot: Observation,
    learned: Learned,
    rows: NDArray[np.intp],
    least_doppler: float,
    whitener: Whiten | None = None,
    solver: Solve = solve,
) -> Learned:
    """One step of expectation–maximization, in which the data of the symbols `rows` are decided."""
    form, waveform = slot.format, slot.format.waveform
    channel, powers = learned.channel(form), learned.fit.learned_powers().reshape(form.streams, -1)
    # The data may show echoes that were too weak for the pilots.
    lags = max(min(2 * learned.length, most_lags(form)), powers.shape[1])
    seen, channel = whitener(slot, channel) if whitener else (slot, channel)
    equalized, variances = equalize(seen, channel)
    variances = np.broadcast_to(np.maximum(variances, 1e-9), equalized.shape)
    moments = map(point_moments, form.constellations, equalized, 1 / variances)
    means, uncertainty = map(np.stack, zip(*moments, strict=True))
    sent = np.where(form.pilot_mask, form.pilots, means).astype(np.complex64)
    echoes = Echoes(slot, sent, lags, rows, np.arange(waveform.transform_size))
    precision = np.full(echoes.still.shape[1:], 1 / learned.noise_variance)
    energy = np.full(len(echoes.still), len(rows) * waveform.subcarriers / learned.noise_variance)
    doppler = max(learned.doppler, least_doppler)
    padded = np.pad(powers, [(0, 0), (0, lags - powers.shape[1])])
    prior = time_prior(waveform, doppler, padded.ravel(), energy)
    gram, cross = echoes.normal_equations(prior, precision)
    spectra = _decision_error(form, channel, variances, uncertainty)
    loading = _error_gram(prior, spectra, rows, lags)
    fit = solver(prior, gram + loading / learned.noise_variance, cross)

    residual = echoes.residual(fit)
    unexplained = (
        np.vdot(residual, residual).real + np.vdot(fit.weights, loading @ fit.weights).real
    )
    spare = max(residual.size - len(residual) * fit.determined.sum(), 1)
    least = max(slot.noise_variance, _LEAST_NOISE * float(np.mean(np.abs(echoes.received) ** 2)))
    noise = max(float(unexplained / spare), least, 1e-30)
    doppler = _doppler(echoes, fit, residual, np.full_like(precision, 1 / noise))
    decisions = Decisions(equalized, variances, sent, uncertainty, echoes, spectra)
    return Learned(fit, doppler, noise, learned.length, decisions)


def _decision_error(
    form: SlotFormat, channel: OtfsChannel, variances: NDArray, uncertainty: NDArray
) -> NDArray:
    """[symbols, bins, streams, streams]: the spectrum C with E[(y − H x̂) x̂ᴴ] = H C, for soft
    decisions x̂ of posterior variance `uncertainty` on LMMSE estimates of error `variances`.

    The decisions' errors gather where the channel is weak. Taken as white, they would bias the fit.
    To first order in the LMMSE error, C = v − (αβᵀ + βαᵀ + ββᵀ) ∘ (G − g). G is the LMMSE's gain in
    a bin and g its mean, v the mean uncertainty, b the decisions' mean slope, β = b / g, and
    α = 1 − v − b.
    """
    data = ~form.pilot_mask
    count = np.maximum(data.sum(axis=1), 1)
    mean, slope = (
        ((each * data).sum(axis=-1) / count).T[:, None]
        for each in (uncertainty, uncertainty / variances)
    )
    occupied = occupied_bins(form.waveform)
    gains = channel.lmmse_gains()
    average = np.einsum("nfss,f->ns", gains, occupied / occupied.sum()).real[:, None]
    if form.waveform.domain == DELAY_DOPPLER:  # Each element is spread over all symbols.
        mean, slope, average = (each.mean(axis=0, keepdims=True) for each in (mean, slope, average))
    beta = np.minimum(slope / np.maximum(average, 1e-9), 1)
    alpha = 1 - mean - slope
    mixed = alpha[..., None] * beta[..., None, :]
    factor = mixed + mixed.swapaxes(2, 3) + beta[..., None] * beta[..., None, :]
    identity = np.eye(form.streams)
    spectra = mean[..., None] * identity - factor * (gains - average[..., None] * identity)
    return spectra * (data.mean(axis=1)[:, None] * occupied)[..., None, None]


def _error_gram(prior: TimePrior, spectra: NDArray, rows: NDArray, lags: int) -> NDArray:
    """[weights, weights]: what the decisions' errors of `spectra` add to the Gram matrix."""
    correlation = fft.ifft(spectra[rows], axis=1)
    differences = correlation.take(np.arange(1 - lags, lags), axis=1, mode="wrap")
    terms = prior.terms[:, rows].swapaxes(0, 1).astype(float)
    summed = np.tensordot(differences, terms @ terms.swapaxes(1, 2), (0, 0))
    stream, lag = np.divmod(prior.tap, lags)
    difference = lag[:, None] - lag + lags - 1
    return summed[difference, stream, stream[:, None], prior.term[:, None], prior.term]
