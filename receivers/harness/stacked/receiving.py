"""Receives a stack of slots with a linear detector, and counts each slot's errors."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.nr.transport import SoftBuffer
from channels.support.compiled import as_parts, kernel
from channels.support.elementary import VECTOR
from channels.transmission import noise_variance
from channels.waveforms.grid_only import GridOnly
from receivers.classical.lmmse import Lmmse
from receivers.classical.per_element import Linear
from receivers.classical.zf import ZeroForcing
from receivers.detection.equalizer import equalize
from receivers.detection.widening import widened
from receivers.estimators.base import Perfect
from receivers.estimators.frequency_fit.ls import LeastSquares
from receivers.estimators.frequency_fit.wiener import Interpolated, PilotsOnly
from receivers.estimators.ofdm import ChannelEstimate, OfdmEstimator
from receivers.harness.scoring import error_tables, errors_over_stated
from receivers.harness.stacked.sending import Stack
from receivers.harness.trial import ERROR_OVER_STATED
from receivers.interface import Observation, Receiver

_UNUSED_RNG = np.random.default_rng(0)


def takes_stacks(receiver: Receiver) -> bool:
    """Tell whether `receive_stack` does all that `receiver` does."""
    extras = ("whiten", "cancel_distortion", "track_phase")
    plain = not any(getattr(receiver, name, False) for name in extras)
    estimator = type(getattr(receiver, "csi", None))
    return (
        type(receiver) in (ZeroForcing, Lmmse)
        and estimator in (Perfect, LeastSquares, PilotsOnly, Interpolated)
        and getattr(receiver, "decoder_passes", 1) == 1
        and plain
    )


@dataclass(frozen=True, eq=False)
class StackTrial:
    """As `Trial`, with an array over the slots for each name."""

    columns: dict[str, NDArray[np.float64]]
    seconds: dict[str, float]
    cpu_seconds: float
    """Both are those of the whole stack."""


def receive_stack(receiver: Linear, stack: Stack, snr_db: float) -> StackTrial:
    """As `receive`, for all slots of `stack`."""
    variance, form = noise_variance(snr_db), stack.format
    grid = stack.noise * np.float32(variance**0.5)
    grid += stack.signal
    start, cpu = time.perf_counter(), time.process_time()
    parts = list(_estimates(receiver, stack, grid, variance))
    found = [_equalized(receiver, stack, grid[slots], estimate) for slots, estimate in parts]
    symbols, variances = (np.concatenate(each) for each in zip(*found, strict=True))
    constellation = form.constellations[0]
    if not receiver.perfect_csi:
        own = np.unique(np.count_nonzero(~form.pilot_mask, axis=1).cumsum())
        starts = np.arange(0, symbols.size, symbols.shape[-1])
        edges = np.r_[0, np.add.outer(starts, own[own > 0]).ravel()]
        variances = widened(symbols.ravel(), variances.ravel(), constellation, edges)
    cpu, detected = time.process_time() - cpu, time.perf_counter()
    llrs = constellation.llrs(symbols, variances.reshape(symbols.shape))
    wrong = SoftBuffer(stack.layout).combine(stack.layout, llrs) != stack.messages
    seconds = {"detect": detected - start, "decode": time.perf_counter() - detected}
    columns = _counts(stack, symbols, variances, wrong)
    if receiver.perfect_csi:
        del columns[ERROR_OVER_STATED]
    else:
        powers = np.zeros((stack.key.count, 2))
        for slots, estimate in parts:
            _channel_errors(as_parts(stack.channel), _by_slot(estimate, slots), slots.start, powers)
        columns |= {"channel_power": powers[:, 0], "channel_error": powers[:, 1]}
    return StackTrial(columns, seconds, cpu)


def _estimates(
    receiver: Linear, stack: Stack, grid: NDArray[np.complex64], variance: float
) -> Iterator[tuple[slice, ChannelEstimate]]:
    """Yield runs of slots, with their estimate for all their antennas in turn. Least squares treats
    each antenna alone, and the other estimators learn each slot's statistics."""
    count, estimator = stack.key.count, receiver.estimator
    if not isinstance(estimator, OfdmEstimator):
        *places, _, _, streams = stack.channel.shape
        yield (
            slice(0, count),
            ChannelEstimate(stack.channel.reshape(*places, -1, streams), variance),
        )
        return
    step = count if isinstance(estimator, LeastSquares) else 1
    for first in range(0, count, step):
        own: Any = GridOnly(grid[first : first + step].reshape(-1, *grid.shape[2:]))
        slot = Observation(
            samples=own, format=stack.format, noise_variance=variance, rng=_UNUSED_RNG
        )
        yield (
            slice(first, first + step),
            estimator.estimate(slot, partial(receiver.decide, stack.format)),
        )


