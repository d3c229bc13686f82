"""What describes the weights of a two-dimensional reservoir, however they were chosen."""

import numpy as np

from receivers.preparation import Statistic
from receivers.reservoir.otfs.plane import PlaneWeights


def weight_statistics(weights: PlaneWeights) -> dict[str, Statistic]:
    """Norm, sparsity and spectral radius of each matrix, and the stability of all together."""
    statistics = {}
    for name, matrix in vars(weights).items():
        statistics[f"{name}_norm"] = Statistic(
            float(np.linalg.norm(matrix)), description=f"Frobenius norm of the {name} weights"
        )
        statistics[f"{name}_sparsity"] = Statistic(
            float(np.mean(matrix == 0)), description=f"share of the {name} weights that are zero"
        )
        if name != "input":
            statistics[f"{name}_spectral_radius"] = Statistic(
                float(np.abs(np.linalg.eigvals(matrix)).max()),
                description=f"spectral radius of the {name} weights",
            )
            statistics[f"{name}_magnitudes"] = Statistic(
                np.abs(matrix), ("neuron", "source_neuron"), f"magnitudes of the {name} weights"
            )
    statistics["joint_spectral_radius"] = Statistic(
        joint_spectral_radius(weights),
        description="growth per step of the linear recurrence in both directions; stable below 1",
    )
    return statistics


def joint_spectral_radius(weights: PlaneWeights) -> float:
    """The largest factor by which a state can grow from one antidiagonal to the next, without
    activation. The recurrence is stable if and only if this is below 1.

    A wave of any frequency along the antidiagonals obeys a recurrence of second order. Up to 128
    frequencies are tried, and fewer for a large reservoir.
    """
    neurons = len(weights.delay)
    waves = min(max(1024 // neurons, 8), 128)
    turns = np.exp(2j * np.pi * np.arange(waves) / waves)[:, None, None]
    companion = np.zeros((waves, 2 * neurons, 2 * neurons), complex)
    companion[:, :neurons, :neurons] = weights.delay + turns * weights.doppler
    companion[:, :neurons, neurons:] = turns * weights.diagonal
    companion[:, neurons:, :neurons] = np.eye(neurons)
    return float(np.abs(np.linalg.eigvals(companion)).max())
