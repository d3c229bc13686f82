"""Recognizes which tool saved a channel file, and brings its axes into one order."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from channels.antennas import Direction
from channels.fading.files.arrays import refusal
from channels.fading.files.axes import by_axes, on_subcarriers
from channels.fading.files.named import Arrays, RawPaths
from channels.support.settings import SettingError

_EARLIEST = -5e-7
"""QuaDRiGa counts delays from the direct path at the array's centre, so nearer antennas have
slightly negative ones. Any delay before this marks padding."""


class UnknownLayoutError(Exception):
    """The names of a file's arrays are those of no known tool."""


def raw_paths(arrays: Arrays) -> RawPaths:
    """Read the layout that `axes` states, or else the one that the names of the arrays show."""
    raw = by_axes(arrays) if arrays.keys.axes else _by_names(arrays)
    delays = raw.delays
    if delays is None or np.iscomplexobj(delays) or (delays.ndim == 3 and delays.shape[1] > 1):
        return raw
    if not (early := (delays < 0) & (delays > _EARLIEST)).any():
        return raw
    used = np.asarray(raw.gains.any(axis=-1 if delays.ndim == 4 else (1, 2, 4)))
    used = used if delays.ndim == 4 else used[:, None]
    first = np.where(early & used, delays, 0).min(axis=tuple(range(1, delays.ndim)), keepdims=True)
    return replace(raw, delays=np.where(used, delays - first, delays)) if first.any() else raw


def _by_names(arrays: Arrays) -> RawPaths:
    members = arrays.file.members
    if arrays.keys.array:
        raise UnknownLayoutError
    if arrays.find("gains"):
        return _own(arrays, "gains", arrays.numbers("delays"), "gains and delays")
    if saved := sorted(name for name in members if re.fullmatch(r"channel_\d+_Coeffs", name)):
        found = arrays.file.several([*saved, *(_delays_of(name, arrays) for name in saved)])
        return _quadriga(arrays, *_joined(found[: len(saved)], found[len(saved) :]))
    if name := arrays.find("coeff"):
        delay = arrays.find("delay", "delays")
        if delay and arrays.values(name).dtype == object:
            return _quadriga(
                arrays, *_joined(*(arrays.values(n).ravel("F") for n in (name, delay)))
            )
        coeff = arrays.tensor("coeff", "[rx, tx, paths, snapshots]", 3, 4)
        return _quadriga(arrays, coeff, arrays.numbers("delay", "delays"))
    if arrays.find("pathGains"):
        return _matlab(arrays)
    if arrays.find("tau") or ("arr_1" in members and len(members["arr_0"].shape) >= 6):
        return _sionna(arrays)
    if (name := arrays.find("channel", "channels")) and arrays.find("delay", "toa"):
        return _deepmimo(arrays, name)
    raise UnknownLayoutError


def _delays_of(coefficients: str, arrays: Arrays) -> str:
    if (name := coefficients.replace("Coeffs", "Delays")) not in arrays.file.members:
        raise refusal(f"it has '{coefficients}', and lacks '{name}'.")
    return name


def _deepmimo(arrays: Arrays, name: str) -> RawPaths:
    """`num_paths` shortens the channel, and not the delays. More values than delays are
    subcarriers."""
    shape, delays = arrays.numbers(name).shape, arrays.numbers("delay", "toa")
    if len(shape) > 3 and delays.ndim == 2 and len(delays) == shape[0]:
        if shape[3] > delays.shape[1]:
            arrays.allow_rows()
            gains = arrays.tensor(name, "[users, rx, tx, subcarriers]", 4, 5)
            return on_subcarriers(
                arrays, gains, "DeepMIMO's frequency response, a row for each user"
            )
        delays = delays[:, : shape[3]]
    return _own(arrays, name, delays, "DeepMIMO's time-domain channel, a row for each user")


