"""Step 11 of TR 38.901, section 7.5: from the rays that Sionna draws to the gains of paths.

Sionna takes as long to draw the rays of one slot as those of dozens, and then holds every ray at
every pair of antennas and instant. Here rays are drawn for a batch of slots, and summed for one
slot at a time by matrix products. The result is Sionna's, up to rounding.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SUBCLUSTER_OF_RAY = np.array([0] * 8 + [1] * 4 + [2] * 4 + [1] * 2 + [0] * 2)
_SUBCLUSTER_DELAYS = np.array([0, 1.28, 2.56], np.float32)
"""Table 7.5-5: how the two strongest clusters split, in units of a cluster's delay spread."""

_ANGLES = ("zoa", "aoa", "zod", "aod")


@dataclass(frozen=True, eq=False)
class ArrayEnd:
    """The rays at one array."""

    directions: NDArray[np.float32]
    """[links, paths, rays, 3]: unit vectors in the array's own coordinates."""
    positions: NDArray[np.float32]
    """[3, elements] of one polarization, in radians of the carrier."""

    def array_response(self, links: slice) -> NDArray[np.complex64]:
        """[links, paths, rays, elements]"""
        return phasors_of(self.directions[links] @ self.positions)


@dataclass(frozen=True, eq=False)
class Rays:
    """The rays of several links, each between the base station and one user."""

    delays: NDArray[np.float32]
    """[links, paths], in seconds."""
    amplitudes: NDArray[np.complex64]
    """[links, paths, rays, rx polarizations, tx polarizations], with the elements' patterns."""
    dopplers: NDArray[np.float32]
    """[links, paths, rays], in radians a second."""
    rx: ArrayEnd
    tx: ArrayEnd

    @property
    def powers(self) -> NDArray[np.float32]:
        """[links, paths]: for a pair of antennas, on average over the rays' phases."""
        return (np.abs(self.amplitudes) ** 2).sum(axis=2).mean(axis=(2, 3))

    def gains(self, links: slice, times: NDArray) -> NDArray[np.complex64]:
        """[links, rx, tx, paths, times]: equation 7.5-22, summed over each path's rays."""
        amplitudes = self.amplitudes[links]
        count, paths, rays, rx_polarizations, tx_polarizations = amplitudes.shape
        turning = phasors_of(self.dopplers[links, ..., None] * times)
        moving = (amplitudes[..., None] * turning[..., None, None, :]).reshape(
            count, paths, rays, 1, -1
        )
        sent = (self.tx.array_response(links)[..., None] * moving).reshape(count, paths, rays, -1)
        arriving = self.rx.array_response(links).swapaxes(2, 3)
        gains = (arriving @ sent).reshape(
            count, paths, arriving.shape[2], -1, rx_polarizations, tx_polarizations, len(times)
        )
        return gains.transpose(0, 4, 2, 5, 3, 1, 6).reshape(
            count, rx_polarizations * arriving.shape[2], -1, paths, len(times)
        )


def sionna_rays(model: Any, generator_name: str, *arguments: Any) -> Rays:
    """Calls a Sionna `model` with a recorder in the place of its `ChannelCoefficientsGenerator`,
    the attribute `generator_name`. It draws the same random numbers as an ordinary call."""
    generator, recorded = getattr(model, generator_name), []

    def record(
        num_time_samples: int,
        sampling_frequency: float,
        k_factor: Any,
        rays: Any,
        topology: Any,
        c_ds: Any = None,
    ) -> tuple[Any, Any]:
        recorded.append(_convert(generator, k_factor, rays, topology, c_ds))
        return rays.delays[..., None, None, None], rays.delays

    object.__setattr__(model, generator_name, record)
    try:
        model(*arguments)
    finally:
        object.__setattr__(model, generator_name, generator)
    return recorded[0]


