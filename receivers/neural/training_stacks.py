"""Makes many of a `SlotDataset`'s items at once, on links that allow stacks."""

import numpy as np
from numpy.typing import NDArray

from channels.link import Link
from channels.modulation import label_bits, random_labels
from channels.pilots.base import Filling, random_pilots
from channels.slot_format import SlotFormat
from channels.stacks.gains import stack_gains, through
from channels.stacks.keys import StackKey
from channels.support.noise import grid_noise
from channels.support.seeding import SlotKey
from channels.transmission import nominal_format, payloads


def training_stack(
    link: Link, key: StackKey, filling: Filling, variances: NDArray[np.float64]
) -> dict[str, NDArray]:
    """Return the arrays of the items, with the slots as their first axis."""
    form = nominal_format(link, filling)
    rngs = key.generators("pilots")
    if link.pilots.fixed:
        pilots = np.tile(form.pilots, (key.count, 1, 1, 1))
    else:
        pilots = random_pilots(link.pilots, form.waveform, form.constellations, filling, rngs)
    constellation, is_data = form.constellations[0], ~form.pilot_mask
    bits, gains = _bits(link, form, key), stack_gains(link, key)
    symbols = constellation.points.take(constellation.labels(bits))
    grid = through(gains, np.where(is_data, symbols, pilots))
    noise = grid_noise(key.generators("noise"), grid.shape)
    noise *= np.sqrt(variances).astype(np.float32)[:, None, None, None]
    grid += noise
    sent = np.tile(is_data[..., None].repeat(bits.shape[-1], axis=-1), (*bits.shape[:2], 1, 1, 1))
    channel = np.broadcast_to(gains, (len(is_data), *gains.shape[1:]))
    return {
        "grid": grid,
        "noise_variance": variances.astype(np.float32),
        "pilots": pilots,
        "pilot_mask": np.tile(form.pilot_mask, (key.count, 1, 1)),
        "bits": (bits & sent).astype(np.float32),
        "bit_mask": sent,
        "channel": np.moveaxis(channel, 2, 0),
    }


def _bits(link: Link, form: SlotFormat, key: StackKey) -> NDArray[np.uint8]:
    """[slots, streams, symbols, subcarriers, bits_per_symbol], with any bits where pilots lie."""
    shape, width = form.pilots.shape, form.bits_per_symbol
    if link.code is None:
        drawn = [random_labels(rng, shape, width) for rng in key.generators("bits")]
        return label_bits(np.array(drawn), width)
    bits = np.zeros((key.count, *shape, width), np.uint8)
    for own, index in zip(bits, key.indices, strict=True):
        (sent,), _ = payloads(link, [form], SlotKey(key.seed, index, key.history))
        own.reshape(form.streams, -1, width)[:, form.data_index] = sent
    return bits
