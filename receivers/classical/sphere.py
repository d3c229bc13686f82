"""The maximum-likelihood detector."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.slot_format import SlotFormat
from channels.support.settings import Count, Neutral
from receivers.classical.compensating import Compensating
from receivers.classical.per_element import data_noise
from receivers.detection.equalizer import equalize
from receivers.detection.soft_search import distance_gaps
from receivers.detection.tree_search import closest_points
from receivers.estimators.ofdm import ChannelEstimate
from receivers.interface import Detection, Observation
from receivers.needs import Need, needs


@needs(Need.AXES | Need.POINTS)
class Sphere(Compensating):
    """Exact maximum likelihood on each OFDM element, by sphere decoding.

    The diagnostic `capped_searches` counts the data elements of a slot that hit `max_nodes`.
    """

    kind: str = "sphere"
    max_nodes: Count = Field(100_000, ge=1, le=10**12)
    """Nodes visited on one element before the search settles for the best point so far."""
    soft: Annotated[bool, Neutral(False)] = False
    """Whether to return exact max-log LLRs. Use it with a code, which decodes far worse
    from hard decisions."""

    def decide(
        self,
        slot_format: SlotFormat,
        channel: NDArray[np.complex64],
        grid: NDArray[np.complex64],
        noise_variance: float,
    ) -> NDArray[np.complex64]:
        return closest_points(channel, grid, slot_format.constellations, self.max_nodes)[0]

    def detect_with(self, slot: Observation, estimate: ChannelEstimate) -> Detection:
        if self.soft:
            return self._soft_detection(slot, estimate)
        slot_format, channel = slot.format, estimate.response
        points, capped = closest_points(
            channel, slot.grid, slot_format.constellations, self.max_nodes, slot_format.pilot_mask
        )
        # The decisions are hard. A decoder weighs them by how good each element's channel is.
        linear, variances = equalize(channel, slot.grid, estimate.noise_variance)
        return Detection(
            symbols=slot_format.data(points),
            symbol_noise=data_noise(slot, linear, variances),
            diagnostics={"capped_searches": capped},
        )

    def _soft_detection(self, slot: Observation, estimate: ChannelEstimate) -> Detection:
        form, channel = slot.format, estimate.response
        symbol, subcarrier = np.nonzero(~form.pilot_mask)
        gains = channel[symbol % len(channel), subcarrier]
        received = form.data(slot.grid).T
        gaps, capped = distance_gaps(gains, received, form.constellations, self.max_nodes)
        # Where the equalized symbols show more error than the noise explains, be less sure.
        linear, variances = equalize(channel, slot.grid, estimate.noise_variance)
        stated = np.maximum(form.data(np.broadcast_to(variances, linear.shape)), 1e-12)
        widening = np.fmax(data_noise(slot, linear, variances) / stated, 1)
        noise = np.maximum(estimate.noise_variance * widening, 1e-12, dtype=np.float32)
        return Detection(llrs=gaps / noise[..., None], diagnostics={"capped_searches": capped})
