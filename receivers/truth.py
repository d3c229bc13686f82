"""What is the same for all receivers of a slot, computed once.

A task runs all its points on one slot before the next, so only the latest values are kept.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from channels.transmission import Reception, TrueChannel

_USERS = 2
"""Receptions whose values are kept. A massive array's frequency response takes 100 MB."""


@lru_cache(maxsize=_USERS)
def received(reception: Reception, variance: float) -> tuple[NDArray, NDArray]:
    """Return the samples [rx, samples] and their demodulated grid. Callers copy them."""
    samples, form = reception.samples(variance), reception.format
    return samples, form.waveform.demodulate(samples, advance=form.timing_offset)


@lru_cache(maxsize=_USERS)
def sent_labels(reception: Reception) -> list[NDArray[np.unsignedinteger]]:
    """Return the label of each data element, for each stream."""
    pairs = zip(reception.format.constellations, reception.bits, strict=True)
    return [each.labels(bits) for each, bits in pairs]


@lru_cache(maxsize=_USERS)
def sent_symbols(reception: Reception) -> NDArray[np.complex64]:
    """Return the data [streams, elements]."""
    pairs = zip(reception.format.constellations, sent_labels(reception), strict=True)
    return np.stack([each.points.take(labels) for each, labels in pairs])


@lru_cache(maxsize=_USERS)
def true_response(channel: TrueChannel) -> NDArray[np.complex64]:
    """Return `channel.frequency_response(compact=True)`, read-only."""
    response = channel.frequency_response(compact=True)
    response.flags.writeable = False
    return response


@dataclass(frozen=True, eq=False)
class Moments:
    """A frequency response as its mean over the slot, and the powers that scoring needs."""

    mean: NDArray[np.complex64]
    """[subcarriers, rx, streams]"""
    variation: float
    """The mean power of the response minus `mean`."""
    power: float


@lru_cache(maxsize=_USERS)
def moments(channel: TrueChannel) -> Moments:
    """An estimate that is held over the slot errs by `variation` plus its distance to `mean`."""
    response = true_response(channel)
    mean = response.mean(axis=0)
    variation = float(np.mean([mean_power(symbol - mean) for symbol in response]))
    return Moments(mean, variation, mean_power(mean) + variation)


def mean_power(values: NDArray) -> float:
    """Return the mean of |values|²."""
    return float(np.vdot(values, values).real) / values.size
