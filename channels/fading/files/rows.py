"""A file of paths as one link sees it: each user's own paths, and the channel of a row."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from channels.antennas import Direction
from channels.fading.base import Scene, gains_in_band
from channels.fading.files.instants import instants_in
from channels.fading.files.path_file import PathFile, remembered
from channels.fading.paths import PULSE_REACH, pulses, response_of_paths, tap_count
from channels.fading.response import ChannelResponse

_STEPS_PER_SAMPLE = 64


@dataclass(frozen=True, eq=False)
class UserPaths:
    """The paths of a file, split among its users."""

    powers: NDArray[np.float32]
    """[rows, users, paths], summed over the antennas and averaged over the instants."""
    delays: NDArray[np.float64]
    """[rows, users or 1, paths], in seconds after the user's first path that has a gain."""
    max_delay: float
    empty: NDArray[np.bool_]
    """[rows]: whether some user has no path."""
    realigned: bool
    """Whether one user's padding had been taken for a path, because another user has one there."""
    antenna_delays: NDArray[np.float64] | None = None
    """[rows, users, rx, tx, paths], if they differ between antennas. `delays` has the latest."""


def by_user(values: NDArray, users: int, direction: Direction) -> NDArray:
    """[rows, all rx, all tx, ...] to [rows, users, rx, tx, ...]."""
    return np.stack(np.split(values, users, axis=2 if direction == "uplink" else 1), axis=1)


@remembered
def user_paths(content: PathFile, users: int, direction: Direction) -> UserPaths:
    """Split the file's paths among the users of a link."""
    powers, present = [], []
    for rows in content.chunks():
        gains = by_user(content.gains[rows], users, direction)
        powers.append((np.abs(gains) ** 2).sum(axis=(2, 3)).mean(axis=-1))
        present.append(gains.any(axis=(2, 3, 5)))
    used, delays = np.concatenate(present), content.delays
    empty = np.count_nonzero(used, axis=2).min(axis=1) == 0
    if content.antenna_delays is not None:
        own = _antenna_delays(content, users, direction)
        latest = own.max(axis=(2, 3))
        return UserPaths(np.concatenate(powers), latest, float(latest.max()), empty, False, own)
    if delays.shape[1] > 1:
        first = np.where(used, delays, np.inf).min(axis=-1, keepdims=True)
        delays = np.where(used, delays - first, 0.0)
    realigned = not np.array_equal(delays, content.delays)
    delays = delays if realigned else content.delays
    return UserPaths(np.concatenate(powers), delays, float(delays.max()), empty, realigned)


def _antenna_delays(content: PathFile, users: int, direction: Direction) -> NDArray[np.float64]:
    """[rows, users, rx, tx, paths], after each user's first path at any of its antennas."""
    assert content.antenna_delays is not None
    used = by_user(np.asarray(content.gains[:].any(axis=-1)), users, direction)
    delays = by_user(content.antenna_delays, users, direction)
    first = np.where(used, delays, np.inf).min(axis=(2, 3, 4), keepdims=True)
    return np.where(used, delays - first, 0.0)


def delay_spreads(content: PathFile, scene: Scene) -> NDArray[np.float64]:
    """Return the RMS delay spread, in seconds, of each user in each row that is not empty."""
    paths = _paths(content, scene)
    powers, delays = paths.powers.astype(float), paths.delays
    if paths.antenna_delays is not None:
        gains = by_user(content.gains[:][..., 0], scene.antennas.users, scene.direction)
        powers = abs(gains.reshape(*powers.shape[:2], -1)).astype(float) ** 2
        delays = paths.antenna_delays.reshape(powers.shape)
    powers, delays = powers[~paths.empty], delays[~paths.empty]
    shares = powers / np.maximum(powers.sum(axis=-1, keepdims=True), 1e-300)
    mean = (shares * delays).sum(axis=-1, keepdims=True)
    return np.sqrt((shares * (delays - mean) ** 2).sum(axis=-1))


def _paths(content: PathFile, scene: Scene) -> UserPaths:
    return user_paths(content, scene.antennas.users, scene.direction)


