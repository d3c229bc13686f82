"""Tapped delay lines with fixed delays, their Rayleigh fading, and the correlation of antennas."""

from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from channels.support.seeding import complex_normal
from channels.support.sionna_tables import sionna_table

Correlation = Literal["low", "medium", "high"]

_OUTER_CORRELATIONS = {"low": (0.0, 0.0), "medium": (0.9, 0.3), "high": (0.9, 0.9)}
"""Between the outermost antennas of the receiver and of the transmitter. TS 38.104, annex G.2.3.1,
has these for the uplink, and TS 38.101-4, annex B.2.3.1, the same for the downlink."""

_LTE_PROFILES = {
    "EPA": ((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "EVA": (
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "ETU": ((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)),
}
"""TS 36.104, annex B.2: delays in ns, and powers in dB."""

SATELLITE_PROFILES = {
    "NTN-TDL-A": ((0, 1.0811, 2.8416), (0, -4.675, -6.482)),
    "NTN-TDL-B": ((0, 0.7249, 0.7410, 5.7392), (0, -1.973, -4.332, -11.914)),
    "NTN-TDL-C": ((0, 0, 14.8124), (-0.394, -10.618, -23.373)),
    "NTN-TDL-D": ((0, 0, 0.5596, 7.3340), (-0.284, -11.991, -9.887, -16.771)),
}
"""TR 38.811, tables 6.9.2-1 to 6.9.2-4: delays over the delay spread, and powers in dB. The first
path of C and D is the line of sight."""

_SINUSOIDS = 20
DIRECT_SHIFT = 0.7
"""The Doppler shift of a line of sight, as a share of the largest (TR 38.901, 7.7.2)."""


def fixed_profile(name: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the delays in seconds and the powers in dB of a profile such as EVA or TDLA30."""
    if name in _LTE_PROFILES:
        delays, powers = _LTE_PROFILES[name]
    else:
        table = sionna_table(f"phy/channel/tr38901/models/ts_38_101_4_v19_2_2/TDL-{name[3:]}.json")
        delays, powers = table["delays"], table["powers"]
    return np.array(delays) * 1e-9, np.array(powers, float)


def jakes_gains(
    rng: np.random.Generator,
    shape: tuple[int, int, int, int],
    max_doppler: float,
    times: NDArray[np.floating],
) -> NDArray[np.complex64]:
    """Draw [users, rx, tx, paths, times] gains of power 1, for a `shape` without the times.

    Each is a sum of sinusoids with Gaussian amplitudes, one from each sector of the angles of
    arrival. So it is exactly Rayleigh at any instant, and its autocorrelation is exactly Jakes's.
    The random numbers do not depend on `times`, in seconds.
    """
    users, rx, tx, paths = shape
    amplitudes = complex_normal(rng, (users, paths, rx * tx, _SINUSOIDS))
    sectors = np.arange(_SINUSOIDS) + rng.random((users, paths, _SINUSOIDS))
    shifts = max_doppler * np.cos(np.pi * sectors / _SINUSOIDS)
    turns = shifts[..., None] * times
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    turning = np.empty(angles.shape, np.complex64)
    turning.real, turning.imag = np.cos(angles), np.sin(angles)
    gains = (amplitudes * np.float32(_SINUSOIDS**-0.5)) @ turning
    return gains.reshape(users, paths, rx, tx, -1).transpose(0, 2, 3, 1, 4)


def direct_gains(
    rng: np.random.Generator, users: int, max_doppler: float, times: NDArray[np.floating]
) -> NDArray[np.complex128]:
    """Draw the gains [users, 1, 1, times] of a line of sight, which all antennas share."""
    turns = rng.random((users, 1, 1, 1)) + DIRECT_SHIFT * max_doppler * times
    return np.exp(2j * np.pi * turns)


def correlated(gains: NDArray[np.complex64], level: Correlation) -> NDArray[np.complex64]:
    """Give independent `gains` [users, rx, tx, paths, times] the Kronecker correlation `level`."""
    if level == "low":
        return gains
    users, rx, tx = gains.shape[:3]
    at_rx, at_tx = map(_correlation_root, (rx, tx), _OUTER_CORRELATIONS[level])
    mixed = at_tx @ (at_rx @ gains.reshape(users, rx, -1)).reshape(users, rx, tx, -1)
    return mixed.reshape(gains.shape)


@lru_cache(maxsize=16)
def _correlation_root(antennas: int, outer: float) -> NDArray[np.complex64]:
    """The symmetric root of the correlation matrix of a row of antennas."""
    places = np.linspace(0, 1, antennas)
    values, vectors = np.linalg.eigh(outer ** ((places[:, None] - places) ** 2))
    return (vectors * np.sqrt(values.clip(0)) @ vectors.T).astype(np.complex64)
