"""Compares a receiver's answer with the truth, which the receiver itself never sees."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from channels.modulation import Constellation
from channels.support.compiled import as_parts, kernel
from channels.support.elementary import VECTOR
from channels.transmission import Reception
from channels.waveforms.base import TIME_FREQUENCY
from receivers.detection.soft_bits import llrs_of
from receivers.interface import Detection
from receivers.truth import mean_power, moments, sent_labels, sent_symbols, true_response
from receivers.validation import OutputError

COUNTS = (
    "bits",
    "bit_errors",
    "symbols",
    "symbol_errors",
    "info_bits",
    "info_bit_errors",
    "blocks",
    "block_errors",
    "channel_power",
    "channel_error",
    "neighbour_errors",
)
"""What adds up over users and slots, in pairs: a total, then the part of it that was wrong. Last
come the symbol errors that fell on a nearest neighbour of the point that was sent."""


def score(detection: Detection, reception: Reception) -> dict[str, float]:
    """The `COUNTS` that apply before decoding, for a `completed` detection."""
    counts: dict[str, float] = dict.fromkeys((*COUNTS[:4], "neighbour_errors"), 0)
    for constellation, table in _confusions(detection, reception).items():
        symbols, (wrong_bits, neighbours) = int(table.sum()), error_tables(constellation)
        counts["bits"] += symbols * constellation.bits_per_symbol
        counts["bit_errors"] += int(np.vdot(table, wrong_bits))
        counts["symbols"] += symbols
        counts["symbol_errors"] += symbols - int(table.trace())
        counts["neighbour_errors"] += int(np.vdot(table, neighbours))
    if detection.channel_estimate is not None:
        counts |= _channel_error(detection.channel_estimate, reception)
    return counts


def score_decoded(
    detection: Detection, reception: Reception, decided: NDArray[np.uint8] | None = None
) -> dict[str, float]:
    """Give the `COUNTS` after decoding, for a `completed` detection of a coded slot. It is decoded
    here, unless the `decided` messages are given or the receiver has decoded it."""
    blocks = reception.blocks
    assert blocks is not None
    decided = detection.decoded_bits if decided is None else decided
    if decided is None:
        decided = blocks.decode(llrs_of(detection, reception.format), reception.format)
    wrong = decided != blocks.messages
    return {
        "info_bits": wrong.size,
        "info_bit_errors": int(np.count_nonzero(wrong)),
        "blocks": len(wrong),
        "block_errors": int(np.count_nonzero(wrong.any(axis=1))),
    }


def error_over_stated(detection: Detection, reception: Reception) -> float:
    """Return the mean of each equalized symbol's squared error over the variance that the receiver
    stated for it. It is near 1 if the receiver knows its own error."""
    assert detection.symbols is not None and detection.symbol_noise is not None
    stated = np.ascontiguousarray(detection.symbol_noise, np.float32)
    found, sent = as_parts(detection.symbols), as_parts(sent_symbols(reception))
    return float(errors_over_stated(found, sent, stated).mean())


@kernel(**VECTOR)
def errors_over_stated(found: NDArray, sent: NDArray, stated: NDArray) -> NDArray[np.float64]:
    """Return that mean for each row of symbols, which are given as real and imaginary parts."""
    means = np.empty(len(stated))
    for row in range(len(stated)):
        ours, theirs, variances, total = found[row], sent[row], stated[row], np.float32(0)
        for n in range(len(variances)):
            real, imaginary = ours[2 * n] - theirs[2 * n], ours[2 * n + 1] - theirs[2 * n + 1]
            total += (real * real + imaginary * imaginary) / (variances[n] + np.float32(1e-12))
        means[row] = total / len(variances)
    return means


def delivered_bits(detection: Detection, reception: Reception, counts: dict[str, float]) -> float:
    """The bits that arrived intact: those of correct blocks, or uncoded of correct symbols."""
    if reception.blocks is not None:
        return (counts["blocks"] - counts["block_errors"]) * reception.blocks.messages.shape[1]
    if len(set(reception.format.constellations)) == 1:
        return (counts["symbols"] - counts["symbol_errors"]) * reception.format.bits_per_symbol
    tables = _confusions(detection, reception)
    return sum(int(table.trace()) * each.bits_per_symbol for each, table in tables.items())


def confusion(
    detection: Detection, reception: Reception, constellation: Constellation | None = None
) -> NDArray[np.int64]:
    """[sent, decided]: how often each point was decided as each, by label (see `Constellation`).

    It counts the streams that use `constellation`, by default the slot's largest. Name it to get
    one shape in all slots of a link that adapts its modulation.

    >>> from channels import Link, SlotKey, transmit
    >>> link = Link(waveform={"kind": "ofdm", "subcarriers": 2, "cyclic_prefix": 0}, channel="awgn")
    >>> key = SlotKey(seed=1, index=0)
    >>> (sent,) = transmit(link, link.draw(key), key, "orthogonal").receptions
    >>> int(confusion(Detection(bits=sent.bits), sent).trace())
    28
    """
    tables = _confusions(detection, reception)
    constellation = constellation or max(
        reception.format.constellations, key=lambda each: each.bits_per_symbol
    )
    return tables.get(constellation, np.zeros((len(constellation.points),) * 2, np.int64))


def _confusions(
    detection: Detection, reception: Reception
) -> dict[Constellation, NDArray[np.int64]]:
    tables: dict[Constellation, NDArray[np.int64]] = {}
    if detection.bits is None:
        return tables
    streams = zip(
        reception.format.constellations, sent_labels(reception), detection.bits, strict=True
    )
    for each, sent, bits in streams:
        if each not in tables:
            tables[each] = np.zeros((2**each.bits_per_symbol,) * 2, np.int64)
        _count_pairs(sent, each.labels(bits), tables[each])
    return tables


@kernel()
def _count_pairs(sent: NDArray, decided: NDArray, table: NDArray) -> None:
    """Add to `table[s, d]` how often label s was sent and label d decided."""
    last = len(table) - 1  # As a mask, it keeps a label within the table whatever the bits were.
    for n in range(min(len(sent), len(decided))):
        table[sent[n] & last, decided[n] & last] += 1


@cache
def error_tables(constellation: Constellation) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """[sent, decided]: the number of wrong bits, and 1 for nearest neighbours."""
    labels, points = np.arange(len(constellation.points)), constellation.points
    distances = abs(points[:, None] - points)
    neighbours = np.isclose(distances, np.sort(distances, axis=1)[:, 1:2], rtol=1e-3)
    return np.bitwise_count(labels[:, None] ^ labels).astype(np.int64), neighbours.astype(np.int64)


def _channel_error(estimate: NDArray, reception: Reception) -> dict[str, float]:
    waveform = reception.format.waveform
    if waveform.domain == TIME_FREQUENCY:
        truth = true_response(reception.channel)
        axes = "[symbols, subcarriers, rx, streams]"
    else:
        truth = reception.channel.response.taps(waveform.symbol_centres)
        axes = "[symbols, rx, streams, lags]"
        if estimate.ndim == truth.ndim:
            lags = max(truth.shape[-1], estimate.shape[-1])
            truth, estimate = (
                np.pad(taps, [(0, 0)] * 3 + [(0, lags - taps.shape[-1])])
                for taps in (truth, estimate)
            )
    shape = (waveform.symbols, *truth.shape[1:])
    if estimate.shape not in (shape, (1, *shape[1:])):
        raise OutputError(
            f"channel_estimate must have the shape {axes} = {shape}, not {estimate.shape}"
        )
    if waveform.domain == TIME_FREQUENCY and len(estimate) == 1:
        known = moments(reception.channel)
        held = known.variation + mean_power(known.mean - estimate[0])
        return {"channel_power": known.power, "channel_error": held}
    # Symbol by symbol, so that the difference of a massive array stays in the cache.
    pairs = zip(*np.broadcast_arrays(truth, estimate), strict=True)
    error = np.mean([mean_power(true - estimated) for true, estimated in pairs])
    return {"channel_power": mean_power(truth), "channel_error": float(error)}
