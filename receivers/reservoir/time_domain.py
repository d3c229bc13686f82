"""What the reservoir receivers for OFDM share: they equalize in time and decide in frequency."""

import dataclasses
import math
from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.link import Link
from channels.pilots.base import Filling
from channels.support.settings import SettingError
from receivers.detection.soft_bits import widened_noise
from receivers.interface import Detection, Observation
from receivers.learning.checks import check_learnable
from receivers.learning.errors import error_variance, training_nmse
from receivers.reservoir.feedback import Equalizer, equalized_grid, feed_back
from receivers.reservoir.memory import Remembering

MAX_FEATURES = 6000
"""A readout's normal equations and their factor then take 0.6 GB."""


class TimeDomain(Remembering):
    """Equalizes the time samples with a reservoir, and takes the nearest constellation point."""

    spectral_radius: float = Field(0.5, gt=0, lt=1)
    """The magnitude of the largest eigenvalue of the recurrent weights."""
    input_scale: float = Field(0.3, gt=0, le=100)
    """The RMS input to a neuron, for signals of power 1. A larger value is more nonlinear."""
    ridge: float = Field(1.0, ge=0, le=1e6)
    """The readout's regularization, as a multiple of the level derived from the noise."""
    feedback: bool = False
    """Whether the readout goes on learning from its decisions, after each OFDM symbol."""
    forgetting: float = Field(0.9995, ge=0.99, le=1)
    """With feedback, the forgetting factor of RLS, per sample."""

    @property
    def filling(self) -> Filling:
        return "random"

    def check(self, link: Link) -> None:
        check_learnable(self.kind, link)
        super().check(link)

    def check_memory(self, weights: int) -> None:
        """Refuses feedback that forgets its equations faster than `weights` can be fitted."""
        if self.feedback and weights * (1 - self.forgetting) > 2:
            raise SettingError(
                "forgetting",
                f"{self.forgetting} remembers about {2 / (1 - self.forgetting):,.0f} equations, "
                f"too few for a readout of {weights:,} weights. Use at least "
                f"{math.ceil(1e5 - 2e5 / weights) / 1e5}, or a shorter window.",
            )

    @abstractmethod
    def fit(self, slot: Observation) -> Equalizer:
        """The equalizer, trained on the slot's pilots."""

    def equalize(self, slot: Observation) -> tuple[NDArray[np.complex64], dict[str, float]]:
        """The equalized grid [streams, symbols, subcarriers], and the diagnostics so far."""
        equalizer = self.fit(slot)
        if self.feedback:
            grid = feed_back(equalizer, slot.format, lambda _, values: slot.format.nearest(values))
        else:
            grid = equalized_grid(equalizer, slot.format)
        return grid, {
            "trainable_parameters": equalizer.parameters,
            "training_nmse": training_nmse(grid, slot.format),
        }

    def decide(self, slot: Observation, grid: NDArray[np.complex64]) -> Detection:
        """Recovers the data from the equalized `grid`."""
        symbols, noise = slot.format.data(grid), slot.format.data(error_variance(grid, slot.format))
        return Detection(symbols=symbols, symbol_noise=widened_noise(symbols, noise, slot.format))

    def detect(self, slot: Observation) -> Detection:
        grid, diagnostics = self.equalize(slot)
        detection = self.decide(slot, grid)
        # Where both stages report a quantity, as they do their parameters, it adds up.
        for name, value in detection.diagnostics.items():
            diagnostics[name] = diagnostics.get(name, 0) + value
        return dataclasses.replace(detection, diagnostics=diagnostics)


def check_readout(key: str, window: int, inputs: int, states: int, equations: int) -> None:
    """Refuses a readout with more weights for one output than the pilots give `equations`."""
    weights, most = window * inputs + states, min(equations, MAX_FEATURES)
    if weights <= most:
        return
    widest = (most - states) // inputs
    remedy = f"a window of at most {widest}" if widest > 0 else "fewer neurons or antennas"
    cause = (
        f"the pilots give only {equations:,} equations. Use more pilots, or"
        if equations < MAX_FEATURES
        else f"the limit is {MAX_FEATURES:,}. Use"
    )
    raise SettingError(
        key,
        f"the readout has {weights:,} weights for each output ({window} samples × {inputs} inputs "
        f"+ {states} states), and {cause} {remedy}.",
    )
