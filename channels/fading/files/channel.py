"""The user's own channels, from a file of path gains and delays."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from channels.antennas import Direction
from channels.fading.base import Fading, Scene
from channels.fading.files import rows as file_rows
from channels.fading.files.layouts import RowAxis
from channels.fading.files.path_file import PathFile, Recording, read_path_file, remembered
from channels.fading.paths import (
    MAX_TAPS,
    PULSE_REACH,
)
from channels.fading.response import ChannelResponse
from channels.support.quantities import Seconds
from channels.support.seeding import SlotKey
from channels.support.settings import Count, Neutral, SettingError, any_case

Order = Literal["file", "shuffled"]
Empty = Literal["count", "skip"]


class FileChannel(Fading):
    """Path gains and delays from a file. Each slot uses another row, so none is counted twice."""

    kind: str = "file"
    path: str
    """A `.npz` or `.mat` file, relative to the manifest: as Sionna RT, QuaDRiGa, MATLAB or DeepMIMO
    give it, or with `gains` [slots, rx, tx, paths] and `delays` in seconds."""
    rows: Annotated[RowAxis, any_case(RowAxis)] | None = None
    """What a row is, where the file leaves that open: Sionna RT's `receivers`, `transmitters` or
    `pairs` of them, or MATLAB's `snapshots`, each standing still for a slot."""
    time_step: Seconds | None = Field(None, gt=0)
    """The time between instants or snapshots, if the file does not hold it."""
    history_slots: Count = Field(0, ge=0)
    """The rows at the file's end that are kept for training, and are never measured."""
    order: Annotated[Annotated[Order, any_case(Order)] | None, Neutral("file")] = None
    """`file` uses row n in slot n; `shuffled` reads the rows through a fixed permutation. By
    default a campaign shuffles if the rows show an order and a point may end before the file."""
    empty: Annotated[Empty, any_case(Empty), Neutral("count")] = "count"
    """Whether rows in which a user has no path are measured (`count`) or left out (`skip`)."""

    _content: PathFile | None = PrivateAttr(None)
    _recording: Recording | None = PrivateAttr(None)

    @field_validator("path")
    @classmethod
    def _absolute(cls, path: str, info: ValidationInfo) -> str:
        folder = (info.context or {}).get("folder") or "."
        return str((Path(folder) / Path(path).expanduser()).resolve())

    @model_validator(mode="after")
    def _read(self) -> Self:
        """The content stays in the settings, and so reaches workers that cannot see the file."""
        found = self._content or read_path_file(Path(self.path), self.rows, self.time_step)
        if isinstance(found, Recording):
            self._recording = found
        else:
            self._take(found)
        return self

    def for_scene(self, scene: Scene) -> Self:
        if self._recording is None:
            return self
        cut = self.model_copy()
        cut._take(self._recording.cut((scene.samples - 1) / scene.sample_rate))
        return cut

    def __getstate__(self) -> dict[Any, Any]:
        """The workers need only the rows that were cut from a recording."""
        state = super().__getstate__()
        return state | {
            "__pydantic_private__": state["__pydantic_private__"] | {"_recording": None}
        }

    def _take(self, content: PathFile) -> None:
        self._content = content
        if self.available_slots < 1:
            slots = len(self.content.gains)
            raise SettingError(
                "history_slots",
                f"leaves none of the file's {slots:,} slots to measure. Use at most {slots - 1:,}.",
            )

    @property
    def content(self) -> PathFile:
        assert self._content is not None
        return self._content

    @property
    def name(self) -> str:
        return Path(self.path).name

    def identity(self) -> dict[str, Any]:
        """The numbers that were read count, and not the keys that said how to read them."""
        kept = {k: v for k, v in super().identity().items() if k not in ("rows", "time_step")}
        return kept | {"path": f"sha256:{self.content.digest}"}

    @property
    def timing_offset(self) -> int:
        return PULSE_REACH

    @property
    def moves(self) -> bool:
        return self.content.gains.shape[-1] > 1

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
        return file_rows.taps(self.content, scene)

    def whole_sample_span(self, scene: Scene) -> int | None:
        return file_rows.whole_sample_span(self.content, scene)

    def delay_profile(self, scene: Scene) -> NDArray[np.float64]:
        return file_rows.delay_profile(self.content, scene, self.normalize == "slot")

    def check(self, scene: Scene) -> None:
        self._check_arrays(scene)
        content, users, instants = self.content, scene.antennas.users, self.content.gains.shape[-1]
        if 1 < instants < (needed := file_rows.instants_needed(content.time_step, scene)):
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
        paths_of = file_rows.user_paths(content, users, scene.direction)
        if (unplaced := (content.negative & (paths_of.powers > 0)).any(axis=(1, 2))).any():
            raise SettingError(
                "path",
                f"a delay is negative or NaN for a path with a gain, in row {unplaced.argmax()}.",
            )
        if self.normalize == "slot" and self.empty == "count" and paths_of.empty.any():
            raise SettingError(
                "normalize",
                f"a user has no signal in slot {paths_of.empty.argmax()} of the file, which cannot "
                "be scaled to unit power. Leave it out with 'empty: skip', or use 'ensemble'.",
            )
        if self.slots_in(scene) < 1:
            raise SettingError(
                "empty", "no row is left to measure: check the users, or set less history aside."
            )
        if self.history_slots and not len(self._rows(scene, history=True)):
            raise SettingError("history_slots", "these last rows are all empty. Set more aside.")
        if self.normalize == "ensemble":  # Computed here, it travels to the workers with the file.
            _mean_gain(content, scene, self.empty == "skip")

    def _check_arrays(self, scene: Scene) -> None:
        content, users = self.content, scene.antennas.users
        slots, rx, tx, paths, _ = content.gains.shape
        if (rx, tx) != (scene.rx, scene.tx):
            raise SettingError(
                "path",
                f"read as {content.source}, the file has [slots, rx, tx, paths] = "
                f"{[slots, rx, tx, paths]}, and the link has "
                f"{scene.rx} receive and {scene.tx} transmit antennas in all. Give the file the "
                f"shape {[slots, scene.rx, scene.tx, paths]}, or the link rx {rx} and tx {tx}.",
            )
        if content.delays.shape[1] not in (1, users):
            raise SettingError(
                "path",
                f"the delays are for {content.delays.shape[1]} users, and the link has {users}. "
                f"Give them the shape {[slots, users, paths]} or {[slots, paths]}.",
            )
        if users > 1 and content.direction not in (None, scene.direction):
            raise SettingError(
                "rows",
                f"read as {content.source}, the file's users are those of the {content.direction}. "
                f"Set the link's 'direction: {content.direction}', or take the other side as rows.",
            )

    def warnings(self) -> list[str]:
        content, found = self.content, []
        if content.repeats:
            found.append(
                f"{content.repeats:,} of the channel file's slots repeat an earlier one: the "
                "intervals take them for independent channels"
            )
        if content.likeness > max(0.2, 3 / len(content.gains) ** 0.5) or content.likeness > 0.7:
            found.append(
                f"the slots of {self.name} are cut from one recording, and neighbours are alike "
                f"(correlation {content.likeness:.2f}). Rates and intervals hold for this "
                "recording, and not for the model behind it: for that, record each slot anew"
            )
        return found

    def describe(self, scene: Scene) -> str:
        """Say what was understood of the file, for `campaign check`."""
        content, users = self.content, scene.antennas.users
        rows, rx, tx, paths, instants = content.gains.shape
        spreads = file_rows.delay_spreads(content, scene) * 1e9
        latest = file_rows.user_paths(content, users, scene.direction).max_delay * 1e9
        facts = {
            "read as": content.source,
            "rows": f"{rows:,}, of which {self.empty_rows(scene):,} are empty and "
            f"{self.slots_in(scene):,} can be measured",
            "arrays": f"{tx} transmit and {rx} receive antennas" + f", {users} users" * (users > 1),
            "paths": f"up to {paths}, the last after {latest:,.0f} ns"
            + ", with delays for each antenna" * (content.antenna_delays is not None),
            "delay spread": f"{np.median(spreads):,.1f} ns RMS in the median row, and at most "
            f"{spreads.max():,.1f} ns"
            if spreads.size
            else "none",
            "in a slot": f"{instants:,} instants, {content.time_step * 1e6:.4g} µs apart"
            if self.moves
            else "the channel stands still",
        }
        return "\n".join([self.name, *(f"  {name:<14}{text}" for name, text in facts.items())])

    def empty_rows(self, scene: Scene) -> int:
        """Count the rows in which some user has no path."""
        paths = file_rows.user_paths(self.content, scene.antennas.users, scene.direction)
        return int(paths.empty.sum())

    def slots_in(self, scene: Scene) -> int:
        return len(self._rows(scene, history=False))

    def _rows(self, scene: Scene, history: bool) -> NDArray[np.intp]:
        """History is the file's end whatever the order, so a model trained on it has seen no
        measured row."""
        border, rows = self.available_slots, len(self.content.gains)
        part = range(border, rows) if history else range(border)
        choices = self.empty == "skip", self.order == "shuffled"
        return _row_table(self.content, part, scene.antennas.users, scene.direction, *choices)

    def history_rows(self, scene: Scene) -> int:
        """Count the rows that history slots take in turn."""
        return len(self._rows(scene, history=True))

    def row(self, scene: Scene, key: SlotKey) -> int:
        """Return the row of the file that the slot `key` uses, counted from 0."""
        rows = self._rows(scene, key.history)
        if key.history:
            self.check_history()
            return int(rows[key.index % len(rows)])
        if key.index >= len(rows):
            raise IndexError(f"slot {key.index} is beyond the file's {len(rows)} to measure")
        return int(rows[key.index])

    def draw_ensemble(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        response = file_rows.response(self.content, self.row(scene, key), scene)
        if self.normalize == "slot":
            return response
        return response.scaled(_mean_gain(self.content, scene, self.empty == "skip") ** -0.5)


@remembered
def _row_table(
    content: PathFile, part: range, users: int, direction: Direction, skip: bool, shuffle: bool
) -> NDArray[np.intp]:
    """The rows of `part` in the order of use."""
    rows = np.array(part, np.intp)
    if skip:
        rows = rows[~file_rows.user_paths(content, users, direction).empty[rows]]
    return np.random.default_rng(0).permutation(rows) if shuffle else rows


@remembered
def _mean_gain(content: PathFile, scene: Scene, skip: bool) -> float:
    every = range(len(content.gains))
    rows = _row_table(content, every, scene.antennas.users, scene.direction, skip, False)
    return float(np.mean(file_rows.row_gains(content, scene)[rows]))
