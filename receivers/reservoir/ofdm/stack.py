"""The windowed reservoir equalizer for MIMO-OFDM: `rc`, and the front end of RC-Struct."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.link import Link
from channels.support.settings import Count, Neutral, any_case
from receivers.interface import Observation
from receivers.reservoir.ofdm.features import Features
from receivers.reservoir.ofdm.windowed import WindowedEqualizer, fit_windowed
from receivers.reservoir.recurrence import reservoir_states
from receivers.reservoir.time_domain import TimeDomain, check_readout
from receivers.reservoir.timing import continued, training_samples
from receivers.reservoir.weights import input_weights, recurrent_weights

DelaySearch = Literal["prefix", "window"]


class ReservoirStack(TimeDomain):
    """Windowed reservoirs in cascade. Dissertation sections 2.4.1 and 3.5.1.

    A receiver that decides in its own way extends this and replaces `detect`:

        equalizer = self.fit(slot)
        grid = equalized_grid(equalizer, slot.format)       # train on its pilot elements
        grid = feed_back(equalizer, slot.format, decide)    # if self.feedback
    """

    neurons: Count = Field(16, ge=0, le=1024)
    """Neurons in each reservoir. With 0 the readout is a linear filter over the window."""
    window: Count = Field(32, ge=1, le=1024)
    """Samples of each antenna that the reservoir and the readout see at once."""
    layers: Count = Field(1, ge=1, le=8)
    """Reservoirs in cascade, each reading the output of the last. Feedback updates the last."""
    delay_step: Count = Field(5, ge=1)
    """The step of the search for the readout's delay."""
    delay_search: Annotated[DelaySearch, any_case(DelaySearch), Neutral("prefix")] = "prefix"
    """The delays that are tried: one cyclic `prefix` from the first path on, as in the papers, or
    the middle half of the `window`. The inverse of a channel has a tail on either side, so a window
    much longer than the prefix does better with `window`."""

    def check(self, link: Link) -> None:
        super().check(link)
        samples = self.remembered(link, training_samples(link.waveform, link.pilot_mask))
        check_readout("window", self.window, link.antennas.rx.count, self.neurons, samples)
        self.check_memory(self.window * link.antennas.rx.count + self.neurons)

    def fit(self, slot: Observation) -> WindowedEqualizer:
        waveform = slot.format.waveform
        signal, offset, parameters = slot.samples, slot.format.timing_offset, 0
        for layer in range(self.layers):
            delays = self._delays(offset, waveform.cyclic_prefix)
            equalizer = self.fit_layer(slot, signal, delays, layer)
            parameters += equalizer.parameters
            if layer + 1 < self.layers:
                signal, offset = equalizer.output(0, waveform.samples), 0
        equalizer.parameters = parameters
        return equalizer

    def _delays(self, offset: int, prefix: int) -> range:
        if self.delay_search == "prefix":
            return range(offset, offset + prefix + 1, self.delay_step)
        middle, reach = offset + self.window // 2, self.window // 4
        reach -= reach % self.delay_step
        return range(middle - reach, middle + reach + 1, self.delay_step)

    def fit_layer(
        self,
        slot: Observation,
        signal: NDArray[np.complex64],
        delays: Sequence[int],
        layer: int = 0,
    ) -> WindowedEqualizer:
        """One reservoir on `signal` [inputs, samples], trained on the slot's pilots."""
        signal = continued(signal, slot.format.waveform, max(delays))
        memory = self.recall(slot, layer)
        weights = memory.fixed(
            lambda: (
                input_weights(slot.rng, (self.neurons, len(signal), self.window), self.input_scale),
                recurrent_weights(slot.rng, self.neurons, self.spectral_radius),
            )
        )
        features = Features(signal, reservoir_states(signal, *weights), self.window)
        # The residual is about noise_variance · ‖weights‖², so this is the ratio of its variance
        # to that of one weight: the Bayesian ridge. Its floor holds down single-precision rounding.
        ridge = max(self.ridge * slot.noise_variance, 1e-8) * features.count
        earlier = memory.held.get("sums", {}) if self.memory else None
        equalizer = fit_windowed(
            features,
            slot.format,
            delays,
            ridge,
            self.forgetting,
            earlier,
            memory.kept,
        )
        memory.held["sums"] = equalizer.sums
        return equalizer
