"""The draw of Sionna's `TDL`, continued to later times."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def gains_at(model: Any, users: int, times: NDArray[np.float64]) -> NDArray[np.complex64]:
    """Return the gains [users, rx, tx, paths, times] that calling `model` would draw now.

    Sionna's own call always starts at time 0. This takes the same random numbers in the same order.
    """
    import torch

    def uniform(*shape: int) -> NDArray[np.float64]:
        drawn = torch.rand(shape, dtype=model.dtype, generator=model.torch_rng)
        return drawn.numpy().astype(float) - 0.5

    paths, sinusoids = model.num_clusters, model._num_sinusoids
    uniform(users)  # Sionna draws a speed, also between equal limits.
    sectors = np.arange(1, sinusoids + 1) + uniform(users, 1, 1, paths, sinusoids)
    phases = 2 * np.pi * uniform(users, model._num_rx_ant, model._num_tx_ant, paths, 1, sinusoids)
    turned = float(model._max_doppler) * times
    turning = np.exp(1j * np.cos(2 * np.pi * sectors / sinusoids)[..., None] * turned)
    gains = (np.exp(1j * phases) @ turning)[..., 0, :]
    gains *= np.sqrt(model._mean_powers.numpy().real / sinusoids)[:, None]
    if model.los:
        direct = turned * np.cos(float(model._los_angle_of_arrival))
        phase = direct + 2 * np.pi * uniform(users, 1, 1, 1)
        gains[..., 0, :] += float(model.mean_power_los) ** 0.5 * np.exp(1j * phase)
    return gains.astype(np.complex64)
