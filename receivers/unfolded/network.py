"""The unfolded networks of `LANES` subcarriers side by side, with their gradients.

Layer by layer, from x = 0, with the layer's trained matrix Θ and `sharpness`:

    z = x + Θ (y − H x)
    variance = (‖I − Θ H‖² · max(‖y − H x‖² − rx · noise, 0) / ‖H‖² + ‖Θ‖² · noise) / streams
    x = the posterior mean of the constellation, given z in noise of variance / sharpness²

Θ meets the antennas only in Θ [H, y], so that product is formed for all layers at once.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from channels.modulation import Constellation
from receivers.unfolded.kernels import LANES, backward, forward

Floats = NDArray[np.float32]
Complexes = NDArray[np.complex64]


class Network:
    """The layers for a `channel` [LANES, rx, streams], `received` [LANES, rx, samples] and a
    `noise_variance` [LANES].

    Its parameters are real: `gains`, and `sharpness` [layers, 2 · streams, LANES]. In MMNet the
    gains are Θ itself, [LANES, layers, 2 · streams · rx]. In MMNet-iid (`iid`) they are the
    factors [LANES, layers, 1] in Θ = factor · Hᴴ, and the sharpness is [layers, 1, LANES].
    """

    def __init__(
        self,
        channel: Complexes,
        received: Complexes,
        noise_variance: Floats,
        constellations: Sequence[Constellation],
        layers: int,
        iid: bool,
    ) -> None:
        _, antennas, streams = channel.shape
        samples, self._iid = received.shape[-1], iid
        columns = np.concatenate([channel, received], axis=-1)
        matched = channel.conj().mT @ columns
        energy = (np.abs(channel) ** 2).sum(axis=(1, 2)) + np.float32(1e-20)
        # Row 2r answers the real part of Θ's column r, and row 2r + 1 its imaginary part.
        real = np.stack([columns, 1j * columns], axis=2).view(np.float32)
        self._columns = real.reshape(LANES, 2 * antennas, -1)
        self._matched = _to_lanes(matched[:, None])[0]
        self._channel_energy = energy[:, None, None]
        surplus = (np.abs(received) ** 2).sum(axis=1).T - antennas * noise_variance
        self._inputs = (
            self._matched[:streams],
            self._matched[streams:],
            np.ascontiguousarray(surplus),
        )
        self._leak_scale, self._noise_scale = 1 / (streams * energy), noise_variance / streams
        self._identity = np.eye(2 * streams, dtype=np.float32)[::2, :, None]
        self._alphabet = (
            np.float32([each.half_step for each in constellations]).repeat(2),
            np.ravel([(len(c.levels), len(c.levels) ** (c.axes - 1)) for c in constellations]),
        )
        vector = (samples, 2 * streams, LANES)
        self._tape = (
            np.zeros((layers + 1, *vector), np.float32),  # x before and after each layer
            np.zeros((layers, *vector), np.float32),  # z
            np.zeros((layers, samples, 2, *vector[1:]), np.float32),  # the denoiser's slopes
            np.zeros((layers, *vector), np.float32),  # Hᴴ (y − H x)
            np.zeros((layers, samples, LANES), np.float32),  # the residual beyond the noise
            np.zeros((layers, samples, LANES), np.float32),  # the variance
        )

    def run(self, gains: Floats, sharpness: Floats) -> tuple[Complexes, Complexes]:
        """The last layer's x and z, each [LANES, streams, samples]."""
        self._forward(gains, sharpness)
        x, z = (np.ascontiguousarray(each[-1].transpose(2, 0, 1)) for each in self._tape[:2])
        return x.view(np.complex64).mT, z.view(np.complex64).mT

    def loss(self, labels: Floats) -> Floats:
        """[LANES]: after `run`, the squared error's mean over layers and samples."""
        return ((self._tape[0][1:] - labels) ** 2).sum(axis=2).mean(axis=(0, 1))

    def gradients(self, gains: Floats, sharpness: Floats, labels: Floats) -> list[Floats]:
        """Those of each subcarrier's `loss`, for the labels from `as_labels`."""
        layers, leaking = self._forward(gains, sharpness)
        to_products, to_leak, to_noise, to_sharpness = sums = tuple(map(np.zeros_like, layers))
        backward(self._inputs[0], layers, self._tape, labels, sums)
        streams = len(self._identity)
        leaking *= (2 * self._leak_scale * to_leak)[:, None, None]
        to_products[:, :streams] += leaking
        to_energy = (2 * self._noise_scale * to_noise).T[..., None]
        if self._iid:
            to_gains = np.einsum("lcdk,cdk->kl", to_products, self._matched)[..., None]
            to_gains += to_energy * self._channel_energy * gains
            return [to_gains, to_sharpness.sum(axis=1, keepdims=True)]
        by_lane = to_products.reshape(len(to_products), -1, streams, 2, LANES)
        by_lane = np.ascontiguousarray(by_lane.transpose(4, 0, 2, 1, 3))
        to_gains = by_lane.reshape(LANES, -1, self._columns.shape[-1]) @ self._columns.mT
        to_gains = to_gains.reshape(gains.shape)
        to_gains += to_energy * gains
        return [to_gains, to_sharpness]

    def _forward(self, gains: Floats, sharpness: Floats) -> tuple[tuple[Floats, ...], Floats]:
        """Returns what the kernels take as `layers`, and Θ H − I."""
        streams, count = len(self._identity), len(sharpness)
        energy = np.vecdot(gains, gains)
        if self._iid:
            products = np.ascontiguousarray(gains.T[0])[:, None, None] * self._matched
            energy *= self._channel_energy[:, 0]
            sharpness = sharpness.repeat(2 * streams, axis=1)
        else:
            by_lane = gains.reshape(LANES, count * streams, -1) @ self._columns
            products = _to_lanes(by_lane.view(np.complex64).reshape(LANES, count, streams, -1))
        leaking = products[:, :streams] - self._identity
        leak = np.einsum("lcdk,lcdk->lk", leaking, leaking) * self._leak_scale
        layers = products, leak, np.ascontiguousarray(energy.T * self._noise_scale), sharpness
        forward(self._inputs, layers, self._alphabet, self._tape)
        return layers, leaking


def as_labels(symbols: Complexes) -> Floats:
    """What was sent, [LANES, streams, samples], in the layout of the kernels."""
    return _to_lanes(symbols[:, None])[0]


def _to_lanes(values: Complexes) -> Floats:
    """[LANES, layers, streams, columns] to [layers, columns, 2 · streams, LANES]."""
    _, layers, _, columns = values.shape
    parts = np.ascontiguousarray(values, np.complex64)[..., None].view(np.float32)
    return np.ascontiguousarray(parts.transpose(1, 3, 2, 4, 0)).reshape(layers, columns, -1, LANES)
