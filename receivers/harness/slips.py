"""Finds the slips of a user's receiver: another sign, order or scale would fit the sent bits.

Each slot casts a vote, and a slip is named only if nearly all slots that show anything agree. So a
receiver that is merely bad, or that works at a low SNR, is left alone.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from channels.slot_format import SlotFormat
from channels.transmission import Reception
from receivers.interface import Detection

_PREFIX = "#slip_"
_SURE = 4.0
"""Standard deviations beyond which an agreement of bits is not chance."""
_MOST_ELEMENTS = 4096
"""Of a slot, this many are compared."""
_LEAST_VOTES = 4
_LEAST_ERRORS = 12
"""A slot with fewer wrong bits says little about the scale of its LLRs."""
_SCALE_OFF = 3.0
_LOW_VARIANCE = 0.8

_MENDS = {
    "sign": "Its bits or LLRs have the opposite sign. A positive LLR means bit 1, so negate them.",
    "probabilities": "Its LLRs all lie between 0 and 1, and behave as probabilities. Return the "
    "logits, log(p / (1 - p)), for example by leaving out the network's last sigmoid.",
    "frequency": "Its elements are ordered subcarrier by subcarrier. They must go symbol by "
    "symbol: apply format.data to a grid [streams, symbols, subcarriers].",
    "shifted": "The two halves of its subcarriers are swapped. The grid runs from the lowest "
    "frequency up, so leave out the fftshift.",
    "planes": "Its bits are in the order [streams, bits_per_symbol, elements], and were reshaped. "
    "Transpose them to [streams, elements, bits_per_symbol] instead.",
    "interleaved": "Its layers alternate, in the order [elements, streams, bits_per_symbol], and "
    "were reshaped. Transpose them to [streams, elements, bits_per_symbol] instead.",
    "bits": "The bits of a symbol are in another order. Reorder them with [..., {order}]. In QAM "
    "the even bits choose the real part, and the odd bits the imaginary part.",
    "streams": "Its layers are in another order than the streams of format.pilots. Reorder its "
    "first axis with [{order}].",
}


@dataclass(frozen=True)
class Slip:
    """What is wrong with a receiver's answers, and how to mend it."""

    message: str
    spoils_bits: bool
    """Whether the decided bits are wrong, and not only the confidence in them."""


def slip_notes(detection: Detection, reception: Reception) -> dict[str, float]:
    """Judge one `completed` detection. A note is left out where the slot does not speak for it."""
    notes, llrs, bits = {"slots": 1.0}, detection.llrs, detection.bits
    if detection.stated_noise is not None and detection.stated_noise < _LOW_VARIANCE:
        notes["variance"] = detection.stated_noise
    if bits is not None:
        shares = llrs is not None and 0 <= llrs.min() < llrs.max() <= 1
        decided = bits if llrs is None else llrs > 0.5 * shares
        votes = _votes(decided, reception)
        if votes == {"against": 1} and not shares and not np.array_equal(decided, bits):
            votes = _votes(bits, reception)
        elif llrs is not None and votes == {"against": 1} and not shares:
            notes |= _scale(llrs, reception)
        notes |= votes | ({"probabilities": 1.0} if shares and votes else {})
    return {_PREFIX + name: float(value) for name, value in notes.items()}


def slip_messages(means: Mapping[str, float], counts: Mapping[str, float]) -> list[str]:
    """Say what is wrong, from the mean and the number of each of the `slip_notes` of one point."""
    return [slip.message for slip in slips(means, counts)]


def slips(means: Mapping[str, float], counts: Mapping[str, float]) -> list[Slip]:
    """Return the slips behind `slip_messages`."""
    known = [key for key in counts if key.startswith(_PREFIX) and counts[key] > 0]
    mean, count = ({key[len(_PREFIX) :]: each[key] for key in known} for each in (means, counts))
    slots, found = count.get("slots", 0), []

    def carries(name: str) -> bool:
        votes = count.get(name, 0)
        return votes >= _LEAST_VOTES and (votes == slots or votes >= max(6, slots / 2))

    for name, mend in _MENDS.items():
        unopposed = name == "probabilities" or count.get("against", 0) <= slots // 12
        if carries(name) and unopposed:
            found.append(Slip(mend.format(order=_order(name, count)), spoils_bits=True))
    if count.get("scale", 0) >= _LEAST_VOTES:
        found += _scale_slip(mean)
    if carries("variance"):
        message = (
            f"Its ChannelEstimate states {mean['variance']:.2g} times the noise variance. That "
            "argument must hold the noise and the estimate's error together, so add "
            "slot.noise_variance to an error variance such as Sionna's."
        )
        found.append(Slip(message, spoils_bits=False))
    return found


def _order(name: str, count: Mapping[str, float]) -> list[int]:
    """The permutation of the bits or the streams that most slots voted for."""
    orders = [key for key in count if key.startswith(f"{name}_")]
    likeliest = max(orders, key=count.__getitem__, default="")
    return [int(each) for each in likeliest.split("_")[1:]]


@dataclass(frozen=True)
class _Reading:
    """One way to read an answer: which of its streams and bits stands for each sent one."""

    layout: str
    sign: int
    streams: tuple[int, ...]
    bits: tuple[int, ...]

    def agreement(self, tables: Mapping[str, NDArray]) -> NDArray[np.float64]:
        """[streams, bits], in standard deviations of chance."""
        streams, bits = np.indices((len(self.streams), len(self.bits)))
        own = np.array(self.streams)[streams], np.array(self.bits)[bits]
        return self.sign * tables[self.layout][(streams, bits, *own)]


