"""Chooses a precoder from the codebooks of 5G NR."""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

from channels.antennas import Array, Direction
from channels.description import LinkDescription
from channels.precoding.base import ChannelState, Precoder
from channels.precoding.nr_codebooks import pusch, type_one
from channels.support.settings import SettingError, any_case

Choice = Literal["best", "random"]

_JUDGED = 128
"""A wide band is judged on at least so many subcarriers, and on one of each resource block."""
_AT_ONCE = 2**18
"""The entries of effective channels that are held at one time."""


class Codebook(Precoder):
    """A codebook of 5G NR: type I single panel of TS 38.214 in the downlink, and that of the PUSCH
    in TS 38.211 in the uplink."""

    kind: str = "codebook"
    pmi: Annotated[Choice, any_case(Choice)] = "best"
    """`best` takes the matrix that gives an LMMSE detector the highest rate. `random` draws one for
    each slot and subband, as the demodulation tests of TS 38.101-4 do, and needs no feedback."""

    def check(self, link: LinkDescription) -> None:
        propagation = link.propagation
        _candidates(propagation.antennas.tx, propagation.direction, link.streams_per_user)
        if link.waveform.spreads_data and propagation.antennas.tx.count == 4:
            raise SettingError(
                "",
                "with transform precoding, four antennas have a codebook of their own, which is "
                "not included. Use two transmit antennas, or svd.",
            )
        if propagation.direction == "uplink" and self.group(link.waveform.subcarriers):
            raise SettingError(
                "subband", "the PUSCH has one matrix for the whole band. Leave it out, or use svd."
            )

    def weights(self, state: ChannelState) -> NDArray:
        book = _candidates(state.array, state.direction, state.streams)
        matrices = book.reshape(-1, *book.shape[2:])
        if self.pmi == "random":
            return matrices[state.rng.integers(len(matrices), size=len(state.starts))]
        rates = _subband_rates(state, matrices).reshape(-1, *book.shape[:2])
        beams = rates.max(axis=2).sum(axis=0).argmax()
        return book[beams, rates[:, beams].argmax(axis=1)]


def _candidates(array: Array, direction: Direction, streams: int) -> NDArray[np.complex64]:
    """[choices for the whole band, choices for a subband, tx, streams], each of power 1."""
    if direction == "downlink":
        return type_one(array, streams)
    matrices = pusch(array.count, streams)
    # The others switch antennas off and save their power, which would shift the SNR.
    return matrices[np.linalg.norm(matrices, axis=(1, 2)) > 0.999][:, None]


def _subband_rates(state: ChannelState, matrices: NDArray[np.complex64]) -> NDArray[np.floating]:
    """[subbands, matrices]: the rate of each matrix, summed over a subband's subcarriers."""
    subcarriers, rx, _ = state.channel.shape
    step = min(max(subcarriers // _JUDGED, 1), 12, state.subband)
    judged = np.union1d(np.arange(0, subcarriers, step), state.starts[-1:])
    channel = state.channel[judged].astype(complex) / state.noise_variance**0.5
    parts = -(-len(judged) * rx * len(matrices) * state.streams // _AT_ONCE)
    rates = [_lmmse_rates(each, matrices) for each in np.array_split(channel, parts) if len(each)]
    return np.add.reduceat(np.concatenate(rates), np.searchsorted(judged, state.starts))


def _lmmse_rates(channel: NDArray, matrices: NDArray) -> NDArray[np.floating]:
    """[subcarriers, matrices]: Σ log(1 + SINR) over the streams, at a noise variance of 1.

    1 / (1 + SINR) is the diagonal of (I + WᴴHᴴHW)⁻¹. Gauss-Jordan elimination over all these small
    matrices at once is many times faster than LAPACK on one after another.
    """
    effective = np.tensordot(channel, matrices.transpose(1, 2, 0), 1).transpose(2, 1, 0, 3)
    streams = range(len(effective))
    inverse = np.array([[(a.conj() * b).sum(axis=0) for b in effective] for a in effective])
    inverse[streams, streams] += 1
    for pivot in streams:
        column, scale = inverse[:, pivot].copy(), 1 / inverse[pivot, pivot].real
        inverse[:, pivot], inverse[pivot, pivot] = 0, 1
        row = inverse[pivot] * scale
        inverse -= column[:, None] * row
        inverse[pivot] = row
    return -np.log(np.abs(inverse[streams, streams].real)).sum(axis=0)
