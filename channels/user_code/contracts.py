"""What the methods of a user's part must return. This is checked in every slot.

A contract gets the user's method as `call`. It hands over copies of arrays that others share, and
returns the answer in the link's own types.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from channels.coding.blocks import BlockCode
from channels.fading.base import Fading, Scene
from channels.fading.response import ChannelResponse
from channels.impairments.base import Impairment, Site
from channels.pilots.base import Pilots
from channels.seeding import SlotKey
from channels.settings import SettingError
from channels.waveforms.base import Waveform

Call = Callable[..., Any]
C = TypeVar("C", bound=Call)

CONTRACTS: dict[tuple[type, str], Call] = {}
"""By base class and the name of the method."""


class PartError(SettingError):
    """A user's part does not do what its base class promises. The message gives the remedy.

    >>> from channels import Impairment
    >>> print(PartError(Impairment(kind="mine.py:Mine"), "returned nothing"))
    mine.py:Mine returned nothing
    """

    def __init__(self, part: Any, message: str) -> None:
        name = part if isinstance(part, str) else part.kind or type(part).__name__
        super().__init__("", f"{name} {message}")
        self.args = name, message


def contract(base: type, method: str) -> Callable[[C], C]:
    """Register the contract of one method."""

    def register(function: C) -> C:
        CONTRACTS[base, method] = function
        return function

    return register


def as_array(values: Any) -> NDArray:
    """Convert to NumPy, also a tensor with gradients, on a GPU, or of a type such as bfloat16."""
    if not hasattr(values, "detach"):
        return np.asarray(values)
    if values.element_size() < (8 if values.is_complex() else 4):
        narrow = values.float if values.is_floating_point() else values.detach
        values = values.cfloat() if values.is_complex() else narrow()
    return values.numpy(force=True)


def array(
    part: Any, what: str, values: Any, axes: str, shape: tuple[int, ...], dtype: DTypeLike
) -> NDArray:
    """Return `values` as a new array, if they are finite numbers of this shape."""
    found = as_array(values)
    if found.dtype.kind not in "biufc":
        raise PartError(part, f"must give an array of numbers as {what}, not {values!r:.60}.")
    if found.shape != shape:
        raise PartError(
            part, f"must give {what} the shape {axes} = {[*shape]}, not {[*found.shape]}."
        )
    if not np.isfinite(found).all():
        raise PartError(part, f"gave NaN or infinity in {what}. Look for a division by zero.")
    if np.dtype(dtype).kind in "bu" and not ((found == 0) | (found == 1)).all():
        raise PartError(part, f"must give only 0 and 1 in {what}.")
    return found.astype(dtype)


@contract(Fading, "draw_ensemble")
def _draw(call: Call, part: Fading, scene: Scene, key: SlotKey) -> ChannelResponse:
    if not isinstance(response := call(scene, key), ChannelResponse):
        raise PartError(
            part, f"must return a channels.ChannelResponse, not {type(response).__name__}."
        )
    found = np.shape(response.coefficients)
    terms, taps = (found[0], found[3]) if len(found) == 4 else (1, part.taps(scene))
    shape, axes = (terms, scene.rx, scene.tx, taps), "[terms, rx, tx, taps]"
    coefficients = array(part, "its coefficients", response.coefficients, axes, shape, np.complex64)
    faults = {
        f"{taps} taps. Define taps(self, scene), and return the most": taps > part.taps(scene),
        f"{response.samples} samples. Pass scene.samples": response.samples != scene.samples,
        f"the timing_offset {response.timing_offset}. Return the same from a property of that "
        "name": response.timing_offset != part.timing_offset,
        "several terms. Define a property 'moves' that is True": terms > 1 and not part.moves,
    }
    if fault := next((text for text, found in faults.items() if found), None):
        raise PartError(part, f"drew a channel with {fault}.")
    return replace(response, coefficients=coefficients)


@contract(Fading, "delay_profile")
def _delay_profile(call: Call, part: Fading, scene: Scene) -> NDArray[np.float64]:
    """A model that states no profile has it measured, so that a short prefix is warned of."""
    if len(stated := call(scene)) > 1 or part.taps(scene) == 1:
        return stated
    profile = np.zeros(part.taps(scene))
    for index in range(min(32, part.slots_in(scene) or 32)):
        coefficients = part.draw(scene, SlotKey(0, index)).coefficients
        profile[: coefficients.shape[-1]] += (abs(coefficients) ** 2).sum(axis=(0, 1, 2))
    return profile / max(profile.sum(), 1e-300)


@contract(Waveform, "modulate")
def _modulate(call: Call, part: Waveform, grid: NDArray) -> NDArray:
    shape = (*grid.shape[:-2], part.samples)
    axes = "[..., samples]"
    return array(part, "the result of modulate", call(grid.copy()), axes, shape, np.complex64)


@contract(Waveform, "demodulate")
def _demodulate(call: Call, part: Waveform, samples: NDArray, advance: int = 0) -> NDArray:
    grid, shape = call(samples.copy(), advance), (*samples.shape[:-1], *part.shape)
    axes = "[..., symbols, subcarriers]"
    return array(part, "the result of demodulate", grid, axes, shape, np.complex64)


@contract(Pilots, "mask")
def _mask(call: Call, part: Pilots, waveform: Waveform, streams: int) -> NDArray:
    mask = call(waveform, streams)
    return array(part, "its mask", mask, "[symbols, subcarriers]", waveform.shape, bool)


@contract(Pilots, "fill")
def _fill(
    call: Call, part: Pilots, waveform: Waveform, constellations: Any, filling: str, rng: Any
) -> NDArray:
    grid, streams = call(waveform, constellations, filling, rng), len(constellations)
    axes = "[streams, symbols, subcarriers]"
    grid = array(part, "its pilots", grid, axes, (streams, *waveform.shape), np.complex64)
    if grid[:, ~part.mask(waveform, streams)].any():
        raise PartError(part, "puts pilots outside its mask. Leave zeros where the data go.")
    return grid


@contract(BlockCode, "encode")
def _encode(call: Call, part: BlockCode, messages: NDArray) -> NDArray:
    words, shape = call(messages.copy()), (len(messages), part.length)
    return array(part, "the result of encode", words, "[blocks, length]", shape, np.uint8)


@contract(BlockCode, "decode")
def _decode(call: Call, part: BlockCode, llrs: NDArray) -> NDArray:
    messages, shape = call(llrs.copy()), (len(llrs), part.info_bits)
    return array(part, "the result of decode", messages, "[blocks, info_bits]", shape, np.uint8)


@contract(Impairment, "apply")
def _apply(call: Call, part: Impairment, signal: NDArray, site: Site) -> NDArray:
    impaired, axes = call(signal.copy(), site), "[antennas, samples]"
    return array(part, "the result of apply", impaired, axes, signal.shape, np.complex64)
