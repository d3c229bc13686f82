"""The delay profile, the Doppler spread and the noise under which a slot's pilots are likeliest.

All three are judged by one marginal likelihood. Judged apart, each takes the others' effects for
its own: an echo outside the profile passes for noise, and that noise then hides the motion.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import j0

from channels.slot_format import SlotFormat
from channels.support.compiled import kernel
from channels.waveforms.ofdm import as_ofdm
from receivers.estimators.fitting import jakes_modes
from receivers.estimators.frequency_fit.modes import Basis, Readings
from receivers.estimators.frequency_fit.sounding import Sounding

_DOPPLERS = np.r_[0, np.geomspace(1e-4, 0.25, 28)]
"""Largest Doppler shifts, in cycles per OFDM symbol."""
_STILL = 0.75
"""The prior probability that the channel stands still. The other shifts share the rest."""
_DENSE_PILOTS = 3
"""Pilot symbols that lie further apart would take a slow variation for a fast one, aliased."""
_FLAT = 2
"""So few profiles are flat ones, which have the channel's power in the mean over their modes."""
TRUST = 2.0
"""The stated noise variance counts as this many observations of the noise."""


@dataclass(frozen=True)
class Choice:
    """What the pilots of a slot say of its channel's statistics."""

    profile: int
    doppler: float
    """In cycles per symbol."""
    noise_variance: float
    """With whatever else the channel does not explain."""


def choose(readings: Readings, bases: Sequence[Basis], power: float, noise: float) -> Choice:
    """Choose among the profiles of `bases`, of which the first must be the widest. `power` is that
    of a stream's channel, and `noise` the stated variance, which is the least."""
    modes = [
        (basis.rotation @ values).reshape(*basis.gains.shape, len(group.rows), -1)
        for group, basis, values in zip(readings.groups, bases, readings.values, strict=True)
    ]
    search = _Search(readings, bases, modes, power, noise)
    profile, (doppler, variance) = 0, search.doppler(0)
    if len(bases[0].gains) > 1:
        profile = int(search.costs(slice(None), slice(doppler, doppler + 1))[0].argmin())
        scale = search.scale(profile, doppler, variance) if len(bases[0].gains) > _FLAT else 1.0
        doppler, variance = search.doppler(profile, scale)
    return Choice(profile, float(_DOPPLERS[doppler]), variance)


def fastest_followed(readings: Readings) -> float:
    """Return the largest Doppler shift that the pilots can tell from a smaller one."""
    return float(_DOPPLERS[min(_followed(group.rows) for group in readings.groups) - 1])


def leakage(sounding: Sounding, doppler: NDArray | float, power: float) -> NDArray | float:
    """Return the power that a Jakes spectrum moves between subcarriers: (π f T)² / 6 of all."""
    return doppler**2 * (_leakage_factor(sounding.format) * power)


@lru_cache(maxsize=4)
def _leakage_factor(slot_format: SlotFormat) -> float:
    waveform = as_ofdm(slot_format.waveform)
    useful = waveform.transform_size * waveform.symbols / waveform.samples
    return (np.pi * useful) ** 2 / 6 * slot_format.streams


