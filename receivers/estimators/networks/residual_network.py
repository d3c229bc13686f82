"""ReEsNet's network: residual convolutions on the pilots, then upsampling to the whole grid."""

import cmath
import math

import numpy as np
import torch
from numpy.typing import NDArray
from torch.nn.functional import conv2d, conv_transpose2d, mse_loss, relu

Weights = dict[str, torch.Tensor]

_FILTERS, _BLOCKS, _BATCH = 16, 4, 4
_CROP = 24
"""Pilots across the part of the band that one example shows in training."""
_CHECKPOINTS = 10


def initial_weights(strides: tuple[int, int], rng: np.random.Generator) -> Weights:
    """Uniform within ±1/√inputs, as torch starts a convolution, and biases of 0."""
    inner = [f"block{block}{half}" for block in range(_BLOCKS) for half in "ab"] + ["merge"]
    reach = [stride + 2 * max(-(-(11 - stride) // 2), stride // 2) for stride in strides]
    shapes = {"first": (_FILTERS, 2, 3, 3)} | dict.fromkeys(inner, (_FILTERS, _FILTERS, 3, 3))
    shapes |= {"up": (_FILTERS, _FILTERS, reach[0], reach[1]), "last": (2, _FILTERS, 3, 3)}
    weights = {}
    for name, shape in shapes.items():
        bound = math.prod(shape[1:]) ** -0.5
        weights[name] = torch.tensor(rng.uniform(-bound, bound, shape), dtype=torch.float32)
        weights[f"{name}_bias"] = torch.zeros(shape[0])
    return weights


def refine(
    weights: Weights, coarse: NDArray[np.complex64], strides: tuple[int, int]
) -> torch.Tensor:
    """Least-squares gains [batch, pilot symbols, pilots] to a grid that is `strides` times as
    fine, as [batch, symbols, subcarriers, 2]."""

    def layer(name: str, values: torch.Tensor) -> torch.Tensor:
        return conv2d(values, weights[name], weights[f"{name}_bias"], padding=1)

    values = first = layer("first", torch.view_as_real(torch.tensor(coarse)).permute(0, 3, 1, 2))
    for block in range(_BLOCKS):
        values = values + layer(f"block{block}b", relu(layer(f"block{block}a", values)))
    values = first + layer("merge", values)
    margins = [
        (size - step) // 2 for size, step in zip(weights["up"].shape[2:], strides, strict=True)
    ]
    values = conv_transpose2d(values, weights["up"], weights["up_bias"], strides, margins)
    return layer("last", values).permute(0, 2, 3, 1).contiguous()


def train(
    coarse: NDArray[np.complex64],
    truth: NDArray[np.complex64],
    strides: tuple[int, int],
    training: int,
    steps: int,
    rng: np.random.Generator,
) -> tuple[Weights, list[float]]:
    """Adam on the mean squared error of the first `training` examples. Returns the weights of the
    checkpoint that did best on the others, and each checkpoint's NMSE on those."""
    weights = initial_weights(strides, rng)
    optimizer = torch.optim.Adam([each.requires_grad_() for each in weights.values()], fused=True)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)

    def error(chosen: NDArray[np.int64], first: int, turn: complex = 1) -> torch.Tensor:
        """On the pilots from `first` on. A `turn` of the phase makes an equally likely example."""
        wanted = truth[chosen, :, first * strides[1] : (first + _CROP) * strides[1]] * turn
        found = refine(weights, coarse[chosen, :, first : first + _CROP] * turn, strides)
        found = found[:, : wanted.shape[1], : wanted.shape[2]]
        return mse_loss(found, torch.view_as_real(torch.from_numpy(wanted)))

    held_out = np.array_split(np.arange(training, len(truth)), -(-(len(truth) - training) // 32))
    power, errors, best = float(np.mean(np.abs(truth[training:]) ** 2)) / 2, [], {}
    for stretch in np.array_split(np.arange(steps), _CHECKPOINTS):
        for _ in stretch:
            first = int(rng.integers(max(coarse.shape[2] - _CROP, 0) + 1))
            turn = cmath.exp(2j * math.pi * rng.random())
            optimizer.zero_grad()
            error(rng.integers(training, size=_BATCH), first, turn).backward()
            optimizer.step()
            schedule.step()
        with torch.no_grad():
            errors.append(float(np.mean([float(error(each, 0)) for each in held_out])) / power)
        if errors[-1] == min(errors):
            best = {name: each.detach().clone() for name, each in weights.items()}
    return best, errors
