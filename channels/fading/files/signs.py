"""The signs that a file's axes or subcarriers are in another order than its keys say."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from channels.fading.files.path_file import PathFile
from channels.fading.paths import PULSE_REACH
from channels.waveforms.base import Waveform

_SAMPLED_ROWS = 32
_SMOOTH = 0.8
"""The correlation of neighbouring subcarriers. Paths within a quarter of a symbol give over 0.9."""
_STEADY = 0.5
"""The correlation of neighbouring instants. Jakes fading has it at four instants for each cycle."""
_JUMP = 8.0
"""A step between two subcarriers with so many times the power of the usual one is a break."""
_UNREACHED = 1e-2
"""The share of the power that may lie at delays where no shipped estimator looks."""


def of_subcarriers(content: PathFile, band: range, grid: Waveform) -> str | None:
    """Name the first sign that frequency responses are misread. The link uses their `band`."""
    values = _responses(content)
    if values.shape[-1] < 8 or not values.size:
        return None
    if silent := int(np.count_nonzero(~values[:, band.start : band.stop].any(axis=0))):
        return (
            f"has {silent:,} subcarriers that are 0, as in a guard band, and the link sends on "
            "them. That makes an error floor. Leave them out with 'first_subcarrier'"
        )
    turns = _turns(values)
    if (alike := float(np.mean(abs(turns)))) < _SMOOTH:
        return (
            f"is not smooth over its subcarriers: neighbours have a correlation of {alike:.2f}. "
            "Check the order of 'axes', and whether these are taps"
        )
    if not values.imag.any() and np.ptp(values.real, axis=1).any():
        return "has only real values. If they are magnitudes or real parts, save the complex ones"
    if _jumps_in_the_middle(values, turns):
        return (
            "jumps in the middle of its subcarriers, and its two ends fit together. Check "
            "'subcarrier_order': it is 'fft' if the file starts at the carrier frequency"
        )
    if np.mean(np.angle(turns) > 0.3 / values.shape[1]) > 0.8:
        return (
            "has its power at negative delays. Check 'subcarrier_order': it is 'falling' if the "
            "file starts at the highest frequency. Or the file is conjugated, or timed late"
        )
    if (outside := _share_outside(values, grid)) > _UNREACHED:
        return (
            f"has {outside:.0%} of its power at delays outside the cyclic prefix. Estimators do "
            "not look there, and will have an error floor. Check the subcarrier spacing, and "
            "remove the time of flight"
        )
    return None


def of_paths(content: PathFile, grid: Waveform) -> str | None:
    """Name a sign that what is read as paths or taps is a frequency response, or its IFFT."""
    values = _responses(content)
    count = values.shape[-1]
    if count < (4 if len(content.gains) >= 8 else 16) or not values.size:
        return None
    powers, (_, middle, _) = (abs(values) ** 2).mean(axis=0), np.array_split(range(count), 3)
    remedy = "Read the frequency response itself, by naming the axis 'subcarriers' in 'axes'"
    if np.mean(abs(_turns(values))) > (1 - 1 / count) * 0.9 and powers.min() > 0.1 / count:
        varies = np.ptp(abs(values), axis=1).any()
        return f"is smooth over its paths or taps, as subcarriers are. {remedy}" if varies else None
    whole_symbol = content.max_delay * grid.subcarrier_spacing > 0.9
    if whole_symbol and powers[-2:].mean() > max(10 * powers[middle].mean(), 1e-5):
        return (
            "has power in its last taps, as an IFFT leaves it there. They act as very late echoes, "
            f"and make an error floor. {remedy}"
        )
    return None


def of_motion(content: PathFile) -> str | None:
    """Name a sign that the instants or symbols of a row do not follow one fading process."""
    gains = _sample(content)
    if gains.shape[-1] < 2:
        return None
    earlier, later = gains[..., :-1], gains[..., 1:]
    power = np.vdot(earlier, earlier).real + np.vdot(later, later).real
    if not power or (alike := 2 * np.vdot(earlier, later).real / power) >= _STEADY:
        return None
    remedy = "" if content.has_subcarriers else ", or save more instants: these are interpolated"
    return (
        f"is not smooth in time: neighbouring instants have a correlation of {alike:.2f}. Check "
        f"the order of the axes{remedy}"
    )


def _turns(values: NDArray) -> NDArray[np.complex128]:
    """[responses]: the correlation of neighbouring values."""
    return (values[:, 1:] * values[:, :-1].conj()).sum(axis=1)


def _jumps_in_the_middle(values: NDArray, turns: NDArray) -> bool:
    phasors, middle = np.exp(1j * np.angle(turns))[:, None], values.shape[1] // 2
    steps = (abs(np.roll(values, -1, axis=1) - phasors * values) ** 2).mean(axis=0)
    usual = max(np.median(steps), steps[-1], 1e-12)
    return bool(steps[middle - 1 : middle + 1].max() > _JUMP * usual)


def _share_outside(values: NDArray, grid: Waveform) -> float:
    count, size = values.shape[1], grid.transform_size
    powers = (abs(fft.ifft(values * np.hanning(count), 4 * count)) ** 2).sum(axis=0)
    margin = PULSE_REACH + 2 * size / count  # The window's own width.
    lags = (np.arange(4 * count) * size / (4 * count) + margin) % size
    return float(powers[lags > grid.cyclic_prefix + 2 * margin].sum() / powers.sum())


def _sample(content: PathFile) -> NDArray[np.complex128]:
    """[responses, paths or subcarriers, instants]: the start of a few rows, at a few antennas."""
    rows = np.unique(np.linspace(0, len(content.gains) - 1, _SAMPLED_ROWS).astype(int))
    gains = np.concatenate([content.gains[row : row + 1][0, :2, :2, :, :4] for row in rows])
    gains = gains.reshape(-1, *gains.shape[2:]).astype(complex)
    sizes = np.linalg.norm(gains[..., 0], axis=1)
    return gains[sizes > 0] / sizes[sizes > 0, None, None]


def _responses(content: PathFile) -> NDArray[np.complex128]:
    """[responses, paths or subcarriers]: those of the first instant, each of energy 1."""
    return _sample(content)[..., 0]
