"""What the methods of a user's part of a link must return. This is checked in every slot."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.coding.blocks import BlockCode
from channels.fading.base import Fading, Scene
from channels.fading.response import ChannelResponse
from channels.impairments.base import Impairment, Site
from channels.pilots.base import Pilots
from channels.precoding.base import ChannelState, Precoder
from channels.support.seeding import SlotKey
from channels.user_code.contracts import Call, PartError, array, as_array, contract
from channels.waveforms.base import Waveform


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


@contract(Precoder, "weights")
def _weights(call: Call, part: Precoder, state: ChannelState) -> NDArray:
    found = as_array(call(state))
    shape = (len(state.starts), state.channel.shape[-1], state.streams)
    found = np.broadcast_to(found, shape) if found.shape == shape[1:] else found
    weights = array(part, "its weights", found, "[subbands, tx, streams]", shape, np.complex128)
    if not (sent := weights.any(axis=(0, 1))).all():
        raise PartError(
            part, f"gives stream {sent.argmin()} no power. To send fewer streams, set 'streams'."
        )
    return weights / np.abs(weights).max()
