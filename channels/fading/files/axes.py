"""Reads any array whose axes the manifest names, and proposes those names for an unknown file."""

import numpy as np
from numpy.typing import NDArray

from channels.fading.base import Scene
from channels.fading.files.arrays import refusal
from channels.fading.files.named import Arrays, RawPaths
from channels.support.names import likely
from channels.support.settings import SettingError

VALUE_AXES = ("subcarriers", "taps", "paths")
"""A row's values lie along one of these."""


def by_axes(arrays: Arrays) -> RawPaths:
    """Read the array that `array` and `axes` describe."""
    arrays.allow_rows()
    name, axes, keys = _chosen(arrays), list(arrays.keys.axes or ()), arrays.keys
    along = next((each for each in VALUE_AXES if each in axes), "taps")
    order = ["rows", "rx", "tx", along, "symbols"]
    gains = _arranged(arrays, name, axes, order)
    source = f"'{name}' with the axes [{', '.join(axes)}]"
    if along == "subcarriers":
        return on_subcarriers(arrays, gains, source)
    if along == "taps":
        assert keys.sample_rate
        delays = np.arange(gains.shape[3])[None, None] / keys.sample_rate
        source += f", sampled at {keys.sample_rate / 1e6:.6g} MHz"
    else:
        delays = _delays(arrays, gains, [each for each in axes if each != "symbols"], order)
    return RawPaths(gains, delays, source, arrays.step_of(gains))


def on_subcarriers(arrays: Arrays, gains: NDArray, source: str) -> RawPaths:
    """Sort the subcarriers of `gains` [rows, rx, tx, subcarriers, symbols] by frequency."""
    if arrays.time_step:
        raise SettingError(
            "time_step", "a frequency response has one instant for each symbol. Leave this key out."
        )
    if arrays.keys.subcarrier_order == "fft":
        gains = np.fft.fftshift(gains, axes=3)
    falling = arrays.keys.subcarrier_order == "falling"
    return RawPaths(gains[:, :, :, ::-1] if falling else gains, None, source)


def _chosen(arrays: Arrays) -> str:
    """The array that is named, or else the only one that is no scalar and holds no delays."""
    members, wanted = arrays.file.members, arrays.keys.array
    if wanted:
        if name := arrays.find(wanted.strip("/").replace("/", ".")):
            return name
        hint = likely(wanted, members) if len(members) < 100 else ""
        raise SettingError("array", f"the file has no '{wanted}'. {hint}It has: {arrays.listed}.")
    names = [name for name, each in members.items() if np.prod(each.shape) > 1] or [*members]
    if "paths" in (arrays.keys.axes or ()):
        names = [name for name in names if name != arrays.find(*_DELAYS)]
    if len(names) != 1:
        raise SettingError(
            "array", f"say which one holds the channel. The file has: {arrays.listed}."
        )
    return names[0]


def _arranged(arrays: Arrays, name: str, axes: list, order: list[str]) -> NDArray:
    """The array with its `axes` in the `order` given. Axes of length 1 may be missing or spare."""
    values = arrays.numbers(name)
    shape = list(values.shape)
    while len(shape) > len(axes) and 1 in shape:
        del shape[len(shape) - 1 - shape[::-1].index(1)]
    if len(shape) > len(axes) or (len(shape) < len(axes) and not arrays.matlab):
        raise SettingError(
            "axes",
            f"names {len(axes)} axes, and '{name}' has the shape "
            f"{[*arrays.file.members[name].shape]}. Name each axis, in that order.",
        )
    named = [*axes, *(each for each in order if each not in axes)]
    whole = values.reshape(shape + [1] * (len(named) - len(shape)))
    return whole.transpose([named.index(each) for each in order])


_DELAYS = ("delays", "delay", "tau", "pathDelays")


def _delays(arrays: Arrays, gains: NDArray, axes: list, order: list[str]) -> NDArray:
    """One delay for each path, for each path of each row, or for each gain."""
    delays, (rows, rx, tx, paths, _) = arrays.numbers(*_DELAYS), gains.shape
    name = arrays.find(*_DELAYS) or ""
    if delays.size == paths:
        return delays.reshape(1, 1, paths)
    if delays.size == rows * paths:
        own = [each for each in axes if each in ("rows", "paths")]
        found = _arranged(arrays, name, own, order)[:, 0, :, :, 0]
    else:
        found = _arranged(arrays, name, axes, order)[..., 0]
    if found.shape not in ((rows, 1, paths), (rows, rx, tx, paths)):
        raise refusal(
            f"'{name}' has the shape {[*delays.shape]}. It needs one delay for each of the {paths} "
            "paths, or the axes rows and paths in the order of the gains, or all their axes."
        )
    return found


def proposal(arrays: Arrays, scene: Scene) -> SettingError:
    """Return the error for a file of no known tool, with the keys that may read it."""
    if not (members := arrays.file.members):
        return refusal("the file has no array. Of a MATLAB object, save its properties themselves.")
    name = _chosen(arrays) if arrays.keys.array else max(members, key=lambda n: members[n].size)
    has_delays = not members.keys().isdisjoint(_DELAYS)
    axes = _guessed(members[name].shape, scene, members[name].outer == 0, has_delays)
    return refusal(
        f"the file is in no known layout, such as 'gains' with 'delays'. It has: {arrays.listed}. "
        f"Name the array and its axes. To judge by their lengths that may be 'array: {name:.60}, "
        f"axes: [{', '.join(axes)}]'. An axis is one of rows, rx, tx, symbols, and subcarriers, "
        "taps or paths."
    )


def _guessed(shape: tuple[int, ...], scene: Scene, rows_first: bool, has_delays: bool) -> list[str]:
    """Name the axes that are longer than 1: first those that have one of the link's sizes."""
    grid, lengths = scene.waveform, [length for length in shape if length > 1]
    axes, left = ["?"] * len(lengths), list(range(len(lengths)))
    left = left[::-1] if rows_first else left  # The last of these is the likeliest to be the rows.
    sizes = {"subcarriers": grid.subcarriers, "rx": scene.rx, "tx": scene.tx}
    for axis, size in (sizes | {"symbols": grid.symbols}).items():
        if fitting := [at for at in left if lengths[at] == size]:
            place = min(fitting[:2]) if axis == "rx" and scene.tx == size else fitting[0]
            axes[place] = axis
            left.remove(place)
    if "subcarriers" not in axes and left:
        place = max(left[:-1] or left, key=lambda at: lengths[at])
        short = lengths[place] <= max(grid.cyclic_prefix, grid.subcarriers // 4)
        axes[place] = "paths" if has_delays else "taps" if short else "subcarriers"
        left.remove(place)
    arrays = [each for each in ("rx", "tx") if each not in axes]
    if left and not (len(left) == len(arrays) == 2):
        axes[left.pop()] = "rows"
    for place, axis in zip(sorted(left), arrays, strict=False):
        axes[place] = axis
    return axes or ["rows"]
