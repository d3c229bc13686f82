"""Names the better setting where a shipped one is known to make a weak baseline."""

from collections.abc import Iterable, Iterator

from campaign.planning.curve import Curve
from channels.coding.ldpc import Ldpc
from channels.link import Link
from channels.nr.waveform import Nr
from channels.waveforms.base import TIME_FREQUENCY
from receivers.estimators.time_fit.weights import MAX_DOPPLER
from receivers.reservoir.memory import Remembering

_FAST_DOPPLER = 0.03
"""Cycles per symbol: about 110 km/h at 4 GHz and 15 kHz."""
_FEW_BLOCKS, _HIGH_DB = 3, 30


def weak_settings(curve: Curve) -> Iterator[str]:
    """Yield a warning for each."""
    link, receiver = curve.link, curve.receiver
    csi = getattr(getattr(receiver, "csi", None), "kind", None)
    ofdm, symbol = link.waveform.domain == TIME_FREQUENCY, link.waveform.slot_duration
    symbol /= link.waveform.symbols
    if csi == "ls" and _leaves_gaps(link):
        yield (
            "'csi: ls' interpolates linearly between the subcarriers that carry pilots, which "
            "leaves an error floor on a dispersive channel. 'csi: pilots' has none"
        )
    if csi in ("taps", "taps-dd", "moving-taps") and not link.needs_snr:
        doppler = link.channel.highest_doppler * symbol
        in_time = link.simulate == "time" and not link.superimposes_pilots
        if ofdm and in_time and csi != "moving-taps" and doppler > _FAST_DOPPLER:
            yield (
                "on OFDM, 'csi: taps' and 'taps-dd' hold each tap constant within a symbol, which "
                "makes a weak baseline on a channel that changes this fast. 'csi: moving-taps' "
                "follows it from sample to sample"
            )
        if not ofdm and (cycles := doppler + link.frequency_offset * symbol) > MAX_DOPPLER:
            yield (
                f"'csi: {csi}' follows up to {MAX_DOPPLER} cycles per symbol, and the frequency "
                f"offset and the Doppler shift make {cycles:.2f}. It is no baseline there. "
                "Use a wider subcarrier spacing, or 'csi: perfect'"
            )
    if receiver.kind == "sphere" and link.code is not None and not getattr(receiver, "soft", True):
        yield "'sphere' gives the decoder hard decisions, a weak baseline. Add 'soft: true'"
    if isinstance(receiver, Remembering) and receiver.memory:
        cycles = link.channel.highest_doppler * link.waveform.slot_duration
        if receiver.memory * cycles > 0.05:
            yield (
                f"a readout with 'memory: {receiver.memory:g}' is fitted to channels that are "
                f"gone. Use at most {0.05 / cycles:.2g}, and compare with 0"
            )
    if csi == "spike":
        yield "'csi: spike', the default on OTFS, is a weak baseline. Use 'csi: taps-dd'"
    sounded = link.precoding or link.adaptation
    if sounded and sounded.delay and not link.channel.moves:
        yield "the channel stands still, so the sounding's 'delay' has no effect"
    code = link.code
    if (
        isinstance(code, Ldpc)
        and "interleaver" not in code.model_fields_set
        and link.constellation.bits_per_symbol >= 4
    ):
        yield (
            "from 16-QAM on, the code's default interleaver loses 0.2 to 0.4 dB against that of "
            "TS 38.212. Set 'interleaver: nr', or 'interleaver: random' to keep it"
        )


def weak_at(snr_db: float, curves: Iterable[Curve]) -> list[str]:
    """Return the warning for an estimator that is weak only at a high SNR."""
    for curve in curves if snr_db > _HIGH_DB else ():
        link, csi = curve.link, getattr(getattr(curve.receiver, "csi", None), "kind", None)
        narrow = isinstance(link.waveform, Nr) and link.waveform.resource_blocks <= _FEW_BLOCKS
        if narrow and csi in ("interpolated", "taps") and link.taps > 1:
            return [
                f"one slot of up to {_FEW_BLOCKS} resource blocks hardly shows its delay profile, "
                f"so above {_HIGH_DB} dB 'csi: interpolated' and 'taps' can lose several dB. "
                "Compare with 'csi: empirical', which learns the profile from past slots"
            ]
    return []


def _leaves_gaps(link: Link) -> bool:
    if link.taps == 1:
        return False
    owners = link.pilots.owners(link.waveform, link.total_streams)
    return not (link.pilot_mask & (owners == 0)).any(axis=0).all()
