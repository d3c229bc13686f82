"""The user's own channels, from a file of path gains and delays."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from channels.fading.base import Fading, Scene
from channels.fading.path_file import PathFile, read_path_file
from channels.fading.paths import (
    MAX_TAPS,
    PULSE_REACH,
    Instants,
    pulses,
    response_of_paths,
    tap_count,
)
from channels.fading.response import ChannelResponse, time_basis
from channels.seeding import SlotKey
from channels.settings import Count, SettingError

_MAX_TERMS = 128


class FileChannel(Fading):
    """Path gains and delays from a file. Slot n uses realization n, so none is counted twice."""

    kind: str = "file"
    path: str
    """A `.npz` or `.mat` file, relative to the manifest, with `gains` [slots, rx, tx, paths] and
    `delays` in seconds; with a fifth axis of instants in `gains`, also their `time_step`."""
    history_slots: Count = Field(0, ge=0)
    """Realizations at the file's end that are never measured, and serve whatever learns ahead."""

    _content: PathFile | None = PrivateAttr(None)

    @field_validator("path")
    @classmethod
    def _absolute(cls, path: str, info: ValidationInfo) -> str:
        folder = (info.context or {}).get("folder") or "."
        return str((Path(folder) / Path(path).expanduser()).resolve())

    @model_validator(mode="after")
    def _read(self) -> Self:
        """The content stays in the settings, and so reaches workers that cannot see the file."""
        self._content = self._content or read_path_file(Path(self.path))
        if self.available_slots < 1:
            slots = len(self.content.gains)
            raise SettingError(
                "history_slots",
                f"leaves none of the file's {slots:,} slots to measure. Use at most {slots - 1:,}.",
            )
        return self

    @property
    def content(self) -> PathFile:
        assert self._content is not None
        return self._content

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"path": f"sha256:{self.content.digest}"}

    @property
    def timing_offset(self) -> int:
        return PULSE_REACH

    @property
    def available_slots(self) -> int:
        return len(self.content.gains) - self.history_slots

    def check_history(self) -> None:
        if not self.history_slots:
            raise SettingError(
                "history_slots",
                "learning ahead needs slots that are never measured. Set some of the file's "
                f"{self.available_slots:,} aside, such as "
                f"'history_slots: {max(1, self.available_slots // 5)}'.",
            )

    def taps(self, scene: Scene) -> int:
        return tap_count(self.content.max_delay, scene.sample_rate)

    def delay_profile(self, scene: Scene) -> NDArray[np.float64]:
        gains, delays = self.content.gains[:64, ..., 0], self.content.delays[:64, 0]
        shapes = pulses(delays, scene.sample_rate, self.taps(scene)) ** 2
        profile = np.einsum("sp,spl->l", (np.abs(gains) ** 2).mean(axis=(1, 2)), shapes)
        return profile / max(profile.sum(), 1e-300)

    def check(self, scene: Scene) -> None:
        content, users = self.content, scene.antennas.users
        slots, rx, tx, paths, instants = content.gains.shape
        if (rx, tx) != (scene.rx, scene.tx):
            raise SettingError(
                "path",
                f"'gains' is [slots, rx, tx, paths] = {[slots, rx, tx, paths]}, and the link has "
                f"{scene.rx} receive and {scene.tx} transmit antennas in all. Give the file the "
                f"shape {[slots, scene.rx, scene.tx, paths]}, or the link rx {rx} and tx {tx}.",
            )
        if content.delays.shape[1] not in (1, users):
            raise SettingError(
                "path",
                f"'delays' is for {content.delays.shape[1]} users, and the link has {users}. Give "
                f"it the shape {[slots, users, paths]} or {[slots, paths]}.",
            )
        if 1 < instants < (needed := _instants_needed(content.time_step, scene)):
            raise SettingError(
                "path",
                f"{instants} instants, {content.time_step:g} s apart, end before the slot does. "
                f"It needs {needed}, or a single one for a channel that stands still.",
            )
        if self.taps(scene) > MAX_TAPS:
            raise SettingError(
                "path",
                f"the delays reach {content.max_delay:g} s, which is {self.taps(scene):,} samples, "
                f"and the limit is {MAX_TAPS:,}. Are they in seconds?",
            )
        silent = ~_by_user(np.count_nonzero(content.gains, axis=(3, 4)), scene).any(axis=(2, 3))
        if self.normalize == "slot" and silent.any():
            raise SettingError(
                "normalize",
                f"a user has no signal in slot {np.argwhere(silent)[0, 0]} of the file, which "
                "cannot be scaled to unit power. Remove that slot, or use 'ensemble'.",
            )

    def warnings(self) -> list[str]:
        if not self.content.repeats:
            return []
        return [
            f"{self.content.repeats:,} of the channel file's slots repeat an earlier one: the "
            "intervals take them for independent channels"
        ]

    def draw_ensemble(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        row = key.index
        if key.history:
            self.check_history()
            row = self.available_slots + key.index % self.history_slots
        elif row >= self.available_slots:
            raise IndexError(f"slot {row} is beyond the file's {self.available_slots} to measure")
        response = _response(self.content, row, scene)
        if self.normalize == "slot":
            return response
        return response.scaled(_mean_gain(self.content, scene) ** -0.5)


def _by_user(values: NDArray, scene: Scene) -> NDArray:
    """[slots, all rx, all tx, ...] to [slots, users, rx, tx, ...]."""
    axis = 2 if scene.direction == "uplink" else 1
    return np.stack(np.split(values, scene.antennas.users, axis=axis), axis=1)


def _response(content: PathFile, row: int, scene: Scene) -> ChannelResponse:
    moving = content.gains.shape[-1] > 1
    instants = _instants(content.time_step if moving else None, scene)
    gains = _by_user(content.gains[row : row + 1, ..., : instants.count], scene)[0]
    taps = tap_count(content.max_delay, scene.sample_rate)
    return response_of_paths(gains, content.delays[row], instants, scene, taps).trimmed()


@lru_cache(maxsize=8)
def _mean_gain(content: PathFile, scene: Scene) -> float:
    rows = range(len(content.gains))
    return float(np.mean([_response(content, row, scene).gains.mean() for row in rows]))


def _instants_needed(time_step: float, scene: Scene) -> int:
    return math.ceil((scene.samples - 1) / scene.sample_rate / time_step - 1e-6) + 1


@lru_cache(maxsize=16)
def _instants(time_step: float | None, scene: Scene) -> Instants:
    """Fits the slot's polynomial to a spline through the file's instants, or where those are
    dense to the instants themselves."""
    from scipy.interpolate import make_interp_spline

    count = 1 if time_step is None else _instants_needed(time_step, scene)
    if time_step is None or count == 1:
        return Instants(1, 1.0, np.ones((1, 1), np.complex64))
    known = np.arange(count) * time_step * scene.sample_rate
    terms = min(count, _MAX_TERMS, scene.samples)
    if count > terms**2 // 24 + terms:
        fit = np.linalg.pinv(time_basis(known, terms, scene.samples), rcond=1e-6).T
    else:
        nodes, weights = np.polynomial.legendre.leggauss(2 * terms)
        nodes = (nodes + 1) * (scene.samples - 1) / 2
        spline = make_interp_spline(known, np.eye(count), k=min(5, count - 1))
        fit = (spline(nodes).T * weights / 2) @ time_basis(nodes, terms, scene.samples)
    return Instants(count, 1 / time_step, fit.astype(np.complex64))
