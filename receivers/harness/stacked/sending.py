"""Draws and sends a stack of slots."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import cast

import numpy as np
from numpy.typing import NDArray

from channels.link import Link
from channels.nr.code import NrCode
from channels.nr.dmrs import Dmrs
from channels.nr.transport import TransportBlocks
from channels.pilots.base import NoPilots
from channels.slot_format import SlotFormat
from channels.stacks.gains import fitting_slots, stack_gains, through
from channels.stacks.keys import StackKey
from channels.support.noise import grid_noise
from channels.transmission import nominal_format


def stack_size(link: Link) -> int:
    """Return the slots of a stack on `link`, or 0 if its slots are sent one by one."""
    plain = type(link.code) is NrCode and type(link.pilots) in (Dmrs, NoPilots)
    return fitting_slots(link) if plain and link.constellation.separable else 0


@dataclass(frozen=True, eq=False)
class Stack:
    """The truth about some slots. All have one `format`."""

    key: StackKey
    format: SlotFormat
    layout: TransportBlocks
    """With each slot as a user."""
    messages: NDArray[np.uint8]
    """[slots, information bits]"""
    labels: NDArray[np.unsignedinteger]
    """[slots, streams, elements]"""
    channel: NDArray[np.complex64]
    """[symbols or 1, subcarriers, slots, rx, streams]"""
    signal: NDArray[np.complex64]
    """[slots, rx, symbols, subcarriers]"""
    noise: NDArray[np.complex64]


def send_stack(link: Link, key: StackKey) -> Stack:
    """As `transmit`, for the slots of `key`."""
    form = nominal_format(link, "orthogonal")
    layout = _side_by_side(form, key.count)
    shape, constellation = (key.count, *form.bits_shape), form.constellations[0]
    drawn = key.generators("messages")
    size = layout.segmentation.size
    messages = np.array([rng.integers(2, size=size, dtype=np.uint8) for rng in drawn])
    layout.write(messages, bits := np.empty(shape, np.uint8))
    labels = constellation.labels(bits)
    grid = np.tile(form.pilots, (key.count, 1, 1, 1))
    grid.reshape(*shape[:2], -1)[..., form.data_index] = constellation.points.take(labels)
    channel = stack_gains(link, key)
    signal = through(channel, grid)
    noise = grid_noise(key.generators("noise"), signal.shape)
    return Stack(key, form, layout, messages, labels, channel, signal, noise)


@lru_cache(maxsize=16)
def _side_by_side(form: SlotFormat, count: int) -> TransportBlocks:
    layout = cast(TransportBlocks, form.code_layout)
    return replace(layout, scrambling=layout.scrambling.repeat(count, axis=0))
