"""One slot, from its bits to the signal at the receive antennas."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import cast

import numpy as np
from numpy.typing import NDArray

from channels.coding.base import CodeBlocks
from channels.fading.response import ChannelResponse
from channels.impairments.chain import FrontEnd, front_end, run_stage
from channels.impairments.rotated import RotatedResponse
from channels.link import Link
from channels.modulation import Constellation, label_bits, random_labels
from channels.nr.code import NrCode
from channels.nr.harq import REDUNDANCY_VERSIONS
from channels.pilots.base import Filling
from channels.precoding.adaptation import adaptation_statistics
from channels.slot_format import SlotFormat
from channels.support.memo import Same
from channels.support.seeding import SlotKey, complex_normal
from channels.waveforms.base import Waveform
from channels.waveforms.grid_only import GridOnly
from channels.waveforms.ofdm import as_ofdm
from channels.waveforms.papr import papr_db


@dataclass(frozen=True, eq=False)
class TrueChannel:
    """The channel from one receiver's streams, of unit energy, to its antennas."""

    waveform: Waveform
    response: ChannelResponse
    """In time, with the split of the transmit power among the streams and the impairments' linear
    gains. It starts at the streams, or with a `precoder` at the transmit antennas."""
    precoder: NDArray[np.complex64] | None = None
    """[subcarriers, tx, streams]"""
    exact: bool = False
    """Whether it explains all that is received, except the noise."""

    def frequency_response(self, compact: bool = False) -> NDArray[np.complex64]:
        """OFDM: [symbols, subcarriers, rx, streams], as the receiver's grid shows it. With
        `compact`, one symbol stands for all if the channel stands still."""
        waveform = as_ofdm(self.waveform)
        turns = isinstance(self.response, RotatedResponse)
        if compact and len(self.response.coefficients) == 1 and not turns:
            return self.response.spectra(waveform, self.precoder)
        return self.response.frequency_response(waveform, self.precoder)


@dataclass(frozen=True, kw_only=True, eq=False)
class Reception:
    """The truth about what reaches one receiver: the base station, or one user in the downlink."""

    format: SlotFormat
    bits: NDArray[np.uint8]
    """[streams, elements, bits_per_symbol]"""
    signal: NDArray[np.complex64]
    """[rx, samples], without noise and before the receiver's impairments. With `simulate:
    frequency` it is the grid, [rx, symbols, subcarriers]."""
    noise: NDArray[np.complex64]
    """In the shape of `signal`, of variance 1."""
    channel: TrueChannel
    blocks: CodeBlocks | None = None
    """With a code: the messages in `bits`."""
    front_end: FrontEnd = field(default_factory=FrontEnd)

    def samples(self, noise_variance: float) -> NDArray[np.complex64]:
        """[rx, samples]: what the antennas pick up, after the receiver's impairments."""
        samples = self.noise * np.float32(noise_variance**0.5)
        samples += self.signal
        if samples.ndim == 3:
            return cast(NDArray[np.complex64], GridOnly(samples))
        return self.front_end(samples)


@dataclass(frozen=True, eq=False)
class Transmission:
    """One slot on the air."""

    receptions: tuple[Reception, ...]
    statistics: dict[str, float] = field(default_factory=dict)
    """What the link records about the slot."""


@dataclass(frozen=True, eq=False)
class _Mode:
    """How the transmitter sends one slot."""

    constellations: tuple[Constellation, ...]
    """One for each stream of all users."""
    precoder: NDArray[np.complex64] | None = None
    """[subcarriers, tx, streams], at a mean power of 1 for a stream."""
    statistics: dict[str, float] = field(default_factory=dict)


def noise_variance(snr_db: float) -> float:
    """Return the noise variance at a receive antenna, where the mean signal power is 1.

    >>> noise_variance(20)
    0.01
    """
    return 10 ** (-snr_db / 10)


