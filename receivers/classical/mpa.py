"""Message passing on the delay-Doppler grid.

Raviteja, Phan, Hong and Viterbo, "Interference Cancellation and Iterative Detection for Orthogonal
Time Frequency Space Modulation".
"""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.modulation import Constellation
from channels.support.settings import Count
from receivers.classical.factor_graph import FactorGraph
from receivers.classical.otfs_model import OtfsModelBased, detection, without_pilots
from receivers.estimators.otfs import assumed_channel
from receivers.interface import Detection, Observation
from receivers.needs import Need, needs

_SURE = 0.99
"""The probability at which a symbol counts as settled."""


@needs(Need.AXES)
class Mpa(OtfsModelBased):
    """Belief propagation between symbols and their echoes, with Gaussian interference."""

    kind: str = "mpa"
    iterations: Count = Field(30, ge=1)
    """The most iterations of message passing."""
    damping: float = Field(0.6, gt=0, le=1)
    """The weight of a new message against the one before."""

    def detect(self, slot: Observation) -> Detection:
        form, channel = slot.format, assumed_channel(slot, self.estimator)
        constellation = form.constellations[0]
        samples = without_pilots(slot, channel.matrix(), form.pilots)
        graph = FactorGraph(channel, samples, ~form.pilot_mask, constellation)
        most_settled = -1.0
        for _ in range(self.iterations):
            symbols, variances = graph.exchange(self.damping)
            settled = _settled_share(form.data(symbols), form.data(variances), constellation)
            if settled >= most_settled:
                most_settled, best = settled, (symbols, variances)
            if settled == 1 or settled < most_settled - 0.2:
                break
        return detection(slot, channel, *best, self.iterations * len(constellation.points))


def _settled_share(symbols: NDArray, variances: NDArray, constellation: Constellation) -> float:
    """The paper's convergence indicator: the share of symbols that are sure of one point."""
    odds = np.ones_like(variances)
    for part in (symbols.real, symbols.imag)[: constellation.axes]:
        distances = (part - constellation.levels[:, None, None]) ** 2
        odds *= np.exp(np.maximum((distances.min(axis=0) - distances) / variances, -30)).sum(axis=0)
    return float(np.mean(odds <= 1 / _SURE))