@dataclass(frozen=True, eq=False)
class _Search:
    readings: Readings
    bases: Sequence[Basis]
    modes: list[NDArray]
    """For each group [profiles, bands, modes, rows, rx]."""
    power: float
    noise: float

    def scale(self, profile: int, doppler: int, noise: float) -> float:
        """Return the share of a profile's power that is found in the modes that can show motion. A
        coarse family errs on the generous side, and would make the motion seem slow."""
        shown = expected = 1.0
        for group, basis, modes in zip(self.readings.groups, self.bases, self.modes, strict=True):
            signal = basis.gains[profile] * (self.power * self.readings.energy)
            moving = signal * (len(group.rows) - _jakes_modes(group.rows)[0][doppler].max())
            weights = modes.shape[-1] * (moving / (moving + noise)) ** 2
            seen = (np.abs(modes[profile]) ** 2).mean(axis=(-2, -1)) - noise
            shown += np.vdot(weights, seen / np.maximum(signal, 1e-30))
            expected += weights.sum()
        return float(np.clip(shown / expected, 0.1, 1))

    def doppler(self, profile: int, scale: float = 1.0) -> tuple[int, float]:
        """Return the index of the Doppler shift at the posterior's median, and its noise."""
        count = min(_followed(group.rows) for group in self.readings.groups)
        costs, noises = self.costs(slice(profile, profile + 1), slice(count), scale)
        posterior = np.exp(costs.min() - costs)
        posterior[0] *= _STILL / (1 - _STILL) * max(count - 1, 1)
        cumulative = posterior.cumsum()
        median = int(cumulative.searchsorted(cumulative[-1] / 2))
        return median, float(noises[median])

    def costs(
        self, profiles: slice, dopplers: slice, scale: float = 1.0
    ) -> tuple[NDArray, NDArray]:
        """Return the negative log-likelihood of each candidate at its likeliest noise σ², and σ².

        A mode z has the variance v = signal + σ², and costs ln v + |z|² / v at each antenna.
        """
        sounding, signals, observed = self.readings.sounding, [], []
        for group, basis, modes in zip(self.readings.groups, self.bases, self.modes, strict=True):
            spreads, turn = (each[dopplers] for each in _jakes_modes(group.rows))
            own, gains = modes[profiles], basis.gains[profiles]
            parts = own.reshape(len(own), -1, *own.shape[-2:]).view(float).swapaxes(1, 2)
            turned = turn @ parts.reshape(len(own), len(group.rows), -1)
            turned = turned.reshape(len(turned), -1, parts.shape[-1])
            observed.append(np.vecdot(turned, turned))
            signal = spreads[..., None] * gains.reshape(len(gains), 1, -1)
            signals.append(
                signal.reshape(len(turned), -1) * (scale * self.power * self.readings.energy)
            )
        signal, seen = np.concatenate(signals, axis=1), np.concatenate(observed, axis=1)
        rx = sounding.cross.shape[3]
        # Completed readings may have more modes than there are pilots.
        groups = self.readings.groups
        size = sum(int(np.count_nonzero(each.eigenvalues)) * len(each.rows) for each in groups)
        count = rx * max(sounding.elements.sum(), size) + TRUST
        # Pilots leave subcarriers empty, so they may suffer only half of the data's leakage.
        least = np.full(len(signal), self.noise)
        least += leakage(sounding, _DOPPLERS[dopplers], self.power) / 2
        return _likeliest_noises(signal, seen, least, self.readings.total, float(count), rx)


@kernel(fastmath=True)
def _likeliest_noises(
    signal: NDArray, seen: NDArray, least: NDArray, total: float, count: float, rx: int
) -> tuple[NDArray, NDArray]:
    """Find each candidate's noise by MacKay's fixed point, and return its costs and noises. The
    expected `signal` of its modes, and the energy `seen` in them, are [candidates, modes]."""
    costs, noises = np.empty(len(signal)), np.empty(len(signal))
    for c in range(len(signal)):
        rest = max(total - seen[c].sum(), 0.0) + TRUST * least[c]
        noise = max(rest / count, least[c])
        for _ in range(3):
            spare, residual = count, rest
            for m in range(signal.shape[1]):
                left = noise / (signal[c, m] + noise)
                spare -= rx * (1 - left)
                residual += seen[c, m] * left * left
            noise = max(residual / max(spare, TRUST), least[c])
        cost, volume = count * np.log(noise) - TRUST * np.log(least[c]), 1.0
        for m in range(signal.shape[1]):
            left = noise / (signal[c, m] + noise)
            rest += seen[c, m] * left
            volume *= left
            if volume < 1e-200:  # A logarithm for each mode would take most of the time.
                cost, volume = cost - rx * np.log(volume), 1.0
        costs[c], noises[c] = cost - rx * np.log(volume) + rest / noise, noise
    return costs, noises


@lru_cache(maxsize=32)
def _followed(rows: tuple[int, ...]) -> int:
    """Count the candidate shifts that pilots in the symbols `rows` can tell apart."""
    if len(rows) == 1:
        return 1
    gap = np.diff(rows).max()
    return int(np.count_nonzero(_DOPPLERS * gap <= 0.5)) if gap > _DENSE_PILOTS else len(_DOPPLERS)


@lru_cache(maxsize=32)
def _jakes_modes(rows: tuple[int, ...]) -> tuple[NDArray, NDArray]:
    spreads, modes = jakes_modes(_DOPPLERS, np.array(rows))
    return spreads, np.ascontiguousarray(modes.swapaxes(1, 2))


def jakes_variation(doppler: float, symbols: int, tolerance: float) -> NDArray[np.float64]:
    """[symbols or 1, terms]: a `TapPrior.variation` for a Jakes spectrum up to `doppler` cycles per
    symbol, without the terms that hold less than `tolerance` of the power."""
    gains, modes = _jakes_terms(doppler, symbols)
    kept = gains >= min(max(tolerance, 1e-9) * symbols, gains[-1])
    if kept.sum() == 1 and np.ptp(modes[:, -1]) ** 2 * symbols < tolerance + 1e-12:
        return np.ones((1, 1))
    return modes[:, kept] * np.sqrt(gains[kept])


@lru_cache(maxsize=128)
def _jakes_terms(doppler: float, symbols: int) -> tuple[NDArray, NDArray]:
    rows = np.arange(symbols)
    return np.linalg.eigh(j0(2 * np.pi * doppler * (rows[:, None] - rows)))
