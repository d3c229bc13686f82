"""The LMMSE fit of delay taps that may vary within the slot."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from channels.slot_format import SlotFormat
from channels.waveforms.base import Waveform
from receivers.estimators.fitting import (
    inverse_and_volume,
)
from receivers.estimators.frequency_fit.sounding import Sounding, delay_phasors, lag_differences
from receivers.estimators.ofdm import ChannelEstimate, smooth_bands
from receivers.estimators.tracking import Forecast

_LEAST_NOISE = 1e-9
"""Relative to the received power. Below it, rounding would be taken for the channel."""


@dataclass(frozen=True, eq=False)
class TapPrior:
    """What is assumed before a fit: independent Gaussian taps that vary alike."""

    powers: NDArray[np.float64]
    """[streams, lags]: the power-delay profile. Taps of power 0 are left out."""
    variation: NDArray[np.float64]
    """[symbols or 1, terms]: a tap's course is the sum of these columns, with random weights."""
    noise_variance: float
    modes: NDArray[np.float64] | None = None
    """[lags, modes]: if given, a stream's taps are not independent, but the sum of these columns
    with random weights. No power may be 0 then."""
    forecast: Forecast | None = None
    """What earlier slots say of the weights, for this `variation`."""

    @classmethod
    def flat(cls, sounding: Sounding, noise_variance: float) -> "TapPrior":
        """Taps that stand still, and share the received power equally."""
        shape = (sounding.format.streams, len(sounding.lags))
        signal = max(sounding.received_power - noise_variance, 0.1 * noise_variance, 1e-30)
        gain = signal * sounding.elements.sum() / sounding.sent_energy.sum()
        return cls(np.full(shape, gain / shape[1]), np.ones((1, 1)), noise_variance)


@dataclass(frozen=True, eq=False)
class TapFit:
    """The taps' posterior."""

    sounding: Sounding
    prior: TapPrior
    weights: NDArray[np.complex128]
    """[bands, streams, lags, terms, rx]"""
    determined: NDArray[np.float64]
    """[streams, lags]: how many of a tap's weights at one antenna the data fix, in all bands."""
    error: NDArray[np.float64]
    """[symbols or 1]: the variance that the fit's error adds to an element at one antenna."""
    residual_variance: float
    """Noise, distortion and whatever else the taps do not explain."""
    evidence: float
    """The log-likelihood of the prior, up to a constant."""

    def response(self, rows: NDArray[np.intp] | slice = slice(None)) -> NDArray[np.complex64]:
        """[rows or 1, subcarriers, rx, streams]"""
        slot_format, variation = self.sounding.format, self.prior.variation
        _, streams, lags, terms, rx = self.weights.shape
        subcarriers = slot_format.waveform.subcarriers
        matrix = delay_phasors(slot_format.waveform, self.sounding.lags).astype(np.complex64)
        weights = np.ascontiguousarray(self.weights.transpose(0, 3, 2, 4, 1), np.complex64)
        spectra = np.empty((terms, subcarriers, rx * streams), np.complex64)
        for band, taps in zip(smooth_bands(slot_format), weights, strict=True):
            spectra[:, band] = matrix[band] @ taps.reshape(terms, lags, -1)
        course = (variation if len(variation) == 1 else variation[rows]).astype(np.float32)
        response = course @ spectra.reshape(terms, -1).view(np.float32)
        return response.view(np.complex64).reshape(-1, subcarriers, rx, streams)

    def estimate(self, noise_variance: float, excess: float = 0.0) -> ChannelEstimate:
        """For a detector, which is told of the fit's error on top of the noise and its `excess`."""
        error = (self.error * _data_shares(self.sounding.format)).sum()
        return ChannelEstimate(
            self.response(), noise_variance + excess + float(error), excess=excess
        )


@lru_cache(maxsize=4)
def _data_shares(slot_format: SlotFormat) -> NDArray[np.float64]:
    """[symbols]: each one's share of the data."""
    data = np.count_nonzero(~slot_format.pilot_mask, axis=1)
    return data / data.sum()


