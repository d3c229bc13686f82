"""Least squares on each subcarrier alone, from pilots that all streams send at once."""

import numpy as np

from channels.link import Link
from channels.pilots.base import Filling
from channels.support.settings import SettingError
from receivers.estimators.frequency_fit.ls import fill_gaps
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator
from receivers.interface import Observation
from receivers.learning.checks import refuse_cover_codes
from receivers.needs import Need, needs


@needs(Need.BARE_PILOTS)
class PerSubcarrier(OfdmEstimator):
    """Inverts each subcarrier's matrix of random pilots, and holds the result over the slot.

    Equation 3 of Li, Xu, Zheng and Liu, "Real-Time Machine Learning for Multi-User Massive MIMO".
    As in their equation 5, the detector is told of the noise alone, not of the estimate's error.
    """

    kind: str = "per-subcarrier"
    regularized: bool = False
    """Whether the noise variance is added before inverting. That gives the LMMSE estimate of
    independent gains of power 1."""

    @property
    def filling(self) -> Filling:
        return "random"

    def check(self, link: Link) -> None:
        super().check(link)
        refuse_cover_codes(self.kind, link)
        counts, streams = link.pilot_mask.sum(axis=0), link.streams_per_receiver
        if (fewest := counts[counts > 0].min()) < streams:
            raise SettingError(
                "link.pilots",
                f"'{self.kind}' needs {streams} pilots on a subcarrier to tell {streams} streams "
                f"apart, and some have {fewest}. Use 'pilots: {{kind: block, size: {streams}}}', "
                "or 'csi: ls'.",
            )

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        return invert_pilots(slot, self.regularized)


def invert_pilots(slot: Observation, regularized: bool = False) -> ChannelEstimate:
    """The estimate of `PerSubcarrier`. Its response is [1, subcarriers, rx, streams]."""
    mask = slot.format.pilot_mask
    rows = mask.any(axis=1)
    sent = slot.format.pilots[:, rows].transpose(2, 0, 1).astype(complex)
    gram = sent @ sent.conj().mT + regularized * slot.noise_variance * np.eye(len(sent[0]))
    # Random QPSK pilots are often singular. The estimate of least norm stands in there.
    weights = sent.conj().mT @ np.linalg.pinv(gram, rtol=1e-9, hermitian=True)
    gains = slot.grid[:, rows].transpose(2, 0, 1) @ weights.astype(np.complex64)
    known = np.count_nonzero(slot.format.pilots, axis=1) > 0
    gains = fill_gaps(gains.transpose(1, 2, 0), known, slot.format.precoder_group)
    return ChannelEstimate(gains.transpose(2, 0, 1)[None], slot.noise_variance)
