"""Recognizes which tool saved a channel file, and brings its axes into one order."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from channels.antennas import Direction
from channels.fading.files.arrays import refusal
from channels.support.settings import SettingError

RowAxis = Literal["receivers", "transmitters", "pairs", "snapshots"]


@dataclass(frozen=True, eq=False)
class RawPaths:
    """A file's paths, with the padding and the scale that its tool gave them."""

    gains: NDArray
    """[rows, rx, tx, paths, instants]"""
    delays: NDArray
    """[rows or 1, users or 1, paths], or for each pair of antennas [rows, rx, tx, paths]."""
    source: str
    """The layout, and what a row is, in words."""
    time_step: float = 0.0
    direction: Direction | None = None
    """The direction that the users' side of the file implies, if it has several."""
    times: NDArray | None = None
    """[rows], in seconds, if the rows are snapshots of one recording, yet to be cut into slots."""


@dataclass(frozen=True)
class Arrays:
    """A file's arrays, and the manifest's keys that say how to read them."""

    named: Mapping[str, NDArray]
    matlab: bool
    rows: RowAxis | None
    time_step: float | None

    def find(self, *names: str) -> str | None:
        """Return the array with the first of `names` that occurs, in any case and any struct."""
        for name in names:
            found = [key for key in self.named if _plain(key) == _plain(name)]
            if name in found or len(found) == 1:
                return name if name in found else found[0]
            if found:
                raise refusal(f"it has several arrays '{name}': {', '.join(found)}. Save only one.")
        return None

    def numbers(self, *names: str) -> NDArray:
        if (name := self.find(*names)) is None:
            raise refusal(f"the file needs an array '{names[0]}'. It has: {self.listed}.")
        values = np.asarray(self.named[name])
        if values.dtype.kind not in "cfiu" or not values.size:
            raise refusal(f"'{name}' must be an array of numbers, and not empty.")
        return values

    def tensor(self, name: str, axes: str, least: int, most: int) -> NDArray:
        """Return an array with `most` axes. MATLAB drops the last ones where their length is 1."""
        values = self.numbers(name)
        if not (2 if self.matlab else least) <= values.ndim <= most:
            raise refusal(f"'{name}' must have the axes {axes}, not the shape {[*values.shape]}.")
        return values.reshape(values.shape + (1,) * (most - values.ndim))

    @property
    def listed(self) -> str:
        return ", ".join(self.named) or "none"

    def allow_rows(self, *allowed: RowAxis) -> None:
        if self.rows not in (None, *allowed):
            remedy = f"Use {' or '.join(allowed)}" if allowed else "Leave this key out"
            raise SettingError("rows", f"'{self.rows}' is no axis of this file. {remedy}.")

    def step(self) -> float | None:
        """Return the seconds between instants, as the file or the manifest gives them."""
        if (name := self.find("time_step", "sampling_frequency")) is None:
            return self.time_step
        value = self.numbers(name)
        if value.size != 1 or np.iscomplexobj(value) or not 0 < value.item() < np.inf:
            raise refusal(f"'{name}' must be one positive number.")
        step = float(value.item()) if _plain(name) == "timestep" else 1 / float(value.item())
        if self.time_step and not np.isclose(step, self.time_step, rtol=1e-4, atol=0):
            raise SettingError("time_step", f"the file says {step:g} s. Leave this key out.")
        return step

    def step_of(self, gains: NDArray) -> float:
        """Return the time step that the last axis of `gains` needs: 0 for a single instant."""
        if gains.shape[-1] == 1:
            if self.time_step:
                raise SettingError("time_step", "each row has one instant. Leave this key out.")
            return 0.0
        if (step := self.step()) is None:
            raise SettingError(
                "time_step",
                f"each row has {gains.shape[-1]} instants, and the file has no 'time_step'. Give "
                "the seconds between them here; in Sionna that is 1 / sampling_frequency.",
            )
        return step


def _plain(name: str) -> str:
    return name.rpartition(".")[2].replace("_", "").lower()


def raw_paths(arrays: Arrays) -> RawPaths:
    """Read the layout that the names of the arrays show."""
    if arrays.find("gains"):
        return _own(arrays, "gains", "delays", "gains and delays")
    if arrays.find("coeff"):
        return _quadriga(arrays)
    if arrays.find("pathGains"):
        return _matlab(arrays)
    if arrays.find("a", "tau") or np.ndim(arrays.named.get("arr_0", 0)) >= 6:
        return _sionna(arrays)
    if (name := arrays.find("channel", "channels")) and (delay := arrays.find("delay", "toa")):
        return _own(arrays, name, delay, "DeepMIMO's time-domain channel, a row for each user")
    raise refusal(
        f"the file needs an array 'gains'. It has: {arrays.listed}. Also read are Sionna RT's 'a' "
        "and 'tau', QuaDRiGa's 'coeff' and 'delay', MATLAB's 'pathGains' and 'pathDelays', and "
        "DeepMIMO's 'channel' and 'delay'. Of a MATLAB object, save these properties themselves."
    )


