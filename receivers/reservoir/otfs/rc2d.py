"""2D-RC: one reservoir on the delay-Doppler grid (dissertation chapters 4 and 5)."""

from functools import cache
from itertools import product
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.link import Link
from channels.pilots.base import Filling
from channels.support.settings import Count, any_case
from receivers.interface import Detection, Observation
from receivers.preparation import History, Prepared
from receivers.reservoir.memory import Remembering
from receivers.reservoir.otfs.configuration import Configuration
from receivers.reservoir.otfs.pilot_fit import Lengths, PilotFit, Readout, check_pilot_block
from receivers.reservoir.otfs.plane import PlaneWeights, circular_filter, plane_states
from receivers.reservoir.otfs.weight_statistics import weight_statistics
from receivers.reservoir.weights import input_weights, recurrent_weights

Size = Annotated[Count, Field(ge=1)]
Origin = Literal["random", "configured"]

_SETTLING_ROWS = 32
"""Further circular padding for a linear reservoir (section 5.2.4). Its states nearly repeat the
window, so the readout would magnify what is left of their start from zero."""


class Rc2d(Remembering):
    """A two-dimensional reservoir on the OTFS grid, with a readout fitted to each slot's pilots."""

    kind: str = "rc2d"
    neurons: Count = Field(6, ge=0, le=512)
    """The size of the reservoir. With 0 only the linear readout of the window is left."""
    window: tuple[Size, Size] = (4, 14)
    """Delay and Doppler bins that the readout sees, at most the grid. `[1, 1]` is vanilla 2D-RC."""
    weights: Annotated[Origin, any_case(Origin)] = "random"
    """`configured` derives the fixed weights from channel history. That reservoir is linear, and
    the window feeds only the readout."""
    configuration: Configuration = Configuration()
    """How `weights: configured` derives the weights from past channels."""
    spectral_radius: float = Field(0.9, ge=0, lt=1)
    """The largest eigenvalue magnitude of each of the three random reservoir matrices."""
    sparsity: float = Field(0.6, ge=0, lt=1)
    """The share of random reservoir weights that are zero."""
    input_scale: float = Field(1.0, gt=0)
    """The RMS input to a neuron with random weights, at a received power of 1."""
    delay_forget: Lengths | None = None
    """Forget lengths to try, beyond the delay of the first path. By default 0 to 2, or to half the
    window if that is more."""
    doppler_forget: Lengths | None = None
    """Forget lengths to try along Doppler. By default they are the number of symbols and one less,
    such as 13 and 14. If the window is narrower than the grid, half its width is added."""
    phase_compensation: Count | None = Field(None, ge=0)
    """RCP-OTFS: the delay rows whose phase is turned back. By default the first path's delay."""

    @property
    def filling(self) -> Filling:
        return "random"

    @property
    def prepares(self) -> bool:
        return self.neurons > 0 or type(self).prepare is not Rc2d.prepare

    def check(self, link: Link) -> None:
        super().check(link)
        inputs = link.antennas.rx.count * int(np.prod(self._window(link.waveform.shape)))
        check_pilot_block(self.kind, link, link.waveform.symbols, inputs + self.neurons)
        if self.weights == "configured":
            self.configuration.check(link, self.neurons)

    def preparation_identity(self) -> dict[str, Any]:
        if self.weights == "random":
            return self.model_copy(update={"memory": 0.0}).identity()
        return {"neurons": self.neurons, "configuration": self.configuration.identity()}

    def prepare(self, history: History) -> Prepared:
        if self.weights == "configured":
            weights, statistics = self.configuration.configure(history, self.neurons)
            return Prepared(vars(weights), statistics | weight_statistics(weights))
        link = history.link
        window = self._window(link.waveform.shape)
        weights = self._random_weights(history.generator(), link.antennas.rx.count, window)
        return Prepared(vars(weights), weight_statistics(weights) if self.neurons else {})

    def detect(self, slot: Observation) -> Detection:
        form = slot.format
        linear = self.weights == "configured"
        settling = _SETTLING_ROWS if linear else 0
        grid = np.roll(self._compensated(slot), settling, axis=1)
        rx, delays, dopplers = grid.shape
        window = self._window(form.waveform.shape)
        first_path = form.timing_offset + settling
        delay_forget, doppler_forget = self._forget_lengths(window, dopplers, first_path)

        memory = self.recall(slot)
        weights = memory.fixed(lambda: self._weights(slot, window))
        earlier = memory.held.get("sums", {})
        padded = (delays + max(delay_forget), dopplers + max(doppler_forget))
        drive = circular_filter(weights.input, grid)
        states = plane_states(drive, weights, padded, linear)

        columns, rows = np.nonzero(form.pilot_mask)
        targets = form.pilots[:, columns, rows].T

        @cache
        def fit(down: int, right: int) -> PilotFit:
            inputs = _windows(grid, window, rows + down, columns + right)
            features = np.hstack([inputs, states[rows + down, columns + right]])
            return PilotFit(features, targets, earlier.get((down, right)), memory.kept)

        right = min(doppler_forget, key=lambda length: fit(delay_forget[0], length).total_loss)
        down = min(delay_forget, key=lambda length: fit(length, right).total_loss)
        if self.memory:
            tried = product(delay_forget, doppler_forget)
            memory.held["sums"] = {lengths: fit(*lengths).sums for lengths in tried}

        best = fit(down, right)
        skip, recurrent = np.split(best.weights.astype(np.complex64), [rx * np.prod(window)])
        output = circular_filter(skip.T.reshape(-1, rx, *window), grid)
        output = np.roll(output, (-down, -right), axis=(0, 1))
        output += states[down : down + delays, right : right + dopplers] @ recurrent

        # Table 4.2.
        features, pilots = len(best.weights), len(targets)
        count = (weights.input.size + 3 * self.neurons**2 + features) * delays * dopplers
        count += features * (pilots**2 + pilots) * (len(delay_forget) + len(doppler_forget))
        return Readout([best], output.T).detection(slot, count)

    def _window(self, shape: tuple[int, int]) -> tuple[int, int]:
        symbols, subcarriers = shape
        return min(self.window[0], subcarriers), min(self.window[1], symbols)

    def _forget_lengths(
        self, window: tuple[int, int], dopplers: int, first_path: int
    ) -> tuple[list[int], list[int]]:
        beyond = self.delay_forget or range(max(2, window[0] // 2) + 1)
        last = dopplers + (window[1] // 2 if window[1] < dopplers else 0)
        doppler = self.doppler_forget or (last - 1, last)
        return [first_path + each for each in beyond], list(doppler)

    def _compensated(self, slot: Observation) -> NDArray[np.complex64]:
        """[rx, delay, Doppler]: the received grid, with equation 4.16 applied in RCP-OTFS."""
        waveform = slot.format.waveform
        grid = np.ascontiguousarray(waveform.demodulate(slot.samples).swapaxes(1, 2))
        if getattr(waveform, "variant", "cp") == "rcp":
            rows = self.phase_compensation
            turns = np.exp(2j * np.pi * np.arange(waveform.symbols) / waveform.symbols)
            grid[:, : slot.format.timing_offset if rows is None else rows] *= turns
        return grid

    def _weights(self, slot: Observation, window: tuple[int, int]) -> PlaneWeights:
        """The prepared weights. Outside a campaign, random ones may be drawn for the slot."""
        if slot.prepared.arrays:
            return PlaneWeights(**slot.prepared.arrays)
        if self.weights == "configured":
            raise ValueError("configured weights come from prepare: pass its result as 'prepared'")
        return self._random_weights(slot.rng, len(slot.samples), window)

    def _random_weights(
        self, rng: np.random.Generator, rx: int, window: tuple[int, int]
    ) -> PlaneWeights:
        recurrent = [
            recurrent_weights(rng, self.neurons, self.spectral_radius, self.sparsity)
            for _ in range(3)
        ]
        inputs = input_weights(rng, (self.neurons, rx, *window), self.input_scale)
        return PlaneWeights(inputs, *recurrent)


def _windows(grid: NDArray, window: tuple[int, int], rows: NDArray, columns: NDArray) -> NDArray:
    """[places, rx · delay window · Doppler window]: what precedes each place, circularly."""
    rx, delays, dopplers = grid.shape
    down = (rows[:, None] - np.arange(window[0])) % delays
    right = (columns[:, None] - np.arange(window[1])) % dopplers
    places = (down[:, :, None] * dopplers + right[:, None]).reshape(len(rows), -1)
    return np.hstack(list(grid.reshape(rx, -1).take(places, axis=1)))
