"""A user's own metric, which compares a receiver's answer with the truth."""

import copy
import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.support.settings import Settings
from channels.transmission import Reception, Transmission, noise_variance
from channels.user_code.contracts import PartError, contract
from channels.user_code.kinds import Kinds
from receivers.detection.soft_bits import llrs_of
from receivers.interface import Detection


@dataclass(frozen=True, eq=False)
class DetectedSlot:
    """What one receiver made of a slot, beside the truth.

    >>> from channels import Link, SlotKey, transmit
    >>> link = Link(waveform={"kind": "ofdm", "subcarriers": 2, "cyclic_prefix": 0}, channel="awgn")
    >>> (truth,) = transmit(link, link.draw(SlotKey(1, 0)), SlotKey(1, 0), "random").receptions
    >>> DetectedSlot(Detection(bits=truth.bits), truth, 0.1).llrs.shape
    (1, 28, 2)
    """

    detection: Detection
    """The receiver's answer, with its `bits` decided. They are None if it gave only
    `decoded_bits`."""
    truth: Reception
    """The sent `bits`, the true `channel`, the noiseless `signal` and the slot's `format`."""
    noise_variance: float

    @cached_property
    def llrs(self) -> NDArray[np.floating]:
        """[streams, elements, bits_per_symbol], positive for 1: the receiver's own LLRs, or else
        those of its symbols or its bits, as a decoder would get them."""
        return llrs_of(self.detection, self.truth.format)


class SlotMetric(Settings):
    """A number for each slot. A campaign stores its mean, with an interval over the slots.

    >>> class WorstStream(SlotMetric):
    ...     def measure(self, slot: DetectedSlot) -> float:
    ...         return (slot.detection.bits != slot.truth.bits).mean(axis=(1, 2)).max()
    >>> from receivers import check_part
    >>> check_part(WorstStream())
    """

    kind: str = ""

    @abstractmethod
    def measure(self, slot: DetectedSlot) -> float | None:
        """Return the slot's value, or None to leave the slot out of the mean."""


METRICS: Kinds[SlotMetric] = Kinds("metric", {}, base=SlotMetric)


@contract(SlotMetric, "measure")
def _measure(call: Callable[..., Any], part: SlotMetric, slot: DetectedSlot) -> float | None:
    """The metric gets a copy, because all receivers and SNRs share the truth."""
    form = slot.truth.format
    shared = (form.waveform, form.code, form.array, *form.constellations)
    value = call(copy.deepcopy(slot, {id(each): each for each in shared}))
    value = value.item() if getattr(value, "shape", None) == () else value
    if value is not None and not (isinstance(value, Real) and math.isfinite(value)):
        raise PartError(
            part,
            f"must return one finite real number, or None to skip the slot, not {value!r:.60}.",
        )
    return None if value is None else float(value)


def measured(
    metrics: Mapping[str, SlotMetric],
    detections: Sequence[Detection],
    transmission: Transmission,
    snr_db: float,
    repeat: bool = False,
) -> dict[str, float]:
    """Return each metric's mean over the users of a slot, or NaN where it gives no value.

    With `repeat`, raise `PartError` if a metric gives another value the second time.
    """
    pairs = zip(detections, transmission.receptions, strict=True)
    slots = [DetectedSlot(*pair, noise_variance(snr_db)) for pair in pairs]
    found = {}
    for name, metric in metrics.items():
        given = [metric.measure(slot) for slot in slots]
        if repeat and given != [metric.measure(slot) for slot in slots]:
            raise PartError(
                metric,
                "gives another value when the same slot is repeated. Keep no state, and draw no "
                "random numbers: the campaign averages over the slots.",
            )
        values = [value for value in given if value is not None]
        found[name] = sum(values) / len(values) if values else math.nan
    return found
