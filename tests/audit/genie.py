"""The LMMSE estimator that knows the link's true covariance over time and frequency.

The covariance of one pair of antennas is measured on slots that are never judged. The genie also
knows the true disturbance of the pilots, with the leakage between subcarriers and symbols.
"""

import numpy as np

from channels import SlotKey
from channels.fading.response import ChannelResponse

SAMPLES = 600


def factors(link):
    """Return filters [terms, factors, 1, taps] whose sum with unit Gaussian weights has the
    covariance of one stream's channel to one antenna, and a drawn channel."""
    pairs = link.antennas.rx.count * link.total_streams
    keys = [SlotKey(1, n, history=True) for n in range(max(SAMPLES // pairs, 60))]
    drawn = [link.draw(key) for key in keys]
    terms, taps = np.max([each.coefficients.shape[::3] for each in drawn], axis=0)
    rows = np.zeros((len(drawn), pairs, terms, taps), complex)
    for row, each in zip(rows, drawn, strict=True):
        own = each.coefficients.transpose(1, 2, 0, 3).reshape(pairs, -1, taps)
        row[:, : own.shape[1]] = own
    rows = rows.reshape(-1, terms * taps) / np.sqrt(len(drawn) * pairs * link.total_streams)
    gains, vectors = np.linalg.eigh(rows @ rows.conj().T)
    found = vectors[:, gains > 1e-10 * gains[-1]].conj().T @ rows
    taps = found.reshape(-1, 1, terms, taps).transpose(2, 0, 1, 3).astype(np.complex64)
    return taps, drawn[0]


class Genie:
    def __init__(self, link):
        taps, first = factors(link)
        basis = ChannelResponse(taps, first.samples, first.timing_offset)
        self.basis = basis.frequency_response(link.waveform)[..., 0]
        """[symbols, subcarriers, factors]: the channel is this times unit Gaussian weights."""
        self.solved = None

    def estimate(self, slot, noise_variance):
        """[symbols, subcarriers, rx, streams]"""
        form = slot.format
        mask = form.pilots.any(axis=0)
        pilots, basis = form.pilots[:, mask], self.basis[mask]
        if self.solved is None:  # The pilots' phases change from slot to slot, but not this.
            design = np.hstack([each[:, None] * basis for each in pilots]).astype(complex)
            self.solved = np.linalg.eigh(design.conj().T @ design)
        gains, vectors = self.solved
        received = slot.grid[:, mask].T.astype(complex)
        matched = np.vstack([basis.conj().T @ (each.conj()[:, None] * received) for each in pilots])
        weights = vectors @ (vectors.conj().T @ matched / (gains[:, None] + noise_variance))
        weights = weights.reshape(form.streams, -1, len(slot.grid)).transpose(1, 2, 0)
        return np.tensordot(self.basis, weights.astype(np.complex64), 1)
