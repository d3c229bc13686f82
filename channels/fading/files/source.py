"""Opens a channel file once for all links, and gives each the rows that suit its slots."""

from dataclasses import replace
from weakref import WeakValueDictionary

from channels.fading.base import Scene
from channels.fading.files import recording
from channels.fading.files.arrays import SUFFIXES, ArrayFile, free_memory, refusal, require_room
from channels.fading.files.axes import VALUE_AXES, proposal
from channels.fading.files.layouts import UnknownLayoutError, raw_paths
from channels.fading.files.named import LARGE, Arrays, LargeArrayError, RawPaths, Reading
from channels.fading.files.path_file import AntennaDelaysError, PathFile, checked
from channels.fading.files.pieces import Pieces
from channels.support.file_hashes import content_digest, signature
from channels.support.settings import SettingError

_BYTES_A_PATH = 64
"""What planning keeps in memory for each path of each row, such as its delay and its power."""


class Source:
    """A file as its keys say to read it. `content` is None where the rows depend on the link."""

    def __init__(self, reading: Reading) -> None:
        self._reading, self._recording = reading, None
        self._for_links: dict[object, PathFile] = {}
        self.content: PathFile | None = None
        axes = set(reading.axes or ["paths"])
        self._at_link_rate = not (reading.sample_rate or axes & set(VALUE_AXES) - {"taps"})
        try:
            raw = None if self._at_link_rate else _read(reading)
        except UnknownLayoutError:
            raw = None
        if isinstance(raw, RawPaths):
            self._recording = raw
        else:
            self.content = raw

    def for_scene(self, scene: Scene) -> PathFile:
        """Return the rows for the slots of `scene`, or raise `SettingError`."""
        if self.content is not None:
            return self.content
        if self._recording is None and not self._at_link_rate:
            raise proposal(Arrays(ArrayFile(self._reading.path), self._reading), scene)
        durations = (scene.samples - 1) / scene.sample_rate, scene.span[1] - scene.span[0]
        if (key := scene.sample_rate if self._at_link_rate else durations) not in self._for_links:
            if self._recording is None:
                content = _read(replace(self._reading, sample_rate=scene.sample_rate))
                assert isinstance(content, PathFile)
            else:
                content = checked(recording.cut(self._recording, *durations))
                likeness = recording.likeness(content.gains[:])
                content = replace(content, likeness=likeness, sparse=not content.time_step)
            self._for_links[key] = content
        return self._for_links[key]


_in_use: WeakValueDictionary[tuple[object, Reading], Source] = WeakValueDictionary()


def opened(reading: Reading) -> Source:
    """Return the file's one `Source`, or raise `SettingError`."""
    path = reading.path
    if path.suffix.lower() not in SUFFIXES:
        raise refusal(f"'{path.name}' must be a .npy, .npz, .mat or .h5 file.")
    if not path.is_file():
        raise refusal(f"there is no file '{path}'.")
    version = signature(path) if path.stat().st_size >= LARGE else content_digest(path), reading
    if (source := _in_use.get(version)) is None:
        source = _in_use[version] = Source(reading)
    return source


def _read(reading: Reading) -> PathFile | RawPaths:
    """Read the file's rows, or a recording that is yet to be cut into rows."""
    file = ArrayFile(reading.path)
    try:
        raw = raw_paths(Arrays(file, reading, wary=True))
    except LargeArrayError as large:
        (name,) = large.args
        try:
            return _in_pieces(file, reading, name)
        except SettingError as error:
            require_room(f"'{name}'", file.members[name].size, error.message)
        raw = raw_paths(Arrays(file, reading))
    return checked(raw) if raw.times is None else raw


def _in_pieces(file: ArrayFile, reading: Reading, name: str) -> PathFile:
    pieces = Pieces.of(file, reading, name)
    first = pieces.read(slice(0, 3))
    if first.delays is not None:
        users = first.delays.shape[1] if first.delays.ndim == 3 else 1
        if _BYTES_A_PATH * pieces.rows * users * first.gains.shape[3] > free_memory():
            raise refusal("Even its delays do not fit. Save fewer rows, or frequency responses.")
    try:
        if first.gains.any() and checked(first).antenna_delays is not None:
            raise AntennaDelaysError
        return checked(pieces)
    except AntennaDelaysError:
        raise refusal(
            "To be read in pieces, a path needs one delay for all antennas, as with QuaDRiGa's "
            "individual_delays = 0."
        ) from None
