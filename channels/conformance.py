"""Tries a user's part of a link on a few slots, for its power, determinism and state."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.coding.base import Code
from channels.fading.base import Fading
from channels.impairments.base import Impairment, Site
from channels.link import Link
from channels.pilots.base import Pilots
from channels.precoding.base import Precoder
from channels.support.seeding import SlotKey, complex_normal
from channels.transmission import transmit
from channels.user_code.contracts import PartError
from channels.user_code.parts import OwnPart
from channels.waveforms.base import Waveform
from channels.waveforms.ofdm import as_ofdm

_HALF_A_DB = 10**0.05
_DRAWS = (64, 256, 1024)


def placed_parts(link: Link) -> Iterator[tuple[str, Any]]:
    """Yield the dotted key and the value of each of the user's parts, the waveform first."""
    names = ("waveform", "channel", "pilots", "precoding", "code")
    parts = {name: getattr(link, name) for name in names}
    parts |= {f"impairments.{label}": each for label, each in dict(link.impairments).items()}
    return ((key, part) for key, part in parts.items() if isinstance(part, OwnPart))


@singledispatch
def check_on_link(part: Any, link: Link) -> None:
    """Raise `PartError` unless `part` behaves as its base class promises on `link`."""
    raise TypeError(f"{type(part).__name__} extends none of the parts' base classes")


def require_pure(part: Any, answer: Callable[[Any, SlotKey], Sequence[Any]], source: str) -> None:
    """Raise `PartError` unless the arrays of `answer` depend on the slot alone.

    `source` is where the part should take its random numbers from.
    """
    first, second, keys = part.model_copy(deep=True), part.model_copy(deep=True), _keys(2)
    forward = [answer(first, key) for key in keys]
    backward = [answer(second, key) for key in reversed(keys)]
    if _same(forward[0], backward[1]) and _same(forward[1], backward[0]):
        return
    if _same(forward[0], answer(part.model_copy(deep=True), keys[0])):
        raise PartError(
            part,
            "keeps state between slots, so its results would depend on the workers and on the "
            "order of the slots. Compute each slot from its arguments and the settings alone.",
        )
    raise PartError(
        part,
        "gives another answer when the same slot is repeated, so no run could be reproduced. Take "
        f"random numbers from {source} only, and keep no state in globals.",
    )


def _keys(count: int) -> list[SlotKey]:
    return [SlotKey(0, index) for index in range(count)]


def _same(first: Sequence[Any], second: Sequence[Any]) -> bool:
    return all(
        np.shape(a) == np.shape(b) and np.allclose(a, b, rtol=1e-5, atol=1e-6)
        for a, b in zip(first, second, strict=True)
    )


def _power(values: NDArray) -> float:
    return float(np.mean(abs(values) ** 2))


def _breaks_snr(part: Any, what: str, power: float, remedy: str) -> PartError:
    decibels = 10 * np.log10(max(power, 1e-30))
    return PartError(
        part,
        f"breaks the SNR convention: {what} is {power:.3g} and not 1, which would shift its "
        f"curves by {abs(decibels):.1f} dB. {remedy}.",
    )


def _grid(link: Link, rows: int, key: SlotKey) -> NDArray[np.complex64]:
    phases = key.generator("bits").integers(4, size=(rows, *link.waveform.shape))
    return np.exp(0.5j * np.pi * (phases + 0.5)).astype(np.complex64)


@check_on_link.register
def _channel(part: Fading, link: Link) -> None:
    scene, source = link.scene, "the generator that it is given, or key.generator('channel'),"
    slots = part.slots_in(scene) or _DRAWS[-1]
    if slots > 1:
        require_pure(part, lambda own, key: [own.draw(scene, key).coefficients], source)
    if part.normalize == "slot" or slots < _DRAWS[-1]:
        return
    gains: list[float] = []
    for count in _DRAWS:
        gains += [float(part.draw(scene, key).gains.mean()) for key in _keys(count)[len(gains) :]]
        mean, error = float(np.mean(gains)), float(np.std(gains)) / count**0.5
        if abs(mean - 1) < 0.04 + 2 * error and error < 0.05:
            return
    # With heavy shadowing, a few slots that the sample lacks may carry much of the mean.
    if mean - 1 > 0.04 + 4 * error or 1 - mean > 0.04 + 4 * error + 4 * max(gains) / len(gains):
        remedy = f"Divide its gains by {mean**0.5:.3g}, or set 'normalize: slot'"
        raise _breaks_snr(part, "the mean power gain of a pair of antennas", mean, remedy)


