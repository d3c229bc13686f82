"""How fast the taps vary, measured from the slot itself."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import j0

from receivers.estimators.fitting import (
    STILL_BONUS,
    STRONGEST_TAPS,
    doppler_cost,
    jakes_modes,
)
from receivers.estimators.frequency_fit.sounding import OVERSAMPLING
from receivers.estimators.frequency_fit.tap_fit import TapFit

_CANDIDATES = np.r_[0, np.geomspace(2e-4, 0.25, 40)]
"""Largest Doppler shifts, in cycles per OFDM symbol."""

_DENSE_PILOTS = 3
"""Pilot symbols that lie further apart would take a slow variation for a fast one, aliased."""


def measure_doppler(still: TapFit) -> float:
    """The largest Doppler shift, in cycles per OFDM symbol, of the Jakes spectrum under which the
    course of the strongest taps is likeliest. `still` is a fit without variation."""
    sounding, form = still.sounding, still.sounding.format
    noise = max(still.residual_variance, still.prior.noise_variance, 1e-9 * sounding.received_power)
    cost = np.zeros(len(_CANDIDATES))
    for stream in range(form.streams):
        rows, energy, course = _courses(still, stream)
        gains, modes = _jakes_modes(tuple(rows.tolist()))
        course = np.moveaxis(course, 2, 0).reshape(course.shape[2], len(rows), -1)
        scatter = (course @ course.conj().swapaxes(1, 2)).real
        observed = np.einsum("cnm,lcnm->lcm", modes, scatter[:, None] @ modes)
        power = np.einsum("lnn->l", scatter) / course[0].size
        count, floor = course.shape[-1], np.maximum(noise / energy, 1e-30)
        cost += count * doppler_cost(observed / count, gains, power, floor)
    # Neighbouring taps of a narrow band repeat each other's evidence.
    repeats = min(1 / form.waveform.occupancy, STRONGEST_TAPS)
    cost[0] -= STILL_BONUS * (OVERSAMPLING if len(still.weights) > 1 else repeats)
    gap = np.diff(np.flatnonzero(form.pilot_mask.any(axis=1))).max(initial=1)
    if gap > _DENSE_PILOTS:
        cost[_CANDIDATES * gap > 0.5] = np.inf
    return float(_CANDIDATES[np.argmin(cost)])


def _courses(still: TapFit, stream: int) -> tuple[NDArray[np.intp], float, NDArray]:
    """The symbols in which `stream` has pilots, their mean energy, and what each says of the
    stream's strongest taps: [rows, bands, taps, rx]."""
    sounding, taps, form = still.sounding, still.weights[:, :, :, 0], still.sounding.format
    lags, sent_energy = np.arange(len(sounding.lags)), sounding.sent_energy
    strength = (np.abs(taps[:, stream]) ** 2).sum(axis=(0, 2))
    strongest = np.argsort(strength)[-STRONGEST_TAPS:]
    # On sparse pilots the course of a weak tap may be that of a strong one, aliased.
    strongest = strongest[strength[strongest] >= 0.2 * strength.max()]
    rows = np.flatnonzero(sent_energy[:, :, stream].sum(axis=1) > 0)
    energy = sent_energy[rows, :, stream]
    # What each symbol says of a tap, once the mean of all other taps is taken out.
    mixing = sounding.correlation[rows, :, stream][..., strongest[:, None] - lags + lags[-1]]
    mixing = mixing.swapaxes(2, 3).reshape(*energy.shape, len(strongest), -1)
    explained = mixing @ taps.reshape(len(taps), -1, taps.shape[-1])
    residual = sounding.cross[rows, :, stream][..., strongest].swapaxes(2, 3) - explained
    divisor, mean = np.maximum(energy, 1e-9)[..., None, None], taps[:, stream, strongest]
    if form.waveform.occupancy < 1:  # A path then spreads over several taps, which all add to it.
        own = mixing.reshape(*mixing.shape[:3], -1, len(lags))[..., stream, :]
        mean = own @ taps[:, stream] / divisor
    course = mean + residual / divisor
    course *= np.sqrt(energy.mean(axis=0) / energy.mean())[:, None, None]
    if form.cover > 1 and len(rows) > 1 and rows[1] == rows[0] + 1:
        # A cover code across two symbols lets only their sum tell the streams apart.
        return rows[::2], 2 * energy.mean(), (course[::2] + course[1::2]) / 2
    return rows, energy.mean(), course


def jakes_variation(doppler: float, symbols: int, tolerance: float) -> NDArray[np.float64]:
    """[symbols or 1, terms]: a `TapPrior.variation` for a Jakes spectrum up to `doppler` cycles per
    symbol, without the terms that hold less than `tolerance` of the power."""
    if doppler == 0:
        return np.ones((1, 1))
    gains, modes = np.linalg.eigh(_jakes_correlation(doppler, np.arange(symbols)))
    kept = gains >= min(max(tolerance, 1e-9) * symbols, gains[-1])
    return modes[:, kept] * np.sqrt(gains[kept])


def _jakes_correlation(doppler: float, rows: NDArray) -> NDArray[np.float64]:
    return j0(2 * np.pi * doppler * (rows[:, None] - rows))


@lru_cache(maxsize=32)
def _jakes_modes(rows: tuple[int, ...]) -> tuple[NDArray, NDArray]:
    return jakes_modes(_CANDIDATES, np.array(rows))
