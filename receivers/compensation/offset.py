"""The frequency offset of an OFDM slot, by maximum likelihood from its prefixes and its pilots.

The prefixes give a rough value within half a subcarrier spacing. Pilots in several symbols give a
precise one, but only up to whole turns between those symbols.
"""

import dataclasses

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from channels.waveforms.ofdm import Ofdm, as_ofdm
from receivers.estimators.frequency_fit.tap_fit import TapFit
from receivers.estimators.frequency_fit.wiener import fit_pilots
from receivers.interface import Observation

_GRID = 512
"""Offsets that are tried within one subcarrier spacing."""
_PLAUSIBLE = 12.0
"""The log-likelihood by which the prefixes may speak against an offset that is still tried."""
_MOST_TRIED = 3
_EVIDENCE = 2.0
"""The log-likelihood by which an offset must beat none, since it was chosen from many."""


def frequency_offset(slot: Observation) -> float:
    """Return the offset in radians a sample, or 0 if the slot shows none.

    The likeliest few are judged by the fit of a moving channel to the samples turned back.
    """
    waveform, untouched = as_ofdm(slot.format.waveform), fit_pilots(slot).taps
    size, (angle, sureness) = waveform.transform_size, _from_prefixes(slot.samples, waveform)

    def prefixes(offset: NDArray | float) -> NDArray:
        return sureness * (np.cos(offset * size - angle) - 1)

    def likelihood(offset: float) -> float:
        taps = fit_pilots(turned_back(slot, offset * np.arange(waveform.samples))).taps
        return taps.evidence + float(prefixes(offset)) - _EVIDENCE

    tried = _pilot_peaks(untouched, angle / size, sureness)
    found = {0.0: untouched.evidence + float(prefixes(0.0))}
    found |= {offset: likelihood(offset) for offset in tried if offset}
    return max(found, key=lambda offset: found[offset])


def turned_back(slot: Observation, phases: NDArray[np.floating]) -> Observation:
    """Return `slot` with `phases` [samples] taken from its samples."""
    if not phases.any():
        return slot
    return dataclasses.replace(slot, samples=slot.samples * np.exp(-1j * phases).astype("c8"))


def _from_prefixes(samples: NDArray[np.complex64], waveform: Ofdm) -> tuple[float, float]:
    """Return the angle between each prefix and its copy, and the inverse of its variance.

    The noise outside the band is removed first. Echoes of the symbol before spoil the start of a
    prefix, so each position in it counts by the coherence that it shows.
    """
    width, size = int(waveform.prefixes.min()), waveform.transform_size
    if width == 0:
        return 0.0, 0.0
    if waveform.occupancy < 1:
        length = fft.next_fast_len(samples.shape[-1] + width)
        inside = np.abs(fft.fftfreq(length)) * size < waveform.subcarriers / 2 + 2
        samples = fft.ifft(fft.fft(samples, length) * inside)
    ends = waveform.symbol_stops[:, None] - 1 - np.arange(width)
    early, late = samples[:, ends - size], samples[:, ends]
    products = (early.conj() * late).sum(axis=(0, 1)).astype(complex)
    powers = (np.abs(early) ** 2 + np.abs(late) ** 2).sum(axis=(0, 1)) / 2
    parts = np.arange(min(width, 4)) * width // min(width, 4)
    products, powers = np.add.reduceat(products, parts), np.add.reduceat(powers, parts) + 1e-30
    coherence = np.minimum(np.abs(products) / powers, 1 - 1e-4)
    # The log-likelihood of n pairs of coherence ρ is 2n ρ² / (1 − ρ²) · cos(error).
    pairs = early.size / len(parts) * waveform.occupancy
    total = (2 * pairs * coherence / (1 - coherence**2) * products / powers).sum()
    return float(np.angle(total)), float(np.abs(total))


def _pilot_peaks(fit: TapFit, rough: float, sureness: float) -> list[float]:
    """Return the offsets at which the pilot symbols add up best, near the `rough` one."""
    sounding, waveform = fit.sounding, as_ofdm(fit.sounding.format.waveform)
    rows, size = np.flatnonzero(sounding.elements), waveform.transform_size
    if len(rows) == 1:
        return [rough]
    noise, powers = fit.prior.noise_variance, fit.prior.powers
    energy = sounding.sent_energy.sum(axis=0)[..., None] / waveform.occupancy
    weights = powers / (noise * (noise + powers * energy))
    cross = (sounding.cross[rows] * np.sqrt(weights)[:, :, None]).reshape(len(rows), -1)
    coherence, instants = cross @ cross.conj().T, waveform.symbol_centres[rows]

    def likelihood(offsets: NDArray) -> NDArray:
        turns = np.exp(1j * np.outer(offsets, instants))
        pilots = np.einsum("on,on->o", turns.conj() @ coherence, turns).real
        return pilots + sureness * np.cos((offsets - rough) * size)

    step = 2 * np.pi / size / _GRID
    offsets = rough + step * np.arange(-_GRID // 2, _GRID // 2 + 1)
    values = np.pad(likelihood(offsets), 1, constant_values=-np.inf)
    peaks = np.flatnonzero((values[1:-1] >= values[:-2]) & (values[1:-1] > values[2:]))
    against = sureness * (1 - np.cos((offsets[peaks] - rough) * size))
    if against.min() > _PLAUSIBLE:  # Phase noise or motion has misled the pilots.
        return [rough]
    peaks = peaks[against <= against.min() + _PLAUSIBLE]
    found = []
    for peak in peaks[np.argsort(-values[peaks + 1])][:_MOST_TRIED]:
        below, at, above = values[peak : peak + 3]
        shift = (
            (above - below) / (4 * at - 2 * below - 2 * above) if np.isfinite(below + above) else 0
        )
        found.append(float(offsets[peak] + step * shift))
    return found
