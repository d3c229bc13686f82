"""Draws the channels of a stack of slots, and sends grids through them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from channels.antennas import Antennas
from channels.fading.tr38901.tdl import Tdl
from channels.link import Link
from channels.stacks.keys import StackKey
from channels.support.seeding import SlotKey
from channels.user_code.parts import own_parts
from channels.waveforms.ofdm import as_ofdm

_GAINS = 2**18
"""Of all elements and pairs of antennas of a stack. So many stay in the processor's cache."""
_FEWEST, _MOST = 4, 64


def fitting_slots(link: Link) -> int:
    """Return the slots of a stack on `link`. It is 0 where they are large, or where sending is more
    than placing symbols and pilots on the grid of one user."""
    if link.simulate != "frequency" or link.antennas.users > 1 or link.needs_snr or link.sequence:
        return 0
    if own_parts(link) or link.pilots.format_fields(link.waveform) or link.waveform.spreads_data:
        return 0
    fitting = _GAINS // (link.pilot_mask.size * link.scene.rx * link.scene.tx)
    return min(1 << fitting.bit_length() - 1, _MOST) if fitting >= _FEWEST else 0


def stack_gains(link: Link, key: StackKey) -> NDArray[np.complex64]:
    """Return [symbols or 1, subcarriers, slots, rx, streams]. A delay line that we draw ourselves
    takes the slots for the users of a downlink."""
    waveform, antennas, propagation = as_ofdm(link.waveform), link.antennas, link.propagation
    if isinstance(link.channel, Tdl) and not link.channel.drawn_by_sionna:
        users = Antennas(tx=antennas.tx, rx=antennas.rx, users=key.count)
        responses = [replace(propagation, antennas=users, direction="downlink").draw(key)]
    else:
        responses = [propagation.draw(SlotKey(key.seed, n, key.history)) for n in key.indices]
    spectrum = "frequency_response" if link.channel.moves else "spectra"
    gains = [
        getattr(each.scaled(link.total_streams**-0.5), spectrum)(waveform) for each in responses
    ]
    joined = np.concatenate(gains, axis=2) if len(gains) > 1 else gains[0]
    return joined.reshape(*joined.shape[:2], key.count, antennas.rx.count, -1)


def through(gains: NDArray[np.complex64], grids: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """From `grids` [slots, streams, symbols, subcarriers] to [slots, rx, symbols, subcarriers]."""
    by_stream = gains.transpose(4, 2, 3, 0, 1)
    signal = np.multiply(by_stream[0], grids[:, :1], order="C")
    for stream in range(1, len(by_stream)):
        signal += by_stream[stream] * grids[:, stream, None]
    return signal