def _convert(generator: Any, k_factor: Any, rays: Any, topology: Any, c_ds: Any) -> Rays:
    """Sionna's tensors start with [drops, transmitters, receivers]; those become one axis."""
    shape = tuple(rays.aoa.shape[:3])

    def flat(tensor: Any) -> NDArray:
        values = tensor.numpy()
        return np.broadcast_to(values, shape + values.shape[3:]).reshape(-1, *values.shape[3:])

    phases = generator._step_10(rays.aoa.shape) if rays.phases is None else rays.phases
    coupling = phasors_of(flat(phases))
    coupling[..., 1:3] /= np.sqrt(flat(rays.xpr))[..., None]
    coupling *= np.sqrt(flat(rays.powers) / coupling.shape[2])[..., None, None]
    delays, angles = (
        flat(rays.delays),
        np.stack([flat(getattr(rays, name)) for name in _ANGLES], -1),
    )
    if c_ds is not None:
        strongest = flat(rays.strongest_cluster_indices)
        delays, angles, coupling = _split_clusters(delays, angles, coupling, strongest, flat(c_ds))
    wavenumber = 2 * np.pi / float(generator._lambda_0)
    if topology.los.any():
        rice = flat(k_factor * topology.los)[:, None, None, None]
        direct = np.zeros_like(coupling[:, :1])
        travel = phasors_of(flat(-2 * np.pi * topology.distance_3d / generator._lambda_0))
        direct[:, 0, 0] = travel[:, None] * [1, 0, 0, -1]  # equation 7.5-29
        coupling = np.concatenate([coupling, direct * rice**0.5], axis=1) / np.sqrt(1 + rice)
        sight = np.stack([flat(getattr(topology, f"los_{name}")) for name in _ANGLES], axis=-1)
        angles = np.concatenate([angles, np.broadcast_to(sight[:, None, None], direct.shape)], 1)
        delays = np.concatenate([delays, delays.min(axis=1, keepdims=True)], axis=1)
    rx_view = _View(angles[..., 0], angles[..., 1], flat(topology.rx_orientations[:, None]))
    tx_view = _View(angles[..., 2], angles[..., 3], flat(topology.tx_orientations[:, :, None]))
    (rx_theta, rx_phi), rx = rx_view.through(generator._rx_array, wavenumber)
    (tx_theta, tx_phi), tx = tx_view.through(generator._tx_array, wavenumber)
    theta, phi = (coupling[..., [i]] * tx_theta + coupling[..., [i + 1]] * tx_phi for i in (0, 2))
    amplitudes = rx_theta[..., None] * theta[..., None, :] + rx_phi[..., None] * phi[..., None, :]
    if topology.moving_end == "rx":
        mover, velocities = rx_view, flat(topology.velocities[:, None])
    else:
        mover, velocities = tx_view, flat(topology.velocities[:, :, None])
    dopplers = (mover.directions @ velocities[:, None, :, None])[..., 0] * wavenumber
    return Rays(delays, amplitudes, dopplers, rx, tx)


def _split_clusters(
    delays: NDArray, angles: NDArray, coupling: NDArray, strongest: NDArray, spread: NDArray
) -> tuple[NDArray, NDArray, NDArray]:
    """Moves the later rays of the `strongest` clusters [links, 2] to four paths of their own."""
    chosen = (np.arange(len(delays))[:, None], strongest)
    shares = [coupling[chosen] * np.equal(_SUBCLUSTER_OF_RAY, part)[:, None] for part in range(3)]
    coupling[chosen] = shares[0]
    later = [delays[chosen] + offset * spread[:, None] for offset in _SUBCLUSTER_DELAYS[1:]]
    return (
        np.concatenate([delays, *later], axis=1),
        np.concatenate([angles, angles[chosen], angles[chosen]], axis=1),
        np.concatenate([coupling, *shares[1:]], axis=1),
    )


class _View:
    """Rays [links, paths, rays] as seen by arrays with the `orientations` [links, 3]."""

    def __init__(self, zenith: NDArray, azimuth: NDArray, orientations: NDArray) -> None:
        from scipy.spatial.transform import Rotation

        sin_z, cos_z, sin_a, cos_a = (
            np.sin(zenith),
            np.cos(zenith),
            np.sin(azimuth),
            np.cos(azimuth),
        )
        self.directions = np.stack([sin_z * cos_a, sin_z * sin_a, cos_z], axis=-1)
        turn = Rotation.from_euler("ZYX", np.array(orientations, float)).as_matrix()
        self.rotation = turn.astype(np.float32)[:, None]  # equation 7.1-4
        # Equation 7.1-15: the angle between the array's vertical and the world's, seen along a ray.
        x, y, z = self.rotation[..., 2].transpose(2, 0, 1)[..., None]
        self.slant = np.arctan2(x * sin_a - y * cos_a, z * sin_z - (x * cos_a + y * sin_a) * cos_z)

    def through(self, array: Any, wavenumber: float) -> tuple[tuple[NDArray, NDArray], ArrayEnd]:
        """The θ and φ parts of a Sionna array's field [links, paths, rays, polarizations], in
        global coordinates (equation 7.1-11), and what steers the array."""
        import torch

        local = self.directions @ self.rotation
        zenith = torch.from_numpy(np.arccos(np.clip(local[..., 2], -1, 1)))
        azimuth = torch.from_numpy(np.arctan2(local[..., 1], local[..., 0]))
        elements = [array.ant_pol1, *([array.ant_pol2] if array.polarization == "dual" else [])]
        fields = [[part.numpy() for part in each.field(zenith, azimuth)] for each in elements]
        theta, phi = (np.stack(parts, axis=-1) for parts in zip(*fields, strict=True))
        cos, sin = np.cos(self.slant)[..., None], np.sin(self.slant)[..., None]
        positions = array.ant_pos_pol1.numpy().T * wavenumber
        return (cos * theta - sin * phi, sin * theta + cos * phi), ArrayEnd(local, positions)


def phasors_of(phases: NDArray[np.float32]) -> NDArray[np.complex64]:
    """exp(j · phases), several times faster than the complex exponential."""
    phasors = np.empty(phases.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(phases), np.sin(phases)
    return phasors
