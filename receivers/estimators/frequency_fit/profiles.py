"""The power-delay profiles among which the pilots of a slot choose.

With many pilots, a profile that is flat over the prefix costs little, whatever the channel. With
few, it amplifies the noise or cannot be resolved at all, so shorter profiles are offered too.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from channels.slot_format import SlotFormat
from receivers.estimators.frequency_fit.sounding import delay_window, resolved_lags

LATE_LAGS = 16
"""Lags searched past the prefix: a late path leaks into the next symbol, but mostly stays."""

_DECAYS = 8
_FLOORS = (1e-1, 1e-2, 1e-3, 1e-4)
"""The shares of the power that are spread evenly, for the pulse's tails and for late echoes."""
_SCATTERED = (1e-1, 1e-2)
"""Relative to a line of sight, the powers of all other paths."""
_NARROW = 16
"""A band that resolves fewer delays than this within the prefix is dominated by its edges."""


@dataclass(frozen=True, eq=False)
class Profile:
    """The covariance of a stream's taps, for a channel of power 1. See `TapPrior`."""

    powers: NDArray[np.float64]
    """[lags], or [streams, lags]"""
    modes: NDArray[np.float64] | None = None


@lru_cache(maxsize=4)
def windows(slot_format: SlotFormat) -> list[range]:
    """Return ever wider ranges of lags, from the prefix on. Behind a precoder they widen to both
    sides, since the precoded channel has taps before its first path."""
    prefix, two_sided = slot_format.waveform.cyclic_prefix, _is_precoded(slot_format)
    beyond = (0, LATE_LAGS + prefix // 4, LATE_LAGS + prefix)
    return list(dict.fromkeys(delay_window(slot_format, each * two_sided, each) for each in beyond))


def _is_precoded(slot_format: SlotFormat) -> bool:
    return not slot_format.taps or slot_format.precoder_group is not None


@lru_cache(maxsize=4)
def has_few_pilots(slot_format: SlotFormat) -> bool:
    """Tell whether a flat profile over the prefix would be little better than least squares."""
    window, waveform = delay_window(slot_format), slot_format.waveform
    delays = len(window) * window.step * waveform.occupancy
    pilots = resolved_lags(slot_format) * waveform.occupancy
    return delays < _NARROW or delays + _NARROW / 2 > 0.6 * pilots or too_few_pilots(slot_format)


def too_few_pilots(slot_format: SlotFormat) -> bool:
    """Tell whether `delay_window` would have to leave out taps that lie within the prefix."""
    resolved, offset, waveform = (
        resolved_lags(slot_format),
        slot_format.timing_offset,
        slot_format.waveform,
    )
    if not (offset and slot_format.taps) or slot_format.precoder_group:
        return False
    if resolved >= waveform.transform_size:
        return False
    return resolved < max(3 * offset, min(slot_format.taps, offset + waveform.cyclic_prefix + 1))


@lru_cache(maxsize=64)
def flat(lags: range) -> tuple[Profile, ...]:
    """Return the one profile that is flat over `lags`."""
    return (Profile(np.full(len(lags), 1 / len(lags))),)


@lru_cache(maxsize=64)
def with_tails(lags: range, core: range) -> tuple[Profile, ...]:
    """Return profiles that are flat over `core`, and as strong or weaker on the other `lags`."""
    shapes = (np.where(np.isin(lags, core), 1.0, tail) for tail in (1, 1e-2))
    return tuple(Profile(each / each.sum()) for each in shapes)


@lru_cache(maxsize=4)
def family(slot_format: SlotFormat) -> tuple[range, tuple[Profile, ...]]:
    """Return the lags and the profiles for a grid with few pilots. The widest profile is first."""
    offset, waveform = slot_format.timing_offset, slot_format.waveform
    flats = windows(slot_format)[::-1]
    lags, span = flats[0], None
    if too_few_pilots(slot_format):
        span = max(min(slot_format.taps - 2 * offset - 1, waveform.cyclic_prefix), 0)
        lags = range(-offset, max(lags[-1], span + offset, waveform.cyclic_prefix) + 1)
    return lags, _family(lags, tuple(flats), _is_precoded(slot_format), offset, span)


@lru_cache(maxsize=16)
def _family(
    lags: range, flats: tuple[range, ...], two_sided: bool, offset: int, span: int | None
) -> tuple[Profile, ...]:
    delays = np.array(lags)
    shapes = [np.isin(delays, each).astype(float) for each in flats]
    distance = np.where((delays < 0) & (not two_sided), np.inf, np.abs(delays))
    for decay in np.geomspace(0.25, max(lags[-1] / 3, 1), _DECAYS):
        main = np.exp(-distance / decay)
        near = np.abs(delays) <= 5 * decay + offset + lags.step
        shapes += [main / main.sum() + floor * near / near.sum() + 1e-10 for floor in _FLOORS]
        shapes += [(delays == 0) + share * main / main.sum() + 1e-10 for share in _SCATTERED]
    shapes.append((delays == 0) + 1e-8 / len(lags))
    profiles = [Profile(each / each.sum()) for each in shapes]
    return (*profiles, *(_paths(lags, span) if span is not None else ()))


def _paths(lags: range, span: int) -> list[Profile]:
    """Exponential profiles of paths up to the delay `span`. A path is a pulse of many taps, so a
    short channel has far fewer degrees of freedom than taps."""
    delays, places = np.linspace(0, max(span, 1), 16 * max(span, 1) + 1), np.array(lags)[:, None]
    pulses, found = np.sinc(places - delays) * (places <= span - lags[0]), []
    for decay in np.geomspace(0.05, 2 * max(span, 1), _DECAYS):
        shares = np.exp(-delays / decay) + 1e-7
        gains, modes = np.linalg.eigh(pulses * (len(lags) * shares / shares.sum()) @ pulses.T)
        kept = gains > 1e-12 * gains[-1]
        found.append(Profile(flat(lags)[0].powers, modes[:, kept] * np.sqrt(gains[kept])))
    return found
