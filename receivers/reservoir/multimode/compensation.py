"""The nonlinear compensation module. Multi-Mode StructNet, section IV-B."""

import dataclasses
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.support.settings import Count, Settings
from receivers.interface import Observation
from receivers.learning.errors import training_nmse
from receivers.reservoir.feedback import equalized_grid
from receivers.reservoir.ofdm.rc import Rc


class CompensationModule(Settings):
    """A reservoir that reads the equalized streams and their odd powers, trained on the pilots."""

    order: Literal[3, 5, 7] = 3
    """The highest power p among the inputs x·|x|^(p − 1)."""
    neurons: Count = Field(8, ge=0, le=1024)
    """Neurons in its reservoir."""
    window: Count = Field(20, ge=1, le=128)
    """Samples of each input that it sees at once."""

    def inputs(self, streams: int) -> int:
        return streams * (self.order + 1) // 2

    def parameters(self, streams: int) -> int:
        """The real numbers in its readout."""
        return 2 * streams * (self.neurons + self.window * self.inputs(streams))

    def apply(self, slot: Observation, grid: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """The equalized `grid` [streams, symbols, subcarriers] with less distortion."""
        signal = slot.format.waveform.modulate(grid)
        powers = np.concatenate([signal * np.abs(signal) ** p for p in range(0, self.order, 2)])
        equalized = dataclasses.replace(slot, noise_variance=training_nmse(grid, slot.format))
        reservoir = Rc(neurons=self.neurons, window=self.window)
        delays = range(0, self.window, reservoir.delay_step)
        return equalized_grid(reservoir.fit_layer(equalized, powers, delays), slot.format)