def fit_taps(sounding: Sounding, prior: TapPrior) -> TapFit:
    """The taps of least mean squared error, given `sounding` and `prior`."""
    symbols, bands, streams, rx, lags = sounding.cross.shape
    terms = prior.variation.shape[1]
    rows = np.flatnonzero(sounding.elements)
    course = np.broadcast_to(prior.variation, (symbols, terms))[rows]
    pairs = course[:, :, None] * course[:, None]
    correlation = np.tensordot(sounding.correlation[rows], pairs, (0, 0))
    cross = np.tensordot(course, sounding.cross[rows], (0, 0)).transpose(1, 2, 4, 0, 3)
    noise = least_noise(sounding, prior.noise_variance)
    common = overlaps(sounding)

    weights = np.zeros((bands, streams, lags, terms, rx), complex)
    determined, covariance = np.zeros((streams, lags)), np.zeros((terms, terms))
    unexplained, log_volume = sounding.energy.sum(), 0.0
    explained = borrowed = 0.0
    for stream, lag in _coupled_taps(correlation, prior.powers):
        size, powers = len(lag) * terms, np.repeat(prior.powers[stream, lag], terms)
        difference = lag[:, None] - lag + lags - 1
        for band in range(bands):
            gram = correlation[band, stream[:, None], stream, difference].swapaxes(1, 2)
            gram, target = gram.reshape(size, size), cross[band, stream, lag].reshape(size, rx)
            if prior.forecast is not None:
                earlier = noise * prior.forecast.gram(band, stream, lag)
                target = target + noise * prior.forecast.cross[band, stream, lag].reshape(size, rx)
                own, gram = gram, gram + earlier
            if prior.modes is None:
                loading = noise / powers + 1e-12 * gram.diagonal().real
                inverse, volume = inverse_and_volume(gram, loading)
                volume -= np.log(loading).sum()
                solved = inverse @ target
                shrunk = solved * (noise / powers)[:, None]
                share = 1 - inverse.diagonal().real * noise / powers
            else:
                inverse, volume = _inverse_on_modes(gram, prior.modes, terms, powers / noise)
                solved = inverse @ target
                shrunk, share = target - gram @ solved, np.einsum("ij,ji->i", inverse, gram).real
            explained += np.vdot(solved, target).real
            log_volume += rx * volume
            weights[band, stream, lag] = solved.reshape(-1, terms, rx)
            if prior.forecast is not None:  # The residual is that of this slot alone.
                target = cross[band, stream, lag].reshape(size, rx)
                shrunk, borrowed = target - own @ solved, borrowed + np.vdot(earlier, inverse).real
            unexplained -= np.vdot(solved, target + shrunk).real
            determined[stream, lag] += share.reshape(-1, terms).sum(axis=1)
            overlap = common[band, difference] * (stream[:, None] == stream)
            blocks = inverse.reshape(-1, terms, len(lag), terms)
            covariance += noise * np.tensordot(blocks, overlap, ((0, 2), (0, 1))).real
    spare = rx * max(sounding.elements.sum() - determined.sum() + borrowed, 1)
    error = np.einsum("nq,qp,np->n", prior.variation, covariance, prior.variation)
    residual = max(unexplained / spare, 0.0)
    cost = (
        rx * sounding.elements.sum() * np.log(noise) + (sounding.energy.sum() - explained) / noise
    )
    cost += prior.forecast.evidence if prior.forecast else 0.0
    return TapFit(sounding, prior, weights, determined, error, residual, -cost - log_volume)


def least_noise(sounding: Sounding, noise_variance: float) -> float:
    """Return `noise_variance`, or the level of rounding if that is higher."""
    return max(noise_variance, _LEAST_NOISE * sounding.received_power, 1e-30)


def coupled_streams(shared: NDArray[np.bool_] | np.bool_) -> list[NDArray[np.intp]]:
    """Group the streams that have `shared` [streams, streams] an element, directly or through
    others."""
    shared = shared | np.eye(np.shape(shared)[0], dtype=bool)
    group = np.linalg.matrix_power(shared, len(shared)).argmax(axis=1)
    return [np.flatnonzero(group == each) for each in np.unique(group)]


def _coupled_taps(correlation: NDArray, powers: NDArray) -> list[tuple[NDArray, NDArray]]:
    """The streams and lags of the taps to be solved together."""
    stream, lag = np.nonzero(powers)
    groups = (np.isin(stream, each) for each in coupled_streams(correlation.any(axis=(0, 3, 4, 5))))
    return [(stream[each], lag[each]) for each in groups]


def overlaps(sounding: Sounding) -> NDArray[np.complex128]:
    """[bands, lag differences]: what two taps have in common in a band, as a share of the grid."""
    starts = tuple(band.start for band in smooth_bands(sounding.format))
    return _overlaps_in(sounding.format.waveform, starts, lag_differences(sounding.lags))


@lru_cache(maxsize=32)
def _overlaps_in(waveform: Waveform, starts: tuple[int, ...], differences: range) -> NDArray:
    matrix = delay_phasors.__wrapped__(waveform, differences)
    if len(starts) == waveform.occupancy == 1:
        return matrix[:1] * (np.array(differences) % len(matrix) == 0)
    return np.add.reduceat(matrix, starts) / len(matrix)


def _inverse_on_modes(
    gram: NDArray[np.complex128], modes: NDArray, terms: int, snrs: NDArray
) -> tuple[NDArray[np.complex128], float]:
    """As `loaded_inverse`, for correlated taps whose powers over the noise are `snrs`. With the
    prior's covariance BBᵀ it is B (BᵀGB + I)⁻¹ Bᵀ. Also returns ln det(BᵀGB + I)."""
    streams = len(gram) // (len(modes) * terms)
    basis = np.kron(np.kron(np.eye(streams), modes), np.eye(terms)) * np.sqrt(snrs)[:, None]
    core = basis.T @ gram @ basis + np.eye(basis.shape[1])
    return basis @ np.linalg.solve(core, basis.T), float(np.linalg.slogdet(core)[1])
