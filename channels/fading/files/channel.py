"""The user's own channels, from a file of paths, taps or frequency responses."""

from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from channels.fading.base import Fading, Scene
from channels.fading.files import signs
from channels.fading.files.axes import VALUE_AXES
from channels.fading.files.named import Axis, Reading, RowAxis, SubcarrierOrder
from channels.fading.files.path_file import PathFile
from channels.fading.files.path_view import PathView
from channels.fading.files.source import Source, opened
from channels.fading.files.spectrum_view import SpectrumView
from channels.fading.paths import PULSE_REACH
from channels.fading.response import ChannelResponse
from channels.support.quantities import Hertz, Seconds
from channels.support.seeding import SlotKey
from channels.support.settings import Count, Neutral, SettingError, any_case

Order = Literal["file", "shuffled"]
Empty = Literal["count", "skip"]

_HOW_TO_READ = ("rows", "time_step", "array", "axes", "sample_rate", "subcarrier_order")


class FileChannel(Fading):
    """Paths, taps or frequency responses from a file. Each slot uses another of its rows."""

    kind: str = "file"
    path: str
    """A `.npy`, `.npz`, `.mat` or `.h5` file, relative to the manifest: as Sionna, QuaDRiGa, MATLAB
    or DeepMIMO give it, or with `gains` and `delays`, or any array with `axes`."""
    array: str | None = None
    """With `axes`: the array that holds the channel, if the file has several."""
    axes: tuple[Annotated[Axis, any_case(Axis)], ...] | None = Field(None, min_length=1)
    """The array's axes in their order: any of `rows`, `rx`, `tx` and `symbols`, and one of
    `subcarriers`, `taps` and `paths`. A missing one has the length 1."""
    sample_rate: Hertz | None = Field(None, gt=0)
    """The rate at which `taps` were sampled. By default it is the link's."""
    subcarrier_order: Annotated[SubcarrierOrder, any_case(SubcarrierOrder)] = "rising"
    """Whether the file's subcarriers start at the lowest frequency (`rising`), at the highest
    (`falling`), or at the carrier (`fft`)."""
    first_subcarrier: Count | None = Field(None, ge=0)
    """Where the link's subcarriers start in a file that has more, counted from the lowest."""
    repeat: Annotated[bool, Neutral(False)] = False
    """Whether the rows are used again, with new bits and noise. Rates and intervals are then those
    of this very file, and not of a model behind it."""
    rows: Annotated[RowAxis, any_case(RowAxis)] | None = None
    """What a row is, where the file leaves that open: Sionna RT's `receivers`, `transmitters` or
    `pairs` of them, or MATLAB's `snapshots`, each standing still for a slot."""
    time_step: Seconds | None = Field(None, gt=0)
    """The time between instants or snapshots, if the file does not hold it."""
    history_slots: Count = Field(0, ge=0)
    """The rows at the file's end that are kept for training, and are never measured."""
    order: Annotated[Annotated[Order, any_case(Order)] | None, Neutral("file")] = None
    """`file` uses row n in slot n; `shuffled` reads the rows through a fixed permutation. By
    default a campaign shuffles if the rows show an order and a point may end before the file, and
    each pass through a repeated file has an order of its own."""
    empty: Annotated[Empty, any_case(Empty), Neutral("count")] = "count"
    """Whether rows in which a user has no path are measured (`count`) or left out (`skip`)."""

    _content: PathFile | None = PrivateAttr(None)
    _source: Source | None = PrivateAttr(None)

    @field_validator("path")
    @classmethod
    def _absolute(cls, path: str, info: ValidationInfo) -> str:
        folder = (info.context or {}).get("folder") or "."
        return str((Path(folder) / Path(path).expanduser()).resolve())

    @model_validator(mode="after")
    def _read(self) -> Self:
        """The content stays in the settings, and so reaches workers that cannot see the file."""
        if self._content is None and self._source is None:
            self._check_axes()
            keys = {name: getattr(self, name) for name in _HOW_TO_READ}
            self._source = opened(Reading(Path(self.path), **keys))
            if self._source.content is not None:
                self._take(self._source.content)
        return self

    def _check_axes(self) -> None:
        axes = self.axes or ()
        if len(set(axes)) < len(axes) or len(set(axes) & set(VALUE_AXES)) > 1:
            raise SettingError(
                "axes", "name each axis once, and only one of subcarriers, taps and paths."
            )
        if self.sample_rate and "taps" not in axes:
            raise SettingError("sample_rate", "is that of the axis 'taps', which 'axes' lacks.")

    def for_scene(self, scene: Scene) -> Self:
        if self._source is None or (content := self._source.for_scene(scene)) is self._content:
            return self
        own = self.model_copy()
        own._take(content)
        return own

    def __eq__(self, other: object) -> bool:
        same_keys = isinstance(other, FileChannel) and vars(self) == vars(other)
        return same_keys and type(other) is type(self) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self.path)

    def __getstate__(self) -> dict[Any, Any]:
        """The workers need only the rows for their link."""
        state = super().__getstate__()
        return state | {"__pydantic_private__": state["__pydantic_private__"] | {"_source": None}}

    def _take(self, content: PathFile) -> None:
        self._content = content
        if self._measured_rows < 1:
            slots = len(content.gains)
            raise SettingError(
                "history_slots",
                f"leaves none of the file's {slots:,} slots to measure. Use at most {slots - 1:,}.",
            )
        given = self.first_subcarrier is not None, self.subcarrier_order != "rising"
        if any(given) and not content.has_subcarriers:
            key = "first_subcarrier" if given[0] else "subcarrier_order"
            raise SettingError(key, f"read as {content.source}, the file has no subcarriers.")

    @property
    def content(self) -> PathFile:
        assert self._content is not None
        return self._content

    @property
    def name(self) -> str:
        return Path(self.path).name

    def identity(self) -> dict[str, Any]:
        """The numbers that were read count, and not the keys that said how to read them."""
        kept = {k: v for k, v in super().identity().items() if k not in _HOW_TO_READ}
        if self.repeat and self.order == "file":  # Here it is not what the default does.
            kept["order"] = "file"
        return kept | {"path": f"sha256:{self.content.digest}"}

    @property
    def timing_offset(self) -> int:
        return PULSE_REACH

    @property
    def moves(self) -> bool:
        return self.content.gains.shape[-1] > 1

    @property
    def continues(self) -> bool:
        return True  # `check` sees to it that a row lasts long enough.

    @property
    def reads_file(self) -> bool:
        return True

    @property
    def only_on_grid(self) -> bool:
        return self.content.has_subcarriers

    @property
    def _measured_rows(self) -> int:
        return len(self.content.gains) - self.history_slots

    @property
    def available_slots(self) -> int | None:
        return None if self.repeat else self._measured_rows

    def _view(self, scene: Scene) -> PathView | SpectrumView:
        if self.content.has_subcarriers:
            return SpectrumView(self.content, scene, self.first_subcarrier)
        return PathView(self.content, scene)

    def check_history(self) -> None:
        if not (self.history_slots or self.repeat):
            raise SettingError(
                "history_slots",
                "learning ahead needs slots that are never measured. Set some of the file's "
                f"{self._measured_rows:,} aside, such as "
                f"'history_slots: {max(1, self._measured_rows // 5)}'.",
            )

    def taps(self, scene: Scene) -> int:
        return self._view(scene).taps

    def whole_sample_span(self, scene: Scene) -> int | None:
        return self._view(scene).whole_sample_span

    def delay_profile(self, scene: Scene) -> NDArray[np.float64]:
        return self._view(scene).delay_profile(self.normalize == "slot")

    def check(self, scene: Scene) -> None:
        self._check_arrays(scene)
        (view := self._view(scene)).check()
        if self.normalize == "slot" and self.empty == "count" and view.empty.any():
            raise SettingError(
                "normalize",
                f"a user has no signal in slot {view.empty.argmax()} of the file, which cannot "
                "be scaled to unit power. Leave it out with 'empty: skip', or use 'ensemble'.",
            )
        if not len(self._rows(scene, history=False)) or view.empty.all():
            raise SettingError(
                "empty", "no row is left to measure: check the users, or set less history aside."
            )
        if self.history_slots and not len(self._rows(scene, history=True)):
            raise SettingError("history_slots", "these last rows are all empty. Set more aside.")
        if self.normalize == "ensemble":  # Computed here, it travels to the workers with the file.
            self._mean_gain(scene)

    def _check_arrays(self, scene: Scene) -> None:
        content = self.content
        slots, rx, tx, paths, _ = content.gains.shape
        if (rx, tx) != (scene.rx, scene.tx):
            last = "subcarriers" if content.has_subcarriers else "paths"
            raise SettingError(
                "path",
                f"read as {content.source}, the file has [slots, rx, tx, {last}] = "
                f"{[slots, rx, tx, paths]}, and the link has "
                f"{scene.rx} receive and {scene.tx} transmit antennas in all. Give the file the "
                f"shape {[slots, scene.rx, scene.tx, paths]}, or the link rx {rx} and tx {tx}."
                + " Or check the order of 'axes'."
                * bool(self.axes),
            )
        if scene.antennas.users > 1 and content.direction not in (None, scene.direction):
            raise SettingError(
                "rows",
                f"read as {content.source}, the file's users are those of the {content.direction}. "
                f"Set the link's 'direction: {content.direction}', or take the other side as rows.",
            )

    def warnings(self) -> list[str]:
        content, found = self.content, []
        if content.repeats and not self.repeat:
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

    def warnings_on(self, scene: Scene) -> list[str]:
        """Name the signs that the file is not read as it was meant, or does not suit `scene`."""
        sign = self._view(scene).sign_of_misreading() or signs.of_motion(self.content)
        found = [f"{self.name} {sign}"] if sign else []
        if self.content.sparse and scene.span != (0, 0):
            found.append(
                f"the snapshots of {self.name} lie more than a slot apart, so the channel stands "
                "still through retransmissions and sequences. Record more densely to let it move"
            )
        if self.empty == "count" and (empty := self.empty_rows(scene)):
            found.append(
                f"in {empty:,} of the {len(self.content.gains):,} rows of {self.name} a "
                "user has no path. Half of its bits are wrong there at any SNR, which makes an "
                "error floor. 'empty: skip' leaves these empty rows out"
            )
        return found

    def describe(self, scene: Scene) -> str:
        """Say what was understood of the file, for `campaign check`."""
        content, users = self.content, scene.antennas.users
        rows, rx, tx, *_ = content.gains.shape
        facts = {
            "read as": content.source + ", in pieces" * (not isinstance(content.gains, np.ndarray)),
            "rows": f"{rows:,}, of which {self.empty_rows(scene):,} are empty and "
            f"{len(self._rows(scene, history=False)):,} can be measured"
            + ", again and again"
            * self.repeat,
            "arrays": f"{tx} transmit and {rx} receive antennas" + f", {users} users" * (users > 1),
        } | self._view(scene).facts()
        return "\n".join([self.name, *(f"  {name:<14}{text}" for name, text in facts.items())])

    def empty_rows(self, scene: Scene) -> int:
        """Count the rows in which some user has no path."""
        return int(self._view(scene).empty.sum())

    def slots_in(self, scene: Scene) -> int | None:
        return None if self.repeat else len(self._rows(scene, history=False))

    def _rows(self, scene: Scene, history: bool) -> NDArray[np.intp]:
        """History is the file's end whatever the order, so a model trained on it has seen no
        measured row. A repeated file without such an end serves both."""
        border, rows = self._measured_rows, len(self.content.gains)
        shared = self.repeat and not self.history_slots
        part = range(border, rows) if history and not shared else range(border)
        skip, shuffle = self.empty == "skip", self.order == "shuffled"
        key = "rows", part, shuffle, skip and self._use(scene)
        if key not in self.content.memo:
            table = np.array(part, np.intp)
            table = table[~self._view(scene).empty[table]] if skip else table
            self.content.memo[key] = (
                np.random.default_rng(0).permutation(table) if shuffle else table
            )
        return self.content.memo[key]

    def _use(self, scene: Scene) -> tuple[object, ...]:
        """All of a link that the file's rows and their gains depend on."""
        sampling = scene.sample_rate, scene.samples, scene.band, scene.span, scene.waveform.shape
        return *sampling, scene.antennas.users, scene.direction, self.first_subcarrier

    def history_rows(self, scene: Scene) -> int:
        """Count the rows that history slots take in turn."""
        return len(self._rows(scene, history=True))

    def row(self, scene: Scene, key: SlotKey) -> int:
        """Return the row of the file that the slot `key` uses, counted from 0."""
        rows = self._rows(scene, key.history)
        turn, place = divmod(key.index, max(len(rows), 1))
        if key.history:
            self.check_history()
        elif not self.repeat and turn:
            raise IndexError(f"slot {key.index} is beyond the file's {len(rows)} to measure")
        elif self.repeat and self.order != "file":
            place = _permutation(key.seed, turn, len(rows))[place]
        return int(rows[place])

    def _mean_gain(self, scene: Scene) -> float:
        if (key := ("gain", self.empty, self._use(scene))) not in self.content.memo:
            view = self._view(scene)
            gains = view.gains[~view.empty] if self.empty == "skip" else view.gains
            self.content.memo[key] = float(np.mean(gains))
        return self.content.memo[key]

    def draw_ensemble(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        response = self._view(scene).response(self.row(scene, key))
        if self.normalize == "slot":
            return response
        return response.scaled(self._mean_gain(scene) ** -0.5)


@lru_cache(maxsize=8)
def _permutation(seed: int, turn: int, rows: int) -> NDArray[np.int64]:
    """Each pass through a repeated file has an order of its own, so a part of one is a fair
    sample."""
    return SlotKey(seed, turn).generator("rows").permutation(rows)
