"""From the gains and delays of paths to a `ChannelResponse`.

A path's gain is a sum of Doppler sinusoids, smooth over one slot. So it is asked for at a few
instants only, and a polynomial through those gives it at every sample.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import spherical_jn

from channels.fading.base import Scene
from channels.fading.response import ChannelResponse, time_basis

PULSE_REACH = 6
"""Samples kept on each side of the sinc pulse, as in Sionna's time-domain channel."""

MAX_DOPPLER_CYCLES = 40
"""Doppler shift times slot length, beyond which the polynomial would need hundreds of terms."""

MAX_TAPS = 4096

_TRUNCATION_ERROR = 1e-10


def tap_count(max_delay: float, sample_rate: float) -> int:
    """The length of a filter that holds paths up to `max_delay` seconds, with their pulses."""
    return math.ceil(max_delay * sample_rate) + 2 * PULSE_REACH + 1


def pulses(delays: NDArray[np.floating], sample_rate: float, taps: int) -> NDArray[np.float64]:
    """[..., paths] in seconds to [..., paths, taps]: each path's sampled sinc pulse."""
    return np.sinc(np.arange(taps) - PULSE_REACH - delays[..., None].astype(float) * sample_rate)


@dataclass(frozen=True, eq=False)
class Instants:
    """Evenly spaced instants from a slot's first sample to its last."""

    count: int
    rate: float
    """Instants a second."""
    fit: NDArray[np.complex64]
    """[count, terms]: turns values at the instants into coefficients of `time_basis`."""


@lru_cache(maxsize=64)
def instants_for(scene: Scene, max_doppler: float) -> Instants:
    """Enough instants to follow Doppler shifts up to `max_doppler` Hz to about −100 dB."""
    duration = (scene.samples - 1) / scene.sample_rate
    phase = math.pi * max_doppler * duration
    # The power of a sinusoid's q-th Legendre term is (2q + 1) j_q(phase)².
    orders = np.arange(int(2 * phase) + 30)
    tail = np.cumsum(((2 * orders + 1) * spherical_jn(orders, phase) ** 2)[::-1])[::-1]
    terms = int(np.argmax(tail < _TRUNCATION_ERROR))
    # On even instants a high order amplifies rounding, unless it is fitted to spare ones.
    count = terms + terms**2 // 24
    basis = time_basis(np.linspace(0, scene.samples - 1, count), terms, scene.samples)
    rate = (count - 1) / duration if count > 1 else 1.0
    return Instants(count, rate, np.linalg.pinv(basis).T.astype(np.complex64))


def response_of_paths(
    gains: NDArray[np.complex64],
    delays: NDArray[np.floating],
    instants: Instants,
    scene: Scene,
    taps: int,
) -> ChannelResponse:
    """The filter of paths with `gains` [users, rx, tx, paths, instants], each user's own antennas,
    and `delays` [users, paths] in seconds."""
    users, rx, tx, paths, _ = gains.shape
    terms = gains.reshape(-1, instants.count) @ instants.fit
    by_term = terms.reshape(users, rx * tx, paths, -1).transpose(0, 3, 1, 2)
    shaped = by_term.reshape(users, -1, paths) @ pulses(delays, scene.sample_rate, taps).astype(
        np.complex64
    )
    user_axis = 2 if scene.direction == "uplink" else 1
    coefficients = np.concatenate(list(shaped.reshape(users, -1, rx, tx, taps)), axis=user_axis)
    return ChannelResponse(coefficients, scene.samples, PULSE_REACH)