def _own(arrays: Arrays, name: str, delay_name: str, source: str) -> RawPaths:
    arrays.allow_rows()
    axes = "[slots, rx, tx, paths] or [slots, rx, tx, paths, instants]"
    gains, delays = arrays.tensor(name, axes, 4, 5), arrays.numbers(delay_name)
    slots, paths = gains.shape[0], gains.shape[3]
    if delays.size == paths and delays.squeeze().ndim <= 1:
        delays = delays.reshape(1, 1, paths)
    elif delays.ndim <= 3 and (delays.shape[0], delays.shape[-1]) == (slots, paths):
        delays = delays.reshape(slots, -1, paths)
    elif paths == 1 and delays.ndim <= 2 and delays.shape[:1] == (slots,):
        delays = delays.reshape(slots, -1, 1)
    elif delays.shape != gains.shape[:4]:
        raise refusal(
            f"'{delay_name}' must have the shape [paths] = {[paths]}, [slots, paths] = "
            f"{[slots, paths]}, [slots, users, paths] or [slots, rx, tx, paths], not "
            f"{[*delays.shape]}." + " Set DeepMIMO's 'freq_domain' to False." * (name != "gains")
        )
    return RawPaths(gains, delays, source, arrays.step_of(gains))


def _sionna(arrays: Arrays) -> RawPaths:
    arrays.allow_rows("receivers", "transmitters", "pairs")
    a, tau = _sionna_tensors(arrays)
    receivers, _, transmitters, _, paths, _ = a.shape
    rows = arrays.rows or ("receivers" if transmitters == 1 else "transmitters")
    if not arrays.rows and min(receivers, transmitters) > 1:
        raise SettingError(
            "rows",
            f"the file has {receivers} receivers and {transmitters} transmitters, and either may "
            "be the positions. Say 'rows: receivers' (the transmitters are the users of an "
            "uplink), 'transmitters' (the receivers are the users of a downlink), or 'pairs' "
            "(each pair is a row of its own).",
        )

    def by_row(values: NDArray) -> NDArray:
        """[receivers, rx, transmitters, tx, ...] to [rows, all rx, all tx, ...]."""
        _, rx, _, tx, *rest = values.shape
        if rows == "receivers":
            return values.reshape(receivers, rx, -1, *rest)
        if rows == "transmitters":
            return np.moveaxis(values, 2, 0).reshape(transmitters, -1, tx, *rest)
        return values.swapaxes(1, 2).reshape(-1, rx, tx, *rest)

    gains = by_row(a)
    if tau.ndim == 5:
        delays = by_row(tau)
    else:
        delays = by_row(tau[:, None, :, None]).reshape(len(gains), -1, paths)
    users = {"receivers": transmitters, "transmitters": receivers}.get(rows, 1)
    direction: Direction = "uplink" if rows == "receivers" else "downlink"
    source = f"Sionna RT's a and tau, with 'rows: {rows}'"
    return RawPaths(gains, delays, source, arrays.step_of(a), direction if users > 1 else None)


def _sionna_tensors(arrays: Arrays) -> tuple[NDArray, NDArray]:
    a, tau = arrays.numbers("a", "arr_0"), arrays.numbers("tau", "arr_1")
    if a.ndim == 7 and len(a) == 2 and not np.iscomplexobj(a):  # Dr.Jit's pair of real tensors.
        a = a[0] + 1j * a[1]
    elif a.ndim == 7 and len(a) == len(tau) == 1:  # Before release 1.0 there was a batch axis.
        a, tau = a[0], tau[0]
    if arrays.matlab:
        a = a.reshape(a.shape + (1,) * (6 - a.ndim))
    if a.ndim != 6 or not (arrays.matlab or np.iscomplexobj(a)):
        raise refusal(
            "'a' must be complex, with the axes [receivers, rx antennas, transmitters, tx "
            f"antennas, paths, instants], not {a.dtype} of the shape {[*a.shape]}. Save what "
            "paths.cir() returns: paths.a lacks the carrier's phase."
        )
    shapes = (a.shape[0], a.shape[2], a.shape[4]), a.shape[:5]
    for shape in shapes:
        if tau.shape + (1,) * (len(shape) - tau.ndim) == shape:
            return a, tau.reshape(shape)
    raise refusal(
        f"'tau' must have the shape {[*shapes[0]]} or {[*shapes[1]]}, not {[*tau.shape]}."
    )


def _quadriga(arrays: Arrays) -> RawPaths:
    arrays.allow_rows("snapshots")
    coeff = arrays.tensor("coeff", "[rx, tx, paths, snapshots]", 3, 4)
    delay, (paths, snapshots) = arrays.numbers("delay", "delays"), coeff.shape[2:]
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