def taps(content: PathFile, scene: Scene) -> int:
    """Return the length of the filter that holds all paths of the file."""
    return tap_count(_paths(content, scene).max_delay, scene.sample_rate)


@remembered
def whole_sample_span(content: PathFile, scene: Scene) -> int | None:
    """Return the last path's delay in samples, if every path lies on a sample."""
    paths = _paths(content, scene)
    delays = paths.delays if paths.antenna_delays is None else paths.antenna_delays
    lags = delays * scene.sample_rate
    return round(lags.max()) if np.abs(lags - np.rint(lags)).max() < 1e-4 else None


@remembered
def delay_profile(content: PathFile, scene: Scene, equal_rows: bool) -> NDArray[np.float64]:
    """Return each tap's share of the power [taps], over all rows and users."""
    paths = _paths(content, scene)
    powers = paths.powers.astype(float)
    if equal_rows:
        powers /= np.maximum(powers.sum(axis=-1, keepdims=True), 1e-300)
    steps = np.rint(paths.delays * scene.sample_rate * _STEPS_PER_SAMPLE).astype(np.intp)
    shares = np.bincount(np.broadcast_to(steps, powers.shape).ravel(), powers.ravel())
    profile, used = np.zeros(taps(content, scene)), np.flatnonzero(shares)
    for part in np.array_split(used, len(used) // 1024 + 1):
        profile += shares[part] @ pulses(part / _STEPS_PER_SAMPLE, 1.0, len(profile)) ** 2
    return profile / max(profile.sum(), 1e-300)


def response(content: PathFile, row: int, scene: Scene) -> ChannelResponse:
    """Return the channel of one row, at the file's own scale."""
    used, instants = instants_in(content, scene)
    gains = content.gains[row : row + 1][..., used]
    gains = by_user(gains, scene.antennas.users, scene.direction)[0]
    paths, length = _paths(content, scene), taps(content, scene)
    if paths.antenna_delays is None:
        return response_of_paths(gains, paths.delays[row], instants, scene, length).trimmed()
    shapes = pulses(paths.antenna_delays[row], scene.sample_rate, length).astype(np.float32)
    each_user = np.moveaxis((gains @ instants.fit).swapaxes(-1, -2) @ shapes, 3, 1)
    coefficients = np.concatenate(list(each_user), axis=2 if scene.direction == "uplink" else 1)
    return ChannelResponse(coefficients, scene.samples, PULSE_REACH).trimmed()


def row_gains(content: PathFile, scene: Scene) -> NDArray[np.float32]:
    """Return the mean gain of a pair of antennas in each row's `response`, in the band in use."""
    # Where the channel stands still, links that differ in their slot's length share the result.
    if not content.time_step:
        return _row_gains(content, replace(scene, samples=1), None)
    return _row_gains(content, replace(scene, start=0.0), (scene.span, scene.waveform.symbols))


@remembered
def _row_gains(content: PathFile, scene: Scene, timing: object) -> NDArray[np.float32]:
    if content.antenna_delays is not None:
        every = (response(content, row, scene) for row in range(len(content.gains)))
        return np.array([gains_in_band(e.coefficients, scene).sum(axis=0).mean() for e in every])
    (used, instants), length = instants_in(content, scene), taps(content, scene)
    delays, found = _paths(content, scene).delays, []
    for rows in content.chunks(length / (scene.rx * scene.tx)):
        gains = content.gains[rows][..., used]
        terms = (gains.reshape(-1, instants.count) @ instants.fit).reshape(*gains.shape[:-1], -1)
        terms = by_user(terms, scene.antennas.users, scene.direction).swapaxes(-1, -2)
        lags = delays[rows, ..., None] * scene.sample_rate
        shapes = np.sinc((np.arange(length) - PULSE_REACH - lags).astype(np.float32))
        flat = terms.reshape(*terms.shape[:2], -1, terms.shape[-1])
        shaped = np.concatenate([flat.real, flat.imag], axis=2) @ shapes
        found.append(gains_in_band(shaped, scene).sum(axis=(1, 2)) / (scene.rx * scene.tx))
    return np.concatenate(found)