def transmit(
    link: Link,
    response: ChannelResponse,
    key: SlotKey,
    filling: Filling,
    snr_db: float | None = None,
) -> Transmission:
    """Send the slot `key` through `response`. `snr_db` matters only if `link.needs_snr`.

    >>> grid = {"kind": "ofdm", "subcarriers": 64, "cyclic_prefix": 8}
    >>> link = Link(waveform=grid, channel="awgn")
    >>> key = SlotKey(seed=1, index=0)
    >>> (reception,) = transmit(link, link.draw(key), key, "orthogonal").receptions
    >>> reception.samples(noise_variance(10)).shape
    (1, 1008)
    """
    waveform, mode = link.waveform, _choose_mode(link, response, key, snr_db)
    streams = len(mode.constellations)
    if _repeats_formats(link, key):
        formats = _first_formats(Same(link), response.timing_offset, filling)
    else:
        formats = _formats(link, mode, response.timing_offset, filling, key)
    bits, blocks = payloads(link, formats, key)
    grids = [each.grid(each.symbols(sent)) for each, sent in zip(formats, bits, strict=True)]
    grid = np.concatenate(grids) if len(grids) > 1 else grids[0]
    if mode.precoder is not None:
        grid = (mode.precoder @ grid.transpose(2, 0, 1)).transpose(1, 2, 0)
    channel = response.scaled(streams**-0.5)
    if link.simulate == "frequency":
        received, linear, peak = channel.apply_on_grid(as_ofdm(waveform), grid), channel, {}
    else:
        signal = waveform.modulate(grid)
        peak = {"papr_db": papr_db(waveform, signal)} if link.records_papr else {}
        signal, linear = run_stage("transmitter", link, key, signal, channel)
        received, linear = run_stage("air", link, key, channel.apply(signal), linear)
    receptions, noise, exact = [], _unit_noise(link, key), not link.has_unmodelled_interference
    for user, slot_format in enumerate(formats):
        antennas, own = (
            _share(user, len(formats), len(received)),
            _share(user, len(formats), streams),
        )
        precoder = None if mode.precoder is None else mode.precoder[..., own]
        stages, known = front_end(link, key, user, linear.at(antennas))
        receptions.append(
            Reception(
                format=slot_format,
                bits=bits[user],
                signal=received[antennas],
                noise=noise[antennas],
                channel=TrueChannel(waveform, known, precoder, exact),
                blocks=blocks[user],
                front_end=stages,
            )
        )
    return Transmission(tuple(receptions), mode.statistics | peak)


