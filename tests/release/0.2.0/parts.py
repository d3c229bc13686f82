"""The user's parts of the pinned campaign `own`. Its keys hash this file: never edit it."""

from pathlib import Path

import numpy as np

from channels import Impairment, Multipath, Paths
from receivers import ChannelEstimate, OfdmEstimator, SlotMetric


class Echo(Multipath):
    gains: Path

    def max_delay(self):
        return 1e-6

    def paths(self, scene, rng):
        fading = rng.normal(size=(scene.rx, scene.tx, 2, 2)) @ [1, 1j] / np.sqrt(2)
        return Paths(fading * np.load(self.gains), [0, 1e-6])


class Offset(Impairment):
    def apply(self, signal, site):
        return signal + 0.1


class Mean(OfdmEstimator):
    def estimate(self, slot, decide):
        gains = slot.grid[:, 0] / slot.format.pilots[0, 0]
        return ChannelEstimate(gains.T[None, ..., None], 2 * slot.noise_variance)


class Worst(SlotMetric):
    def measure(self, slot):
        return (slot.detection.bits != slot.truth.bits).mean(axis=(0, 1)).max()