def _own(arrays: Arrays, name: str, delays: NDArray, source: str) -> RawPaths:
    arrays.allow_rows()
    axes = "[slots, rx, tx, paths] or [slots, rx, tx, paths, instants]"
    gains = arrays.tensor(name, axes, 4, 5)
    slots, paths = gains.shape[0], gains.shape[3]
    if delays.size == paths and delays.squeeze().ndim <= 1:
        delays = delays.reshape(1, 1, paths)
    elif delays.ndim <= 3 and (delays.shape[0], delays.shape[-1]) == (slots, paths):
        delays = delays.reshape(slots, -1, paths)
    elif paths == 1 and delays.ndim <= 2 and delays.shape[:1] == (slots,):
        delays = delays.reshape(slots, -1, 1)
    elif delays.shape != gains.shape[:4]:
        raise refusal(
            f"the delays must have the shape [paths] = {[paths]}, [slots, paths] = "
            f"{[slots, paths]}, [slots, users, paths] or [slots, rx, tx, paths], not "
            f"{[*delays.shape]}."
        )
    return RawPaths(gains, delays, source, arrays.step_of(gains))


def _sionna(arrays: Arrays) -> RawPaths:
    arrays.allow_rows("receivers", "transmitters", "pairs")
    a, tau = _sionna_tensors(arrays)
    batch, receivers, _, transmitters, _, paths, _ = a.shape
    # With a batch axis, as Sionna's link-level models have it, the several ends are users.
    single = receivers if batch > 1 else transmitters
    rows = arrays.rows or ("receivers" if single == 1 else "transmitters")
    if not arrays.rows and min(receivers, transmitters) > 1:
        raise SettingError(
            "rows",
            f"the file has {receivers} receivers and {transmitters} transmitters, and either may "
            "be the positions. Say 'rows: receivers' (the transmitters are the users of an "
            "uplink), 'transmitters' (the receivers are the users of a downlink), or 'pairs' "
            "(each pair is a row of its own).",
        )

    def by_row(values: NDArray) -> NDArray:
        """[batch, receivers, rx, transmitters, tx, ...] to [rows, all rx, all tx, ...]."""
        _, _, rx, _, tx, *rest = values.shape
        if rows == "receivers":
            return values.reshape(batch * receivers, rx, -1, *rest)
        if rows == "transmitters":
            return np.moveaxis(values, 3, 1).reshape(batch * transmitters, -1, tx, *rest)
        return values.swapaxes(2, 3).reshape(-1, rx, tx, *rest)

    gains = by_row(a)
    if tau.ndim == 6:
        delays = by_row(tau)
    else:
        delays = by_row(tau[:, :, None, :, None]).reshape(len(gains), -1, paths)
    users = {"receivers": transmitters, "transmitters": receivers}.get(rows, 1)
    direction: Direction = "uplink" if rows == "receivers" else "downlink"
    source = f"Sionna{' RT' * (batch == 1)}'s a and tau, with 'rows: {rows}'"
    return RawPaths(gains, delays, source, arrays.step_of(a), direction if users > 1 else None)


def _sionna_tensors(arrays: Arrays) -> tuple[NDArray, NDArray]:
    """Both with a batch axis in front."""
    a, tau = arrays.numbers("a", "arr_0"), arrays.numbers("tau", "arr_1")
    if a.ndim == 7 and len(a) == 2 and not np.iscomplexobj(a):  # Dr.Jit's pair of real tensors.
        a = a[0] + 1j * a[1]
    if a.ndim < 7:
        a = a.reshape(a.shape + (1,) * (6 - a.ndim) * arrays.matlab)
        a, tau = a[None], tau[None]
    if a.ndim != 7 or not (arrays.matlab or np.iscomplexobj(a)):
        raise refusal(
            "'a' must be complex, with the axes [receivers, rx antennas, transmitters, tx "
            f"antennas, paths, instants], not {a.dtype} of the shape {[*a.shape[1:]]}. Save what "
            "paths.cir() returns: paths.a lacks the carrier's phase."
        )
    shapes = (len(a), a.shape[1], a.shape[3], a.shape[5]), a.shape[:6]
    for shape in shapes:
        if tau.shape + (1,) * (len(shape) - tau.ndim) == shape:
            return a, tau.reshape(shape)
    first, second, found = ([*each[len(a) == 1 :]] for each in (*shapes, tau.shape))
    raise refusal(f"'tau' must have the shape {first} or {second}, not {found}.")


