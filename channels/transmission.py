"""One slot, from its bits to the signal at the receive antennas."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from channels.fading.response import ChannelResponse
from channels.link import Link
from channels.pilots.base import Filling
from channels.seeding import SlotKey, complex_normal
from channels.slot_format import SlotFormat
from channels.waveforms.base import Waveform
from channels.waveforms.ofdm import Ofdm


@dataclass(frozen=True, eq=False)
class TrueChannel:
    """The channel from one receiver's streams, of unit energy, to its antennas."""

    waveform: Waveform
    response: ChannelResponse
    """In time, with the split of the transmit power among the streams."""

    def frequency_response(self) -> NDArray[np.complex64]:
        """OFDM: [symbols, subcarriers, rx, streams], as the receiver's grid shows it."""
        assert isinstance(self.waveform, Ofdm)
        return self.response.frequency_response(self.waveform)


@dataclass(frozen=True, kw_only=True, eq=False)
class Reception:
    """The truth about what reaches one receiver: the base station, or one user in the downlink."""

    format: SlotFormat
    bits: NDArray[np.uint8]
    """[streams, elements, bits_per_symbol]"""
    signal: NDArray[np.complex64]
    """[rx, samples], without noise."""
    noise: NDArray[np.complex64]
    """[rx, samples], of variance 1."""
    channel: TrueChannel

    def samples(self, noise_variance: float) -> NDArray[np.complex64]:
        """[rx, samples]: what the antennas pick up."""
        samples = self.noise * np.float32(noise_variance**0.5)
        samples += self.signal
        return samples


@dataclass(frozen=True, eq=False)
class Transmission:
    """One slot on the air."""

    receptions: tuple[Reception, ...]
    statistics: dict[str, float] = field(default_factory=dict)
    """What the link records about the slot."""


def noise_variance(snr_db: float) -> float:
    """The noise variance at a receive antenna, where the mean signal power is 1."""
    return 10 ** (-snr_db / 10)


def transmit(
    link: Link,
    response: ChannelResponse,
    key: SlotKey,
    filling: Filling,
    snr_db: float | None = None,
) -> Transmission:
    """Sends the slot `key` through `response`. `snr_db` matters only if `link.needs_snr`."""
    waveform, streams = link.waveform, link.total_streams
    constellations = (link.constellation,) * streams
    slot_format = SlotFormat(
        waveform=waveform,
        array=link.antennas.rx,
        constellations=constellations,
        pilots=link.pilots.fill(waveform, constellations, filling, key.generator("pilots")),
        pilot_mask=link.pilot_mask,
        timing_offset=response.timing_offset,
    )
    bits = _random_bits(slot_format, key)
    channel = response.scaled(streams**-0.5)
    reception = Reception(
        format=slot_format,
        bits=bits,
        signal=channel.apply(waveform.modulate(slot_format.grid(slot_format.symbols(bits)))),
        noise=_unit_noise(link, key),
        channel=TrueChannel(waveform, channel),
    )
    return Transmission((reception,))


def _random_bits(slot_format: SlotFormat, key: SlotKey) -> NDArray[np.uint8]:
    """One byte is drawn for every element of the grid, so links that differ in pilots or
    modulation share the bits they have in common."""
    shape = (slot_format.streams, *slot_format.waveform.shape)
    drawn = slot_format.data(key.generator("bits").integers(256, size=shape, dtype=np.uint8))
    bits = np.zeros(slot_format.bits_shape, np.uint8)
    for stream, constellation in enumerate(slot_format.constellations):
        for place in range(constellation.bits_per_symbol):
            bits[stream, :, place] = (drawn[stream] >> place) & 1
    return bits


def _unit_noise(link: Link, key: SlotKey) -> NDArray[np.complex64]:
    """[rx, samples], drawn instant by instant, so slots of different length start alike."""
    scene = link.scene
    return np.ascontiguousarray(complex_normal(key.generator("noise"), (scene.samples, scene.rx)).T)
