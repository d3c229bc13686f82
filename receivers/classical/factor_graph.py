"""The graph that joins each OTFS symbol to its echoes, and one round of messages over it, compiled.

The likelihood of a symbol is a Gaussian, and an echo needs only the mean and the power of each
symbol in it. So a message is three numbers, whatever the constellation, and damping these equals
damping the probabilities.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from channels.modulation import Constellation
from channels.support.compiled import kernel
from receivers.detection.time_channel import OtfsChannel

_NEGLIGIBLE = 1e-4
"""A path with less than this share of the noise's power is counted as noise."""

_LEAST_NOISE = 1e-6
"""What single precision leaves of the variances."""


class FactorGraph:
    """The messages of one slot, whose `samples` [rx · symbols · subcarriers] hold only the echoes
    of the `unknown` [symbols, subcarriers] elements."""

    def __init__(
        self,
        channel: OtfsChannel,
        samples: NDArray[np.complex64],
        unknown: NDArray[np.bool_],
        constellation: Constellation,
    ) -> None:
        rx, symbols, subcarriers, _, streams = channel.gains.shape
        self._paths, self._gains, noise = _delay_doppler_paths(channel)
        self._noise = max(noise, _LEAST_NOISE)
        self._unknown = unknown.astype(np.float32)
        self._levels, self._axes = tuple(constellation.levels), constellation.axes
        self._received = fft.fft(samples.reshape(rx, symbols, subcarriers), axis=1, norm="ortho")
        # Echoes run on beyond the last delay row, and come round to the first. In RCP-OTFS they
        # then belong to the next symbol, which turns their phase (equation 4.13).
        laps = 1 + -(-int(channel.lags[-1]) // subcarriers)
        turn = np.arange(symbols) / symbols * (channel.waveform.blocks == 1)
        self._turns = np.exp(2j * np.pi * np.outer(turn, range(laps)))[..., None].astype("F")
        self._echoes = np.ones((rx, symbols, 3, laps * subcarriers), np.float32)
        self._beliefs = np.empty((streams, symbols, 3, subcarriers), np.float32)
        self._messages = np.zeros((symbols, len(self._paths), 3, subcarriers), np.float32)
        self._messages[:, :, 2] = self._unknown[:, None]
        self.exchange(damping=0)

    def exchange(self, damping: float) -> tuple[NDArray, NDArray]:
        """One round. Returns the mean and the variance of each symbol's likelihood, both [streams,
        symbols, subcarriers]."""
        sums = np.zeros_like(self._echoes)
        _exchange(
            self._paths,
            self._gains,
            self._echoes,
            self._messages,
            self._beliefs,
            sums,
            self._unknown,
            self._levels,
            self._axes,
            np.float32(self._noise),
            np.float32(damping),
        )
        rx, symbols, subcarriers = self._received.shape
        laps = sums.reshape(rx, symbols, 3, -1, subcarriers)
        expected = ((laps[:, :, 0] + 1j * laps[:, :, 1]) * self._turns.conj()).sum(axis=2)
        residual = (self._received - expected)[:, :, None] * self._turns
        echoes = self._echoes.reshape(laps.shape)
        echoes[:, :, 0], echoes[:, :, 1] = residual.real, residual.imag
        echoes[:, :, 2] = laps[:, :, 2].sum(axis=2, keepdims=True) + self._noise
        variances = 1 / np.maximum(self._beliefs[:, :, 2], np.float32(1e-12))
        return (self._beliefs[:, :, 0] + 1j * self._beliefs[:, :, 1]) * variances, variances


def _delay_doppler_paths(channel: OtfsChannel) -> tuple[NDArray, NDArray[np.float32], float]:
    """The effective channel of dissertation equation 4.15.

    Returns each path's antenna, Doppler shift, lag and stream [paths, 4]; the real part, imaginary
    part and power of its gain for each sent delay row [paths, 3, subcarriers]; the noise variance.
    """
    rx, _, _, lags, streams = channel.gains.shape
    blocks = channel.gains.reshape(rx, channel.waveform.blocks, -1, lags, streams)
    as_sent = np.stack(
        [np.roll(blocks[..., i, :], -lag, 2) for i, lag in enumerate(channel.lags)], 3
    )
    gains = np.moveaxis(
        fft.fft(as_sent.reshape(channel.gains.shape), axis=1, norm="forward"), 2, -1
    )
    powers = gains.real**2 + gains.imag**2
    mean = powers.mean(axis=-1)
    kept = mean >= min(_NEGLIGIBLE * channel.noise_variance, mean.max())
    paths = np.ascontiguousarray(np.argwhere(kept))
    paths[:, 2] = channel.lags[paths[:, 2]]
    parts = np.stack([gains[kept].real, gains[kept].imag, powers[kept]], axis=1)
    return paths, parts, channel.noise_variance + float(mean[~kept].sum()) / rx


@kernel(fastmath=True, error_model="numpy")
def _exchange(
    paths: NDArray,
    gains: NDArray,
    echoes: NDArray,
    messages: NDArray,
    beliefs: NDArray,
    sums: NDArray,
    unknown: NDArray,
    levels: tuple[np.float32, ...],
    axes: int,
    noise: np.float32,
    damping: np.float32,
) -> None:
    """Every array holds a real part, an imaginary part and a third row.

    In `echoes` these are the residual and its variance; in `messages` a symbol's mean and power; in
    `beliefs` a likelihood's mean times its precision, and that precision; in `sums` the mean and
    the variance that the new messages give each echo.
    """
    symbols, count, _, delays = messages.shape
    evidence = np.empty((count, 3, delays), np.float32)
    fresh = np.zeros((3, delays), np.float32)
    beliefs.fill(0)
    for k in range(symbols):
        for p in range(count):
            rx, shift, lag, stream = paths[p]
            echo = echoes[rx, (k + shift) % symbols]
            gain, message, heard, belief = gains[p], messages[k, p], evidence[p], beliefs[stream, k]
            real, imaginary, variance = echo[0, lag:], echo[1, lag:], echo[2, lag:]
            for m in range(delays):
                x, y, power = message[0, m], message[1, m], gain[2, m]
                weight = np.float32(1) / max(variance[m] - power * _spread(message, m), noise)
                heard[0, m] = weight * (
                    gain[0, m] * real[m] + gain[1, m] * imaginary[m] + power * x
                )
                heard[1, m] = weight * (
                    gain[0, m] * imaginary[m] - gain[1, m] * real[m] + power * y
                )
                heard[2, m] = weight * power
            for part in range(3):
                for m in range(delays):
                    belief[part, m] += heard[part, m]
        for p in range(count):
            rx, shift, lag, stream = paths[p]
            gain, message, heard, belief = gains[p], messages[k, p], evidence[p], beliefs[stream, k]
            fresh[2].fill(0)
            for axis in range(axes):
                for m in range(delays):
                    mean, power = _moments(
                        belief[axis, m] - heard[axis, m], belief[2, m] - heard[2, m], levels
                    )
                    fresh[axis, m] = mean
                    fresh[2, m] += power
            for part in range(3):
                for m in range(delays):
                    message[part, m] += damping * (
                        fresh[part, m] * unknown[k, m] - message[part, m]
                    )
            total = sums[rx, (k + shift) % symbols]
            real, imaginary, variance = total[0, lag:], total[1, lag:], total[2, lag:]
            for m in range(delays):
                real[m] += gain[0, m] * message[0, m] - gain[1, m] * message[1, m]
                imaginary[m] += gain[0, m] * message[1, m] + gain[1, m] * message[0, m]
                variance[m] += gain[2, m] * _spread(message, m)


@kernel(fastmath=True, inline="always")
def _spread(message: NDArray, m: int) -> np.float32:
    """The variance of a message: E|x|² − |E x|²."""
    x, y = message[0, m], message[1, m]
    return max(message[2, m] - x * x - y * y, np.float32(0))


@kernel(fastmath=True, error_model="numpy", forceinline=True)
def _moments(
    weighted: np.float32, precision: np.float32, levels: tuple[np.float32, ...]
) -> tuple[np.float32, np.float32]:
    """The mean and the power of a level x whose probability goes with exp(2 · weighted · x −
    precision · x²)."""
    peak = np.float32(-1e30)
    for i in range(len(levels)):
        peak = max(peak, levels[i] * (weighted + weighted - precision * levels[i]))
    total = mean = power = np.float32(0)
    for i in range(len(levels)):
        odds = _exp(levels[i] * (weighted + weighted - precision * levels[i]) - peak)
        total += odds
        mean += odds * levels[i]
        power += odds * levels[i] * levels[i]
    return mean / total, power / total


@kernel(fastmath=True, inline="always")
def _exp(value: np.float32) -> np.float32:
    """exp of a number up to 0, to within 3e-6, in a form that the compiler can vectorize."""
    x = min(max(value, np.float32(-20)), np.float32(0)) * np.float32(1 / 32)
    y = np.float32(1 / 6) + x * np.float32(1 / 24)
    y = np.float32(1) + x * (np.float32(1) + x * (np.float32(1 / 2) + x * y))
    for _ in range(5):
        y *= y
    return y
