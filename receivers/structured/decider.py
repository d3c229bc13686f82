"""Decides a slot symbol by symbol with a trained StructNet, which may learn from each decision."""

import numpy as np

from channels.slot_format import SlotFormat
from receivers.structured.shifting import Complexes, Decisions
from receivers.structured.structnet import Layer, StructNet


class Decider:
    """Lines 22 to 27 of the dissertation's algorithm 1. It collects `symbols` and `llrs` as grids.

    `front` serves only the first symbol that is decided. It was trained on `pilot_views`, and
    reads that symbol behind all but the first of them.
    """

    def __init__(
        self, net: StructNet, slot_format: SlotFormat, front: Layer | None, pilot_views: Complexes
    ) -> None:
        self._net, self._format = net, slot_format
        self._front, self._pilot_views = front, pilot_views
        self.symbols = np.zeros_like(slot_format.pilots)
        self.llrs = np.zeros((*self.symbols.shape, slot_format.bits_per_symbol), np.float32)
        self._offered = self._accepted = 0

    @property
    def accepted_share(self) -> float:
        """The share of the decided amplitudes that `decide_and_learn` has taken as labels."""
        return self._accepted / self._offered

    def decide(self, symbol: int, equalized: Complexes) -> Decisions:
        """Decides the OFDM symbol with the index `symbol`, given as [streams, subcarriers]."""
        views = equalized[:, None, None]
        if self._front:
            views = self._front(np.concatenate([self._pilot_views[:, :, 1:], views], 2))[:, :, -1:]
            self._front = None
        decisions = self._net.detect(views)
        self.symbols[:, symbol] = decisions.symbols[:, 0]
        self.llrs[:, symbol] = decisions.llrs[:, 0]
        return decisions

    def decide_and_learn(
        self, symbol: int, equalized: Complexes, epochs: int, threshold: float | None
    ) -> Complexes:
        """Decides, trains on the decisions, and returns them. With a `threshold` the loss is the
        attention loss of equation 3.19. Pilots within the symbol count as certain."""
        decisions = self.decide(symbol, equalized)
        known, confidence = self._format.pilot_mask[symbol], decisions.confidence
        weights = (
            np.ones_like(confidence)
            if threshold is None
            else confidence * (confidence >= threshold)
        )
        self._offered += weights[..., ~known].size
        self._accepted += int(np.count_nonzero(weights[..., ~known]))
        labels = np.where(known, self._format.pilots[:, symbol, None], decisions.symbols)
        if epochs and not self._format.pilot_mask[symbol + 1 :].all():
            self._net.fit(equalized[:, None, None], labels, np.where(known, 1, weights), epochs)
        return labels[:, 0]
