"""1D-RC: several reservoirs that share an OTFS slot in time (dissertation section 4.2)."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import fft

from channels.link import Link
from channels.pilots.base import Filling
from channels.support.settings import Count, SettingError
from channels.waveforms.base import Waveform
from receivers.interface import Detection, Observation
from receivers.reservoir.memory import Memory, Remembering
from receivers.reservoir.otfs.pilot_fit import (
    Lengths,
    PilotFit,
    Readout,
    best_candidate,
    check_pilot_block,
)
from receivers.reservoir.recurrence import reservoir_states, windows
from receivers.reservoir.weights import input_weights, recurrent_weights


class Rc1d(Remembering):
    """Time-domain reservoirs for OTFS. Each equalizes a few symbols, and learns from their pilots.

    Pilots fill whole delay rows, so the samples of those rows are known in every symbol.
    """

    kind: str = "rc1d"
    neurons: Count = Field(12, ge=0, le=512)
    """The size of each reservoir. With 0 only the linear readout of the window is left."""
    window: Count = Field(10, ge=1)
    """Samples that a reservoir and its readout see at once."""
    reservoirs: Count = Field(7, ge=1)
    """The number of reservoirs. Each takes some consecutive symbols of the slot."""
    spectral_radius: float = Field(0.9, ge=0, lt=1)
    """The magnitude of the largest eigenvalue of the random reservoir matrix."""
    sparsity: float = Field(0.6, ge=0, lt=1)
    """The share of reservoir weights that are zero."""
    input_scale: float = Field(1.0, gt=0)
    """The RMS input to a neuron, at a received power of 1."""
    forget: Lengths = tuple(range(0, 23, 2))
    """The forget lengths to try, in samples. The readout discards that many initial states."""

    @property
    def filling(self) -> Filling:
        return "random"

    def check(self, link: Link) -> None:
        super().check(link)
        symbols = link.waveform.symbols
        if self.reservoirs > symbols:
            raise SettingError(
                "reservoirs",
                f"{self.reservoirs} reservoirs cannot share {symbols} symbols. "
                f"Use at most {symbols}.",
            )
        weights = link.antennas.rx.count * self.window + self.neurons
        check_pilot_block(self.kind, link, symbols // self.reservoirs, weights)
        if max(self.forget) < link.timing_offset:
            raise SettingError(
                "forget",
                f"the first path arrives after {link.timing_offset} samples. Try a forget "
                "length of at least that.",
            )

    def detect(self, slot: Observation) -> Detection:
        form = slot.format
        symbols, subcarriers = form.waveform.shape
        rows = np.flatnonzero(form.pilot_mask[0])
        sent = np.moveaxis(fft.ifft(form.pilots[..., rows], axis=1, norm="ortho"), 0, -1)
        memory = self.recall(slot)
        features = self._features(slot, memory)

        fits, output = [], np.empty((form.streams, symbols, subcarriers), np.complex64)
        for share in np.array_split(np.arange(symbols), self.reservoirs):
            part = slice(share[0], share[-1] + 1)
            targets = sent[part].reshape(-1, form.streams)
            tried = features[share[:, None], rows + np.reshape(self.forget, (-1, 1, 1))]
            tried = tried.reshape(len(tried), len(targets), -1)
            best, fit = self._best_fit(tried, targets, memory, f"sums from {share[0]}")
            fits.append(fit)
            delayed = features[part, self.forget[best] :][:, :subcarriers]
            output[:, part] = np.moveaxis(delayed @ fits[-1].weights.astype(np.complex64), -1, 0)

        grid = fft.fft(output, axis=1, norm="ortho")
        count = self._multiplications(features.shape[-1], symbols * len(rows), output[0].size)
        return Readout(fits, grid).detection(slot, count)

    def _best_fit(
        self, tried: NDArray, targets: NDArray, memory: Memory, name: str
    ) -> tuple[int, PilotFit]:
        """Choose among the features `tried` [forget lengths, pilots, features]."""
        if not self.memory:
            best = best_candidate(tried, targets)
            return best, PilotFit(tried[best], targets)
        pairs = zip(tried, memory.held.get(name, [None] * len(tried)), strict=True)
        fits = [PilotFit(features, targets, earlier, memory.kept) for features, earlier in pairs]
        memory.held[name] = [fit.sums for fit in fits]
        best = int(np.argmin([fit.total_loss for fit in fits]))
        return best, fits[best]

    def _features(self, slot: Observation, memory: Memory) -> NDArray[np.complex64]:
        """[symbols, subcarriers + longest forget length, features]: the extended states."""
        waveform, rx = slot.format.waveform, len(slot.samples)
        places = _extended_symbols(waveform, before=self.window - 1, after=max(self.forget))
        signal = slot.samples.take(places.ravel(), axis=1)
        weights = memory.fixed(
            lambda: (
                input_weights(slot.rng, (self.neurons, rx, self.window), self.input_scale),
                recurrent_weights(slot.rng, self.neurons, self.spectral_radius, self.sparsity),
            )
        )
        states = reservoir_states(signal, *weights)
        extended = np.concatenate([*windows(signal, self.window).swapaxes(1, 2), states.T], axis=1)
        return extended.reshape(*places.shape, -1)[:, self.window - 1 :]

    def _multiplications(self, features: int, pilots: int, elements: int) -> float:
        """Table 4.2."""
        if features <= pilots / self.reservoirs:
            inversion = pilots**2 / self.reservoirs
        else:
            inversion = features * pilots * self.reservoirs
        return features * ((self.neurons + 1) * elements + (inversion + pilots) * len(self.forget))


def _extended_symbols(waveform: Waveform, before: int, after: int) -> NDArray[np.intp]:
    """[symbols, before + subcarriers + after]: the places in the slot of each symbol's samples and
    their neighbours, which wrap around within a block as the channel does."""
    blocks = waveform.remove_prefix(np.arange(waveform.samples)).reshape(waveform.blocks, -1)
    starts = np.arange(0, waveform.block_length, waveform.subcarriers)[:, None]
    steps = np.arange(-before, waveform.subcarriers + after)
    return blocks.take(starts + steps, axis=1, mode="wrap").reshape(waveform.symbols, -1)