def _share(user: int, users: int, total: int) -> slice:
    return slice(user * total // users, (user + 1) * total // users)


def _choose_mode(
    link: Link, response: ChannelResponse, key: SlotKey, snr_db: float | None
) -> _Mode:
    nominal = (link.constellation,) * link.total_streams
    if not link.needs_snr:
        return _Mode(nominal)
    if snr_db is None:
        raise ValueError("a link that precodes or adapts needs snr_db, for its sounding")
    waveform, variance = as_ofdm(link.waveform), noise_variance(snr_db)
    sounded, adaptation, precoder = link.precoding or link.adaptation, link.adaptation, None
    assert sounded is not None
    earlier = link.propagation.draw(key, sounded.delay) if sounded.delay else response
    known = sounded.sound(earlier, waveform, key, variance)
    if link.precoding is not None:
        return _Mode(nominal, link.precoding.precode(known, link, key, variance))
    assert adaptation is not None
    if adaptation.rank:
        precoder = adaptation.precoder(known, variance, len(nominal))
        known = known @ precoder
    chosen = nominal[: known.shape[-1]]
    if adaptation.modulation:
        chosen = adaptation.constellations(known, variance)
    truth = response.spectra(waveform)[0]
    statistics = adaptation_statistics(truth, precoder, chosen, len(nominal))
    return _Mode(chosen, precoder, statistics)


def nominal_format(link: Link, filling: Filling) -> SlotFormat:
    """Return the first receiver's format in a first transmission without adaptation. Unless the
    pilots are fixed, they are those of some slot."""
    return _first_formats(Same(link), link.timing_offset, filling)[0]


def _repeats_formats(link: Link, key: SlotKey) -> bool:
    """A subclass of fixed pilots may draw its own."""
    fixed = vars(type(link.pilots)).get("fixed", False)
    return fixed and not (link.adaptation or key.position or key.retransmission)


@lru_cache(maxsize=16)
def _first_formats(link: Same[Link], timing_offset: int, filling: Filling) -> list[SlotFormat]:
    """Slots that share a format also share all that is computed from it."""
    mode = _Mode((link.held.constellation,) * link.held.total_streams)
    return _formats(link.held, mode, timing_offset, filling, SlotKey(0, 0))


def _formats(
    link: Link, mode: _Mode, timing_offset: int, filling: Filling, key: SlotKey
) -> list[SlotFormat]:
    """One for each receiver. The pilots are laid out over the streams of all users together."""
    streams = len(mode.constellations)
    receivers = link.antennas.users if link.direction == "downlink" else 1
    pilots = link.pilots.fill(link.waveform, mode.constellations, filling, key.generator("pilots"))
    return [
        SlotFormat(
            waveform=link.waveform,
            array=link.antennas.rx,
            constellations=mode.constellations[_share(user, receivers, streams)],
            pilots=pilots[_share(user, receivers, streams)],
            pilot_mask=link.pilots.mask(link.waveform, streams),
            timing_offset=timing_offset,
            precoder_group=link.precoder_group,
            taps=0 if link.separates_users else link.taps,
            code=link.code,
            senders=link.antennas.users // receivers,
            cover=link.pilots.cover(streams),
            redundancy_version=REDUNDANCY_VERSIONS[key.retransmission % 4],
            start=link.propagation.start(key) if key.position or key.retransmission else 0.0,
            retransmission=key.retransmission,
            process=key.position % key.processes if key.processes else 0,
            **link.pilots.format_fields(link.waveform),
        )
        for user in range(receivers)
    ]


def payloads(
    link: Link, formats: list[SlotFormat], key: SlotKey
) -> tuple[list[NDArray[np.uint8]], list[CodeBlocks | None]]:
    """Each receiver's bits, and with a code the blocks in them."""
    if isinstance(link.code, NrCode):  # A transport block leaves no bit of the slot free.
        bits = [np.empty(each.bits_shape, np.uint8) for each in formats]
    else:
        rng = key.generator("bits")
        bits = [_random_bits(each, rng) for each in formats]
    if link.code is None:
        return bits, [None] * len(formats)
    rng = key.first.generator("messages")
    blocks: list[CodeBlocks | None] = []
    for own_bits, layout in zip(bits, (each.code_layout for each in formats), strict=True):
        messages = rng.integers(2, size=layout.message_shape, dtype=np.uint8)
        layout.write(messages, own_bits)
        blocks.append(CodeBlocks(link.code, messages))
    return bits, blocks


def _random_bits(slot_format: SlotFormat, rng: np.random.Generator) -> NDArray[np.uint8]:
    """Bits are drawn for every element of the grid, so links that differ in pilots or
    modulation share the bits they have in common."""
    shape = (slot_format.streams, *slot_format.waveform.shape)
    drawn = slot_format.data(random_labels(rng, shape, slot_format.bits_per_symbol))
    bits = label_bits(drawn, slot_format.bits_per_symbol)
    for own, constellation in zip(bits, slot_format.constellations, strict=True):
        own[:, constellation.bits_per_symbol :] = 0
    return bits


def _unit_noise(link: Link, key: SlotKey) -> NDArray[np.complex64]:
    """[rx, samples], drawn instant by instant, so slots of different length start alike."""
    scene = link.scene
    if link.simulate == "frequency":
        from channels.support.noise import grid_noise

        return grid_noise([key.generator("noise")], (1, scene.rx, *link.waveform.shape))[0]
    return np.ascontiguousarray(complex_normal(key.generator("noise"), (scene.samples, scene.rx)).T)
