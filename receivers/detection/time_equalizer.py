"""The LMMSE equalizer in time, which `lmmse` detects with and `taps-dd` decides with."""

import numpy as np
from numpy.typing import NDArray

from channels.slot_format import SlotFormat
from channels.waveforms.base import DELAY_DOPPLER
from receivers.detection.banded import solve_banded
from receivers.detection.time_channel import OtfsChannel, occupied_bins
from receivers.interface import Observation


def equalize(slot: Observation, channel: OtfsChannel) -> tuple[NDArray[np.complex64], NDArray]:
    """Return the unbiased LMMSE estimate [streams, symbols, subcarriers] of the data, and the
    variance of its error, in a shape that broadcasts to that.

    Modulation is unitary, so this equals the LMMSE detector on the grid.
    """
    form, waveform = slot.format, slot.format.waveform
    otfs = waveform.domain == DELAY_DOPPLER
    # A delay row of pilots is one known sample in each symbol, which need not be solved for.
    known = form.pilot_mask.all(axis=0) if otfs else np.zeros(waveform.transform_size, bool)
    pilots = waveform.modulate(form.pilots * known if otfs else form.pilots)
    blocks = (-1, waveform.blocks, waveform.block_length)
    samples, inverse = solve_banded(
        channel.gains.reshape(*blocks, len(channel.lags), form.streams),
        channel.lags,
        waveform.remove_prefix(slot.samples).reshape(blocks),
        waveform.remove_prefix(pilots).reshape(blocks),
        channel.noise_variance,
        _band_order(form, np.asarray(known), span=int(np.ptp(channel.lags))),
    )
    shape = (form.streams, waveform.symbols, waveform.transform_size)
    grid = waveform.demodulate(waveform.add_prefix(samples.reshape(shape)))
    errors = inverse.reshape(shape)
    # An OTFS element covers one sample of every symbol, and any other all samples of one.
    error = channel.noise_variance * errors.mean(-2 if otfs else -1, keepdims=True)
    if waveform.occupancy < 1:
        error = _within_band(error, channel)
    gain = np.maximum(1 - error, 1e-12)
    return grid / gain.astype(np.float32), error / gain


def _within_band(error: NDArray, channel: OtfsChannel) -> NDArray:
    """Turn the mean `error` [streams, symbols, 1] of all bins of the FFT into that of the bins in
    use. It is exact for a channel that stands still, and else for a flat one."""
    errors = np.maximum(1 - np.einsum("nfss->snf", channel.lmmse_gains()).real, 1e-30)
    ratio = errors[..., occupied_bins(channel.waveform)].mean(axis=-1) / errors.mean(axis=-1)
    return error * ratio[..., None]


def _band_order(form: SlotFormat, known: NDArray[np.bool_], span: int) -> NDArray[np.intp]:
    """A place for each sent sample [streams, samples of a block], or −1 in `known` delay rows.

    A block is a ring. A run of `span` known rows cuts it open; without one it is folded flat, which
    doubles the width of the band.
    """
    waveform = form.waveform
    ring = np.arange(waveform.block_length)
    rows = np.flatnonzero(known)
    if len(rows) >= max(span, 1) and np.ptp(rows) < len(rows):
        ring = np.roll(ring, -rows[0])
    else:
        ring = np.stack([ring, ring[::-1]], axis=1).ravel()[: len(ring)]
    ring = ring[~known[ring % len(known)]]
    places = np.full((form.streams, waveform.block_length), -1)
    places[:, ring] = np.arange(len(ring) * form.streams).reshape(-1, form.streams).T
    return places