def _joined(
    coeffs: Sequence[NDArray] | NDArray, delays: Sequence[NDArray] | NDArray
) -> tuple[NDArray, NDArray]:
    """Join QuaDRiGa's channels along their snapshots. Those with fewer paths are padded."""
    try:
        gains = [each.reshape(each.shape + (1,) * (4 - each.ndim)) for each in coeffs]
        times = [
            np.broadcast_to(own.reshape(each.shape[2 * (own.size < each.size) :]), each.shape)
            for each, own in zip(gains, delays, strict=True)
        ]
        paths = max(each.shape[2] for each in gains)
        first, second = (
            np.concatenate(
                [np.pad(x, [(0, 0), (0, 0), (0, paths - x.shape[2]), (0, 0)]) for x in both], 3
            )
            for both in (gains, times)
        )
    except (ValueError, TypeError, AttributeError):
        raise refusal(
            "each of its channels needs coefficients [rx, tx, paths, snapshots] for the same "
            "antennas, and delays in that shape or as [paths, snapshots]."
        ) from None
    return first, second


def _quadriga(arrays: Arrays, coeff: NDArray, delay: NDArray) -> RawPaths:
    arrays.allow_rows("snapshots")
    paths, snapshots = coeff.shape[2:]
    if delay.shape + (1,) * (4 - delay.ndim) == coeff.shape:
        delays = np.moveaxis(delay.reshape(coeff.shape), 3, 0)
    elif delay.shape in ((paths, snapshots), (paths, 1), (1, paths), (paths,)):
        delays = delay.reshape(paths, -1).T[:, None]
    else:
        raise refusal(
            f"'delay' must have the shape of 'coeff', {[*coeff.shape]}, or [paths, snapshots] = "
            f"{[paths, snapshots]}, not {[*delay.shape]}."
        )
    step = None if arrays.rows else arrays.step()
    times = None if step is None else step * np.arange(snapshots)
    source = "QuaDRiGa's coeff and delay"
    if times is None:
        source += ", a row for each snapshot ('time_step' would join them into moving slots)"
    return RawPaths(np.moveaxis(coeff, 3, 0)[..., None], delays, source, times=times)


def _matlab(arrays: Arrays) -> RawPaths:
    arrays.allow_rows("snapshots")
    gains = arrays.tensor("pathGains", "[snapshots, paths, tx, rx]", 2, 4)
    delays, (snapshots, paths) = arrays.numbers("pathDelays", "delays"), gains.shape[:2]
    if delays.size != paths:
        raise refusal(
            f"'pathGains' is [snapshots, paths, tx, rx] = {[*gains.shape]}, so 'pathDelays' needs "
            f"{paths} values, not {delays.size}. Take them from info(channel).PathDelays."
        )
    source, times = "MATLAB's pathGains", None
    if arrays.rows or snapshots == 1:
        source += ", a row for each snapshot"
    elif arrays.find("sampleTimes"):
        times = arrays.numbers("sampleTimes").ravel()
        if len(times) != snapshots or np.iscomplexobj(times) or not np.isfinite(times).all():
            raise refusal(f"'sampleTimes' must be {snapshots} real times, one for each snapshot.")
        if arrays.time_step:
            raise SettingError("time_step", "the file has its 'sampleTimes'. Leave this key out.")
    elif step := arrays.step():
        times = step * np.arange(snapshots)
    else:
        raise SettingError(
            "time_step",
            f"the file has no 'sampleTimes', so its {snapshots:,} snapshots may be instants or "
            "separate channels. Give the seconds between them here, or say 'rows: snapshots'.",
        )
    ordered = gains.transpose(0, 3, 2, 1)[..., None]
    return RawPaths(ordered, delays.reshape(1, 1, paths), source, times=times)