@check_on_link.register
def _waveform(part: Waveform, link: Link) -> None:
    def both_ways(own: Waveform, key: SlotKey) -> list[NDArray]:
        return [samples := own.modulate(_grid(link, 2, key)), own.demodulate(samples)]

    require_pure(part, both_ways, "a generator with a fixed seed")
    key, rows = SlotKey(0, 0), 2 + 2**14 // int(np.prod(part.shape))
    grid = _grid(link, rows, key)
    samples, remedy = part.modulate(grid), "Make the transforms unitary, as norm='ortho' does"
    noise = _power(part.demodulate(complex_normal(key.generator("noise"), samples.shape)))
    if not 0.95 < noise < 1.05:
        raise _breaks_snr(part, "the power of unit noise after demodulate", noise, remedy)
    if _power(samples) > _HALF_A_DB:
        raise _breaks_snr(part, "the power of a modulated sample", _power(samples), remedy)
    if _power(part.demodulate(samples) - grid) > 1e-4:
        raise PartError(part, f"does not get its grid back from demodulate(modulate). {remedy}.")
    other = complex_normal(key.generator("grid"), grid.shape)
    summed = part.modulate(grid + 2j * other) - samples - 2j * part.modulate(other)
    if max(_power(summed), _power(part.demodulate(part.modulate(other)) - other)) > 1e-4:
        raise PartError(
            part,
            "is not linear, so its transforms are not unitary. Make clipping and the like an "
            "impairment with stage = 'transmitter'.",
        )
    delay = min(link.timing_offset, part.cyclic_prefix)
    late = np.pad(samples, [(0, 0), (delay, 0)])[:, : part.samples]
    if _power(part.demodulate(late, delay) - grid) > 1e-4:
        raise PartError(
            part,
            f"does not undo a delay of 'advance' = {delay} samples in demodulate. Start it with "
            "self.remove_prefix(samples, advance).",
        )


@check_on_link.register
def _pilots(part: Pilots, link: Link) -> None:
    waveform, constellations = link.waveform, (link.constellation,) * link.total_streams

    def filled(own: Pilots, key: SlotKey) -> list[NDArray]:
        fillings: Any = ("orthogonal", "random")
        return [own.fill(waveform, constellations, f, key.generator("pilots")) for f in fillings]

    require_pure(part, filled, "the rng that fill is given")
    if not (data := float(np.mean(~link.pilot_mask))):
        raise PartError(part, "leaves no element for data. Its mask is true where the pilots lie.")
    pilots = np.mean([[_power(each) for each in filled(part, key)] for key in _keys(16)], axis=0)
    if (power := data + pilots.max()) > _HALF_A_DB:
        remedy = "Weaken the pilots, or leave elements empty beside boosted ones"
        raise _breaks_snr(part, "a stream's mean power over the slot", power, remedy)


@check_on_link.register
def _precoder(part: Precoder, link: Link) -> None:
    def matrices(own: Precoder, key: SlotKey) -> list[NDArray]:
        response = link.draw(replace(key, index=key.index % (link.available_slots or 2)))
        known = own.sound(response, as_ofdm(link.waveform), key, 0.1)
        return [own.precode(known, link, key, 0.1)]

    require_pure(part, matrices, "state.rng")
    power = _power(matrices(part, SlotKey(0, 0))[0]) * link.scene.tx
    if abs(power - 1) > 1e-3:
        raise _breaks_snr(part, "its transmit power", power, "Define 'weights', and not 'precode'")


@check_on_link.register
def _code(part: Code, link: Link) -> None:
    key = SlotKey(0, 0)
    sent = transmit(link, link.draw(key), key, "orthogonal", 20.0).receptions[0]
    assert sent.blocks is not None
    llrs = np.where(sent.bits, np.float32(10), np.float32(-10))

    def both_ways(own: Code, key: SlotKey) -> list[NDArray]:
        layout, bits, rng = own.layout(sent.format), sent.bits.copy(), key.generator("messages")
        layout.write(rng.integers(2, size=layout.message_shape, dtype=np.uint8), bits)
        return [bits, layout.decode(llrs + rng.normal(0, 6, llrs.shape).astype(np.float32))]

    require_pure(part, both_ways, "a generator with a fixed seed")
    layout = sent.format.code_layout
    if not np.array_equal(layout.decode(llrs), sent.blocks.messages):
        flipped = np.array_equal(layout.decode(-llrs), sent.blocks.messages)
        remedy = "A positive LLR means 1: negate them" if flipped else "Compare the two's bit order"
        raise PartError(part, f"does not decode what it encoded, even without noise. {remedy}.")


@check_on_link.register
def _impairment(part: Impairment, link: Link) -> None:
    antennas = {"transmitter": link.scene.tx, "air": link.scene.rx}.get(part.stage)
    shape = (antennas or link.antennas.rx.count, link.scene.samples)

    def impaired(own: Impairment, key: SlotKey) -> list[Any]:
        signal = link.waveform.modulate(_grid(link, shape[0], key))
        return [signal, *own.apply_with_gain(signal, Site(link, key, "checked"))]

    require_pure(part, impaired, "site.generator()")
    trials = [impaired(part, key) for key in _keys(16)]
    if (found := np.shape(trials[0][2])) not in ((), (1,), (1, 1), (shape[0], 1), shape[1:]):
        raise PartError(
            part,
            f"must give its gain as a number, as [antennas, 1] = {[shape[0], 1]} or as [samples] = "
            f"{[shape[1]]}, not in the shape {[*found]}.",
        )
    if part.stage == "receiver":  # It scales the noise with the signal.
        return
    sent, output, gain = np.mean([[_power(np.asarray(a)) for a in each] for each in trials], axis=0)
    power = output / sent if part.stage == "transmitter" else gain
    if not _HALF_A_DB**-2 < power < _HALF_A_DB**2:
        remedy = "Restore the signal's power, since the SNR is that of the signal that arrives"
        raise _breaks_snr(part, "its power gain", power, remedy)
