"""Small OTFS slots through a few known paths, for the tests of the OTFS receivers."""

import numpy as np

from channels.fading.response import ChannelResponse, time_basis
from channels.link import Link
from channels.support.seeding import SlotKey
from channels.transmission import transmit
from receivers import RECEIVERS
from receivers.harness.trial import observe, receive

KEY = SlotKey(5, 0)
CDL = {
    "kind": "cdl",
    "profile": "C",
    "delay_spread": "10 ns",
    "carrier": "4 GHz",
    "speed": "150 km/h",
}
WHOLE = [(0.9, 0, 0), (0.3j, 1, 1), (-0.25, 3, -2)]
"""Gain, lag and Doppler shift in bins of each path."""
FRACTIONAL = [(0.9, 0, 0.3), (0.3j, 1, -0.45), (-0.25, 3, 0.1)]


def otfs_link(variant="cp", subcarriers=32, symbols=6, size=12, **changes):
    waveform = {"subcarriers": subcarriers, "symbols": symbols, "cyclic_prefix": 4}
    return Link.model_validate(
        {
            "waveform": {"kind": "otfs", "variant": variant, **waveform},
            "pilots": {"kind": "block", "size": size} if size else "none",
            "channel": "rayleigh",
            **changes,
        }
    )


def paths_response(link, paths, timing_offset=0):
    """The channel of `paths`. With several antennas, every pair has its own phases."""
    waveform, scene = link.waveform, link.scene
    duration = waveform.samples - waveform.cyclic_prefix * (waveform.blocks == 1)
    instants = np.arange(waveform.samples)
    taps = np.zeros((len(instants), scene.rx, scene.tx, max(p[1] for p in paths) + 1), complex)
    rng = np.random.default_rng(1)
    for gain, lag, shift in paths:
        phases = np.exp(2j * np.pi * rng.random(taps.shape[1:3]) * (scene.rx > 1))
        turns = np.exp(2j * np.pi * shift * instants / duration)
        taps[..., lag] += gain * phases * turns[:, None, None]
    fit = np.linalg.pinv(time_basis(instants, 22, waveform.samples))
    coefficients = np.tensordot(fit, taps, 1).astype(np.complex64)
    return ChannelResponse(coefficients, waveform.samples, timing_offset)


def run(settings, link, response, snr_db, prepared=None):
    """The trial of one slot, what the receiver saw, and the truth."""
    receiver = RECEIVERS.build(settings).for_link(link)
    receiver.check(link)
    transmission = transmit(link, response, KEY, receiver.filling)
    (reception,) = transmission.receptions
    trial = receive(receiver, transmission, KEY, snr_db, prepared)
    return trial, observe(receiver, reception, KEY, snr_db, prepared), reception


def dense_model(slot, reception):
    """The matrix from the data to the received grid, found by sending each symbol alone, and that
    grid without the pilots' echoes."""
    form = slot.format

    def through(grid):
        signal = reception.channel.response.apply(form.waveform.modulate(grid))
        return form.waveform.demodulate(signal).ravel().astype(complex)

    units = np.eye(form.streams * len(form.data_index)).reshape(-1, *form.bits_shape[:2])
    matrix = np.stack([through(form.grid(unit) - form.pilots) for unit in units], axis=1)
    return matrix, form.waveform.demodulate(slot.samples).ravel() - through(form.pilots)


def noise_ratio(trial, reception):
    """The measured power of the symbols' error, over the variance that the receiver states."""
    (detection,) = trial.detections
    error = detection.symbols - reception.format.symbols(reception.bits)
    return np.mean(abs(error) ** 2) / np.mean(detection.symbol_noise)
