"""Tracks the phase that an oscillator gives all antennas, and turns the samples back."""

import numpy as np
from numpy.typing import NDArray

from channels.slot_format import SlotFormat
from channels.waveforms.ofdm import Ofdm, as_ofdm
from receivers.compensation.offset import frequency_offset, turned_back
from receivers.compensation.phase_filter import smoothed_phases
from receivers.detection.equalizer import equalize
from receivers.detection.received import through
from receivers.estimators.frequency_fit.wiener import Interpolated, fit_still, unexplained
from receivers.estimators.ofdm import ChannelEstimate
from receivers.interface import Observation

_SIGNIFICANT = 4.0
"""Standard deviations from which a gain from tracking is believed."""


def track(slot: Observation) -> NDArray[np.float64]:
    """Return the oscillator's phase at each sample, up to a constant, or zeros if it stands.

    The frequency offset comes first. Then the pilots give the phase of their symbols, and a power
    of the equalized data that of the others, up to the constellation's symmetry.
    """
    waveform = as_ofdm(slot.format.waveform)
    ramp = np.arange(waveform.samples, dtype=np.float64)
    ramp *= frequency_offset(slot)
    steady = turned_back(slot, ramp)
    moving = _interpolated(steady)
    references = [_channel_at_first_pilots(steady), *[moving] * (len(moving.response) > 1)]
    found = [_course_against(reference, steady) for reference in references]
    courses = [ramp + each for each in found if each.any()]
    if not courses:
        return ramp
    # Pilots alone cannot tell a drifting phase from a moving channel, so the data decide.
    untracked = _misfits(steady)
    gains = [untracked - _misfits(turned_back(slot, course)) for course in courses]
    best = int(np.argmax([gain.sum() for gain in gains]))
    significant = gains[best].sum() > _SIGNIFICANT * np.linalg.norm(gains[best])
    return courses[best] if significant else ramp


def remaining_phases(
    form: SlotFormat, channel: NDArray, grid: NDArray[np.complex64], noise_variance: float
) -> NDArray[np.float64]:
    """[symbols]: the small phase by which each is still turned, from decisions on its data."""
    symbols, noise = equalize(channel, grid, noise_variance)
    phases = np.zeros(grid.shape[1])
    for _ in range(3):
        turned = symbols * np.exp(-1j * phases).astype(np.complex64)[:, None]
        sent = np.where(form.pilot_mask, form.pilots, form.nearest(turned))
        phases, variances = _angles(sent.conj() * symbols / (noise + np.median(noise)))
    power = max(float(np.mean(phases**2 - 2 * np.minimum(variances, 1))), 0)
    return phases * power / (power + variances)


def _interpolated(slot: Observation) -> ChannelEstimate:
    return Interpolated().estimate(slot, lambda channel, grid, noise: grid)


def _misfits(slot: Observation) -> NDArray[np.float32]:
    """[symbols, subcarriers]: the energy that the pilots' channel and hard decisions leave."""
    form, estimate = slot.format, _interpolated(slot)
    decided = form.nearest(equalize(estimate.response, slot.grid, estimate.noise_variance)[0])
    sent = np.where(form.pilot_mask, form.pilots, decided)
    return (np.abs(slot.grid - through(estimate.response, sent)) ** 2).sum(axis=0)


def _course_against(reference: ChannelEstimate, slot: Observation) -> NDArray[np.float64]:
    """[samples]: the phase by which the slot differs from what the `reference` channel gives."""
    form, channel = slot.format, reference.response
    equalized = equalize(channel, slot.grid, reference.noise_variance)
    phases, variances, periods = _blind_phases(form, *equalized)
    rows = np.flatnonzero(form.pilots.any(axis=(0, 2)))
    phases[rows], variances[rows] = _pilot_phases(form, channel, slot.grid, rows)
    periods[rows] = 2 * np.pi
    return _course(smoothed_phases(phases, variances, periods), as_ofdm(form.waveform))


def _channel_at_first_pilots(slot: Observation) -> ChannelEstimate:
    """A channel that stands still, fitted to the pilot symbols once their phases agree, and the
    noise that it leaves."""
    form, waveform = slot.format, as_ofdm(slot.format.waveform)
    rows, fit = np.flatnonzero(form.pilots.any(axis=(0, 2))), fit_still(slot)
    if len(rows) > 1:
        found, phases = (
            _pilot_phases(form, fit.response(), slot.grid, rows)[0],
            np.zeros(len(form.pilot_mask)),
        )
        phases[rows] = found - found[0]
        fit = fit_still(turned_back(slot, _held(phases, waveform)))
    return ChannelEstimate(fit.response(), unexplained(fit, slot))


def _pilot_phases(
    form: SlotFormat, channel: NDArray, grid: NDArray, rows: NDArray[np.intp]
) -> tuple[NDArray, NDArray]:
    expected = through(channel[rows] if len(channel) > 1 else channel, form.pilots[:, rows])
    return _angles(expected.conj() * grid[:, rows])


def _blind_phases(
    form: SlotFormat, symbols: NDArray[np.complex64], noise: NDArray[np.float32]
) -> tuple[NDArray, NDArray, NDArray]:
    """Each symbol's phase, its variance, and the period up to which it is known."""
    for order in (2, 4, 8):
        moments = np.array([np.mean(each.points**order) for each in form.constellations])
        if (np.abs(moments) > 0.1).all():
            break
    powers = (symbols / (0.25 + noise)) ** order * moments.conj().astype("c8")[:, None, None]
    powers *= ~form.pilot_mask
    angles, variances = _angles(powers)
    # A sum of mere noise can look sure by chance. The slot's other symbols tell how sure it can be.
    rows = ~form.pilot_mask.all(axis=1)
    typical = max(float(np.median(1 / variances[rows])) - 2, 1e-6)
    variances = np.maximum(variances, 1 / typical)
    variances = np.where(variances < 0.25, variances * (1 + 8 * variances), 1e6)
    return angles / order, variances / order**2, np.full(len(angles), 2 * np.pi / order)


def _angles(terms: NDArray) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The angle of each symbol's sum of `terms` [any, symbols, elements], and its variance."""
    sums = terms.sum(axis=(0, 2)).astype(complex)
    angles = np.angle(sums)
    across = (terms * np.exp(-1j * angles).astype(np.complex64)[:, None]).imag.astype(float)
    tiny = 1e-100
    variances = ((across**2).sum(axis=(0, 2)) + tiny) / (np.abs(sums) ** 2 + 1e-6 * tiny)
    return angles, np.maximum(variances, 1e-12)


def _held(phases: NDArray, waveform: Ofdm) -> NDArray[np.float64]:
    """[symbols] to [samples]."""
    return np.repeat(phases, waveform.prefixes + waveform.transform_size)


def _course(phases: NDArray, waveform: Ofdm) -> NDArray[np.float64]:
    """[samples]: straight lines between the symbols, with `phases` as their means. The slopes take
    away part of the interference between subcarriers."""
    lines = np.interp(np.arange(waveform.samples), waveform.symbol_centres, phases)
    return lines + _held(phases - waveform.remove_prefix(lines).mean(axis=-1), waveform)
