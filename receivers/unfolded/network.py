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
from receivers.unfolded.kernels import LANES, add_multiples, backward, forward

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
        real = np.ascontiguousarray(np.stack([columns, 1j * columns], axis=2))
        self._columns = real.view(np.float32).reshape(LANES, 2 * antennas, -1)
        self._transposed_columns = np.ascontiguousarray(self._columns.mT)
        self._matched = _to_lanes(matched)
        self._channel_energy = energy[:, None]
        surplus = (np.abs(received) ** 2).sum(axis=1).T - antennas * noise_variance
        self._inputs = (
            _to_lanes(matched[..., :streams]),
            as_vectors(matched[..., streams:]),
            np.ascontiguousarray(surplus, np.float32),
        )
        self._leak_scale, self._noise_scale = 1 / (streams * energy), noise_variance / streams
        self._identity = np.eye(2 * streams, dtype=np.float32)[::2, :, None].repeat(LANES, axis=2)
        self._alphabet = (
            np.array([each.half_step for each in constellations], np.float32).repeat(2),
            np.ravel([(len(c.levels), len(c.levels) ** (c.axes - 1)) for c in constellations]),
        )
        self._products, self._to_products = np.zeros((2, layers, *self._matched.shape), np.float32)
        self._by_lane = np.zeros((LANES, layers * streams, 2 * (streams + samples)), np.float32)
        self._to_gains = np.zeros((LANES, layers, 0 if iid else 2 * streams * antennas), np.float32)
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
        """Those of each subcarrier's `loss`, for labels from `as_vectors`. Valid until the next
        call."""
        layers, leaking = self._forward(gains, sharpness)
        to_products, to_gains = self._to_products, self._to_gains
        to_products.fill(0)
        to_leak, to_noise, to_sharpness = (np.zeros(each.shape, np.float32) for each in layers[1:])
        sums = to_products, to_leak, to_noise, to_sharpness
        backward(self._inputs[0], layers, self._tape, labels, sums)
        leaking *= (2 * self._leak_scale * to_leak)[:, None, None]
        to_products[:, :, : leaking.shape[2]] += leaking
        to_energy = (2 * self._noise_scale * to_noise).T
        if self._iid:
            to_factors = np.einsum("lsck,sck->lk", to_products, self._matched).T
            to_factors += to_energy * self._channel_energy * gains[..., 0]
            return [to_factors[..., None], to_sharpness.sum(axis=1, keepdims=True)]
        self._by_lane.reshape(LANES, -1)[...] = to_products.reshape(-1, LANES).T
        rows = to_gains.reshape(*self._by_lane.shape[:2], -1)
        np.matmul(self._by_lane, self._transposed_columns, out=rows)
        add_multiples(to_gains, to_energy, gains)
        return [to_gains, to_sharpness]

    def _forward(self, gains: Floats, sharpness: Floats) -> tuple[tuple[Floats, ...], Floats]:
        """Returns what the kernels take as `layers`, and Θ H − I."""
        streams, products = len(self._identity), self._products
        energy = np.vecdot(gains, gains)
        if self._iid:
            factors = np.ascontiguousarray(gains.T[0])
            np.multiply(factors[:, None, None], self._matched, out=products)
            energy *= self._channel_energy
            sharpness = sharpness.repeat(2 * streams, axis=1)
        else:
            np.matmul(gains.reshape(*self._by_lane.shape[:2], -1), self._columns, out=self._by_lane)
            products.reshape(-1, LANES)[...] = self._by_lane.reshape(LANES, -1).T
        leaking = products[:, :, : 2 * streams] - self._identity
        leak = np.einsum("lsck,lsck->lk", leaking, leaking) * self._leak_scale
        layers = products, leak, np.ascontiguousarray(energy.T * self._noise_scale), sharpness
        forward(self._inputs, layers, self._alphabet, self._tape)
        return layers, leaking


def as_vectors(values: Complexes) -> Floats:
    """[LANES, streams, samples] to the kernels' [samples, 2 · streams, LANES]."""
    return _to_lanes(values.mT)


def _to_lanes(matrices: Complexes) -> Floats:
    """[LANES, rows, columns] to [rows, 2 · columns, LANES]."""
    parts = np.ascontiguousarray(matrices, np.complex64).view(np.float32)
    return np.ascontiguousarray(parts.transpose(1, 2, 0))