def _votes(decided: NDArray, reception: Reception) -> dict[str, float]:
    """Name each change that the best reading needs. The vote is `against` all of them if the answer
    fits as it is, or depends on the sent bits in a way that no reading explains."""
    tables = _tables(decided, reception)
    streams, width = tables[""].shape[:2]
    plain = _Reading("", 1, tuple(range(streams)), tuple(range(width)))

    def fit(reading: _Reading) -> float:
        return float(reading.agreement(tables).sum() / math.sqrt(streams * width))

    readings = (_best(name, sign, table) for name, table in tables.items() for sign in (1, -1))
    best = max(readings, key=fit)
    for part in ("streams", "bits", "layout", "sign"):
        if fit(simpler := replace(best, **{part: getattr(plain, part)})) > fit(best) - _SURE:
            best = simpler
    strongest = np.abs(tables[best.layout]).max(axis=(2, 3))
    shown = strongest > _SURE
    if fit(best) < _SURE:
        return {"against": 1} if shown.sum() > 1 else {}
    if best == plain or best.agreement(tables)[shown].sum() < 0.8 * strongest[shown].sum():
        return {"against": 1}
    names = [best.layout] * bool(best.layout) + ["sign"] * (best.sign < 0)
    for part in ("streams", "bits"):
        if (order := getattr(best, part)) != getattr(plain, part):
            names += [part, "_".join([part, *map(str, order)])]
    return dict.fromkeys(names, 1)


def _tables(decided: NDArray, reception: Reception) -> dict[str, NDArray]:
    """For each layout [sent stream, sent bit, answer's stream, answer's bit]: how much more often
    the two agree than differ, in standard deviations of chance."""
    form = reception.format
    width = min(each.bits_per_symbol for each in form.constellations)
    step = -(-decided.shape[1] // _MOST_ELEMENTS)

    def signs(bits: NDArray) -> NDArray[np.float32]:
        rows = bits[:, ::step, :width].swapaxes(1, 2).reshape(form.streams * width, -1)
        return 2 * rows.astype(np.float32) - 1

    sent = signs(reception.bits)
    sent /= math.sqrt(sent.shape[1])
    shape = (form.streams, width) * 2
    return {name: (sent @ signs(own).T).reshape(shape) for name, own in _layouts(decided, form)}


def _layouts(bits: NDArray, form: SlotFormat) -> Iterator[tuple[str, NDArray]]:
    """Yield the answer as it is, and as each slip in the order of its elements would be mended."""
    (streams, elements, width), size = bits.shape, form.waveform.subcarriers
    symbol, subcarrier = np.divmod(form.data_index, size)
    yield "", bits
    yield "frequency", bits[:, np.argsort(np.lexsort((symbol, subcarrier)))]
    yield "shifted", bits[:, np.argsort(np.lexsort(((subcarrier + size // 2) % size, symbol)))]
    yield "planes", bits.reshape(streams, width, elements).swapaxes(1, 2)
    yield "interleaved", bits.reshape(elements, streams, width).swapaxes(0, 1)


def _best(layout: str, sign: int, table: NDArray) -> _Reading:
    from scipy.optimize import linear_sum_assignment  # Only users' receivers pay for the import.

    signed = sign * table
    streams = linear_sum_assignment(signed.max(axis=3).sum(axis=1), maximize=True)[1]
    paired = signed[np.arange(len(streams)), :, streams].sum(axis=0)
    bits = linear_sum_assignment(paired, maximize=True)[1]
    return _Reading(layout, sign, tuple(streams.tolist()), tuple(bits.tolist()))


def _scale(llrs: NDArray, reception: Reception) -> dict[str, float]:
    """Fit the factor a that makes the sent bits likeliest: Σ m / (1 + exp(a m)) = 0, where m is an
    LLR signed by its sent bit. `foreseen` is ln(errors that the scaled LLRs expect / errors)."""
    margins = np.where(reception.bits, llrs, -llrs.astype(float)).ravel()
    margins = margins[margins != 0][:: -(-margins.size // 2**16)]
    errors, sizes = np.count_nonzero(margins < 0), np.abs(margins)
    if not _LEAST_ERRORS <= errors < 0.3 * len(margins) or np.ptp(sizes) == 0:
        return {}

    def slope(log_factor: float) -> float:
        return float(margins @ expit(-math.exp(log_factor) * margins))

    ends = -math.log(np.median(sizes)) + np.array([-10, 10])
    if slope(ends[0]) * slope(ends[1]) >= 0:
        return {}
    from scipy.optimize import brentq

    found = brentq(slope, *ends, xtol=1e-3)
    foreseen = math.log(expit(-math.exp(found) * sizes).sum() / errors)
    return {"scale": found, "scale_squared": found**2, "foreseen": foreseen}


def _scale_slip(mean: Mapping[str, float]) -> list[Slip]:
    """It is a slip only if one factor mends all slots. A poor model errs by another in each."""
    spread = math.sqrt(max(mean["scale_squared"] - mean["scale"] ** 2, 0))
    if abs(mean["scale"]) < math.log(_SCALE_OFF) or spread > 0.35 or abs(mean["foreseen"]) > 0.2:
        return []
    factor = math.exp(abs(mean["scale"]))
    size, mend = ("large", "Divide") if mean["scale"] < 0 else ("small", "Multiply")
    message = (
        f"Its LLRs are about {float(f'{factor:.2g}'):g} times too {size}, which leaves the uncoded "
        f"BER as it is but misleads a decoder. {mend} them by that, or check the noise variance "
        "from which they are computed."
    )
    return [Slip(message, spoils_bits=False)]
