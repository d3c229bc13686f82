"""What detecting one slot costs, besides time: parameters, and real floating-point operations.

A multiplication and an addition count as two, as in torch's counter, so a complex pair counts
as eight. Neither torch's count nor ours includes decoding, or work on single elements such as
activations and LLRs.
"""

import math
import sys
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from channels.link import Link
from channels.waveforms.base import TIME_FREQUENCY
from receivers.interface import Receiver

_COMPLEX = 8
_PROFILE_FITS = {"pilots": 0, "interpolated": 0, "taps": 3, "taps-dd": 3}
"""How often each estimator diagonalizes its taps' covariance in a slot."""
_SOFT_ROUNDS = 5


def counted_by_torch(detect: Callable[[], object]) -> tuple[float, float]:
    """Call `detect`. Return the parameters of the torch modules that it ran, and its operations.
    Each is NaN if there were none. Torch counts matrix products, convolutions and attention."""
    import torch
    from torch.utils.flop_counter import FlopCounterMode

    sizes: dict[int, int] = {}
    kept: list[Any] = []

    def note(module: torch.nn.Module, inputs: Any) -> None:
        for each in (each for each in module.parameters() if id(each) not in sizes):
            kept.append(each)  # So no other parameter gets its id.
            sizes[id(each)] = each.numel() * (1 + each.is_complex())

    # The counter sees nothing of compiled code, and would make the compiler give up on it for good.
    compiles = "torch._dynamo" in sys.modules
    with (
        torch.compiler.set_stance("force_eager") if compiles else nullcontext(),
        torch.nn.modules.module.register_module_forward_pre_hook(note),
        FlopCounterMode(display=False) as counter,
    ):
        detect()
    return sum(sizes.values()) or math.nan, counter.get_total_flops() or math.nan


def stated_operations(receiver: Receiver, link: Link) -> float:
    """Return the leading terms of the operations of a shipped linear or EP detector with its
    estimator, from the grid on. It is NaN where they depend on the slot, as in a tree search."""
    kind, csi = receiver.kind, getattr(getattr(receiver, "csi", None), "kind", "")
    extras = ("whiten", "cancel_distortion", "track_phase")
    if (
        kind not in ("zf", "lmmse", "ep")
        or link.waveform.domain != TIME_FREQUENCY
        or any(getattr(receiver, name, False) for name in extras)
        or getattr(receiver, "decoder_passes", 1) > 1
        or getattr(receiver.csi, "memory", 0)  # type: ignore[attr-defined]
        or link.superimposes_pilots
        or link.waveform.spreads_data
    ):
        return math.nan
    moves = link.channel.moves and csi in ("perfect", "interpolated", "taps", "taps-dd")
    moves |= getattr(receiver.csi, "over_time", "") == "linear"  # type: ignore[attr-defined]
    inversions = getattr(receiver, "iterations", 1) if kind == "ep" else 1
    return _COMPLEX * (_equalizer(link, moves, inversions) + _estimator(link, csi, moves))


def _equalizer(link: Link, moves: bool, inversions: int) -> float:
    """Complex products: HᴴH for each distinct channel, its inverses, and for each element Hᴴy and
    the product with each inverse."""
    (symbols, subcarriers), rx = link.waveform.shape, link.antennas.rx.count
    streams, elements = link.streams_per_receiver, symbols * subcarriers
    channels = elements if moves else subcarriers
    inverses = (elements * inversions if inversions > 1 else channels) * streams**3 / 2
    grams = channels * rx * streams * (streams + 1) / 2
    return grams + inverses + elements * (rx * streams + inversions * streams**2)


def _estimator(link: Link, csi: str, moves: bool) -> float:
    """Complex products. A fit is counted with a tap for each sample of the prefix."""
    (symbols, subcarriers), grid = link.waveform.shape, link.waveform
    rx, streams = link.antennas.rx.count, link.streams_per_receiver
    rows, pairs = int(link.pilot_mask.any(axis=1).sum()), rx * streams
    if csi == "perfect":
        return 0.0
    terms = min(rows, 3) if moves else 1
    in_time = pairs * subcarriers * symbols * terms / 2 * moves
    if csi == "ls":
        return pairs * subcarriers * (rows + 1) + in_time
    if csi not in _PROFILE_FITS:
        return math.nan
    taps = grid.cyclic_prefix + link.timing_offset + 1
    correlation = pairs * (subcarriers + grid.transform_size / 2 * math.log2(grid.transform_size))
    response = pairs * terms * taps * subcarriers + in_time
    fit = rows * correlation + 3 * pairs * rows * taps**2 + response
    fit += _PROFILE_FITS[csi] * streams * 4 * taps**3
    if csi != "taps-dd":
        return fit
    decisions = _equalizer(link, True, _SOFT_ROUNDS) + symbols * correlation + response
    return fit + 2 * (decisions + (streams * taps * terms) ** 3 / 2)
