"""Draws and sends a stack of slots."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import cast

import numpy as np
from numpy.typing import NDArray

from channels.antennas import Antennas
from channels.fading.tr38901.tdl import Tdl
from channels.link import Link
from channels.nr.code import NrCode
from channels.nr.dmrs import Dmrs
from channels.nr.transport import TransportBlocks
from channels.pilots.base import NoPilots
from channels.slot_format import SlotFormat
from channels.support.seeding import SlotKey, complex_normal
from channels.transmission import transmit
from channels.user_code.parts import own_parts
from channels.waveforms.ofdm import as_ofdm
from receivers.harness.stacked.generators import StackKey

_GAINS = 2**18
"""Of all elements and pairs of antennas of a stack. So many stay in the processor's cache."""
_FEWEST, _MOST = 4, 64


def stack_size(link: Link) -> int:
    """Return the slots of a stack on `link`, or 0 if its slots are sent one by one."""
    plain = type(link.code) is NrCode and type(link.pilots) in (Dmrs, NoPilots)
    plain &= link.simulate == "frequency" and link.antennas.users == 1
    if not plain or link.needs_snr or link.sequence or own_parts(link):
        return 0
    if link.pilots.format_fields(link.waveform) or link.waveform.spreads_data:
        return 0
    if not link.constellation.separable:
        return 0
    fitting = _GAINS // (link.pilot_mask.size * link.scene.rx * link.scene.tx)
    return min(1 << fitting.bit_length() - 1, _MOST) if fitting >= _FEWEST else 0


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
    form, layout = _format(link, key.count)
    shape, constellation = (key.count, *form.bits_shape), form.constellations[0]
    drawn = key.generators("messages")
    size = layout.segmentation.size
    messages = np.array([rng.integers(2, size=size, dtype=np.uint8) for rng in drawn])
    layout.write(messages, bits := np.empty(shape, np.uint8))
    labels = constellation.labels(bits)
    grid = np.tile(form.pilots, (key.count, 1, 1, 1))
    grid.reshape(*shape[:2], -1)[..., form.data_index] = constellation.points.take(labels)
    channel = _channels(link, key)
    gains = channel.transpose(4, 2, 3, 0, 1)
    signal = np.multiply(gains[0], grid[:, :1], order="C")
    for stream in range(1, form.streams):
        signal += gains[stream] * grid[:, stream, None]
    noise = complex_normal(key.generator("noise"), signal.shape)
    return Stack(key, form, layout, messages, labels, channel, signal, noise)


@lru_cache(maxsize=16)
def _format(link: Link, count: int) -> tuple[SlotFormat, TransportBlocks]:
    key = SlotKey(0, 0)
    form = transmit(link, link.draw(key), key, "orthogonal").receptions[0].format
    layout = cast(TransportBlocks, form.code_layout)
    return form, replace(layout, scrambling=layout.scrambling.repeat(count, axis=0))


def _channels(link: Link, key: StackKey) -> NDArray[np.complex64]:
    """A delay line that we draw ourselves takes the slots for the users of a downlink."""
    waveform, antennas, propagation = as_ofdm(link.waveform), link.antennas, link.propagation
    if isinstance(link.channel, Tdl) and not link.channel.drawn_by_sionna:
        users = Antennas(tx=antennas.tx, rx=antennas.rx, users=key.count)
        responses = [replace(propagation, antennas=users, direction="downlink").draw(key)]
    else:
        responses = [propagation.draw(SlotKey(key.seed, key.index + n)) for n in range(key.count)]
    spectrum = "frequency_response" if link.channel.moves else "spectra"
    gains = [
        getattr(each.scaled(link.total_streams**-0.5), spectrum)(waveform) for each in responses
    ]
    joined = np.concatenate(gains, axis=2) if len(gains) > 1 else gains[0]
    return joined.reshape(*joined.shape[:2], key.count, antennas.rx.count, -1)