def _by_slot(estimate: ChannelEstimate, slots: slice) -> NDArray[np.float32]:
    response = estimate.response
    return as_parts(response).reshape(*response.shape[:2], slots.stop - slots.start, -1)


def _equalized(
    receiver: Linear, stack: Stack, grid: NDArray[np.complex64], estimate: ChannelEstimate
) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
    """As `Linear.detect_with`, with the slots side by side on each subcarrier. Returns symbols and
    variances [slots, streams, elements]."""
    count, rx, symbols, subcarriers = grid.shape
    form, white = stack.format, estimate.noise_variance - estimate.excess
    channel = estimate.response.reshape(-1, subcarriers * count, rx, form.streams)
    beside = np.moveaxis(grid, 0, -1).reshape(rx, symbols, -1)
    points, variances = equalize(channel, beside, white, receiver.zero_forcing)
    if estimate.excess and white > 0:
        variances *= estimate.noise_variance / white

    def data(values: NDArray) -> NDArray:
        places = form.data_index if values.shape[1] > 1 else form.data_index % subcarriers
        return values.reshape(form.streams, -1, count).take(places, axis=1).transpose(2, 0, 1)

    return data(points), data(variances)


def _counts(
    stack: Stack, symbols: NDArray, variances: NDArray, wrong: NDArray[np.bool_]
) -> dict[str, NDArray[np.float64]]:
    form, count = stack.format, stack.key.count
    constellation, size = form.constellations[0], symbols[0].size
    sent = stack.labels.reshape(count, -1)
    decided = constellation.labels(constellation.decide(symbols)).reshape(count, -1)
    errors, tables = np.zeros((3, count)), error_tables(constellation)
    _symbol_errors(sent, decided, *tables, errors)
    pairs = as_parts(symbols.reshape(count, -1)), as_parts(constellation.points.take(sent))
    stated = np.ascontiguousarray(variances.reshape(count, -1), np.float32)
    info_errors, each = wrong.sum(axis=1, dtype=np.int32).astype(float), np.ones(count)
    delivered = 1.0 * (info_errors == 0)
    return {
        "bits": each * size * constellation.bits_per_symbol,
        "bit_errors": errors[0],
        "symbols": each * size,
        "symbol_errors": errors[1],
        "neighbour_errors": errors[2],
        "info_bits": each * wrong.shape[1],
        "info_bit_errors": info_errors,
        "blocks": each,
        "block_errors": 1 - delivered,
        "transport_blocks_delivered": delivered,
        "transport_blocks_sent": each,
        "goodput": delivered * wrong.shape[1] / form.pilot_mask.size,
        ERROR_OVER_STATED: errors_over_stated(*pairs, stated),
    }


@kernel()
def _symbol_errors(
    sent: NDArray, decided: NDArray, wrong_bits: NDArray, neighbours: NDArray, errors: NDArray
) -> None:
    """Count each slot's wrong bits, wrong symbols, and errors to a nearest neighbour."""
    for slot in range(len(sent)):
        bits = symbols = near = 0
        for n in range(sent.shape[1]):
            first, second = sent[slot, n], decided[slot, n]
            bits += wrong_bits[first, second]
            symbols += first != second
            near += neighbours[first, second]
        errors[0, slot], errors[1, slot], errors[2, slot] = bits, symbols, near


@kernel(**VECTOR)
def _channel_errors(truth: NDArray, estimate: NDArray, first: int, powers: NDArray) -> None:
    """Set `powers` [slots, 2] to the mean power of each slot's channel, and of its estimate's
    error. Both are real and imaginary parts, and one symbol of either stands for all."""
    symbols, (_, subcarriers, count, parts) = max(len(truth), len(estimate)), estimate.shape
    true, size = truth.reshape(len(truth), subcarriers, -1), count * parts
    sums = np.zeros((2, size))
    for symbol in range(symbols):
        found = estimate[symbol % len(estimate)].reshape(subcarriers, size)
        own = true[symbol % len(truth)]
        for subcarrier in range(subcarriers):
            for n in range(size):
                value = own[subcarrier, first * parts + n]
                sums[0, n] += value * value
                sums[1, n] += (value - found[subcarrier, n]) ** 2
    for n in range(size):
        for which in range(2):
            powers[first + n // parts, which] += (
                sums[which, n] * 2 / (symbols * subcarriers * parts)
            )
