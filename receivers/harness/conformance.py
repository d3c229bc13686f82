"""The check that authors run on their own parts, and that planning runs on each link."""

import warnings
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from channels.coding.base import Code
from channels.conformance import check_on_link, require_pure
from channels.fading.base import Fading
from channels.impairments.base import Impairment
from channels.link import Link
from channels.pilots.base import Pilots
from channels.precoding.base import Precoder
from channels.support.seeding import SlotKey
from channels.support.settings import Settings
from channels.transmission import transmit
from channels.user_code.contracts import PartError
from channels.user_code.global_state import seed_generators
from channels.user_code.parts import guarded
from channels.waveforms.base import Waveform
from receivers.estimators.base import Estimator
from receivers.harness.course import simulate
from receivers.harness.metrics import SlotMetric, measured
from receivers.harness.slips import slip_notes, slips
from receivers.harness.trial import receive
from receivers.interface import Receiver
from receivers.kinds import RECEIVERS
from receivers.preparation import History, Prepared

_LINK = {
    "waveform": {"kind": "ofdm", "subcarriers": 256, "cyclic_prefix": 32},
    "pilots": {"kind": "block", "size": 1},
    "antennas": {"tx": 1, "rx": 2},
    "channel": "rayleigh",
}
_KEYS: dict[type, str] = {Waveform: "waveform", Fading: "channel", Pilots: "pilots", Code: "code"}
_SNR_DB = 10.0
_JUDGED_SNRS_DB = (20.0, 10.0, 0.0)
_JUDGED_SLOTS = 12


def check_part(part: Settings, link: Link | Mapping[str, Any] | None = None) -> None:
    """Try a channel, waveform, pilot pattern, code, impairment, estimator, metric or receiver on
    a few slots, and raise `PartError` with the remedy if it misbehaves.

    It checks shapes, the power that the SNR convention asks for, that a repeated slot gives the
    same answer, and that no slot depends on an earlier one. The keys of `link` replace those of a
    1×2 OFDM link with 256 subcarriers, block pilots and Rayleigh fading.

    A receiver fails too if another sign or order of its answers would fit the sent bits. Badly
    scaled LLRs, and an estimator's variance that leaves the noise out, give a warning.

    >>> from channels import Impairment
    >>> class Louder(Impairment):
    ...     stage = "transmitter"
    ...     def gain(self, site):
    ...         return 2
    >>> try:
    ...     check_part(Louder(), link={"antennas": {"tx": 2, "rx": 2}})
    ... except PartError as error:
    ...     print(str(error)[:64])
    Louder breaks the SNR convention: its power gain is 4 and not 1,
    """
    if isinstance(link, Link):
        link = {name: getattr(link, name) for name in link.model_fields_set}
    part = part if isinstance(part, Receiver) else guarded(part)
    precoded = {"precoding": part, "antennas": {"tx": 4, "rx": 2}}
    keys: dict[str, Any] = _LINK | (precoded if isinstance(part, Precoder) else {})
    keys |= dict(link or {})
    keys |= {key: part for base, key in _KEYS.items() if isinstance(part, base)}
    if isinstance(part, Impairment):
        keys["impairments"] = {"checked": part}
    whole = Link.model_validate(keys)
    if isinstance(part, Receiver | Estimator):
        _report_slips(part, whole, _require_pure_answers(part, whole))
    else:
        check_on_link(part, whole)


def _receiver_of(part: Receiver | Estimator, link: Link) -> Receiver:
    if isinstance(part, Receiver):
        return part.for_link(link)
    if not hasattr(part, "estimate"):
        raise PartError(part, "must extend receivers.OfdmEstimator or receivers.OtfsEstimator.")
    return RECEIVERS.build({"kind": "lmmse", "csi": part}).for_link(link)


def _require_pure_answers(part: Receiver | Estimator, link: Link) -> Prepared | None:
    """Return what the part prepared, so that further checks need not repeat it."""
    (receiver := _receiver_of(part, link)).check(link)
    prepared = receiver.prepare(History(link, 0)) if receiver.prepares else None

    def answer(own: Receiver | Estimator, key: SlotKey) -> list[Any]:
        seed_generators(key.index, ())  # as a campaign does for a user's receiver or estimator
        detections = simulate(_receiver_of(own, link), link, key, _SNR_DB, prepared).detections
        names = ("bits", "llrs", "symbols", "decoded_bits", "channel_estimate")
        return [v for each in detections for n in names if (v := getattr(each, n)) is not None]

    require_pure(part, answer, "slot.rng")
    return prepared


def _report_slips(part: Receiver | Estimator, link: Link, prepared: Prepared | None) -> None:
    receiver, doubts = _receiver_of(part, link), list[str]()
    for snr_db in _JUDGED_SNRS_DB:
        notes = _notes(receiver, link, snr_db, prepared)
        means = {name: sum(values) / len(values) for name, values in notes.items()}
        found = slips(means, {name: len(values) for name, values in notes.items()})
        if wrong := [slip.message for slip in found if slip.spoils_bits]:
            raise PartError(part, f"does not answer in the expected form. {' '.join(wrong)}")
        doubts = doubts or [slip.message for slip in found]
    for message in doubts:
        warnings.warn(f"{type(part).__name__}: {message}", stacklevel=3)


def _notes(
    receiver: Receiver, link: Link, snr_db: float, prepared: Prepared | None
) -> dict[str, list[float]]:
    notes = defaultdict(list)
    for index in range(min(_JUDGED_SLOTS, link.available_slots or _JUDGED_SLOTS)):
        seed_generators(index, ())
        key = SlotKey(0, index)
        sent = transmit(link, link.draw(key), key, receiver.filling, snr_db)
        detection = receive(receiver, sent, key, snr_db, prepared).detections[0]
        for name, value in slip_notes(detection, sent.receptions[0]).items():
            notes[name].append(value)
    return notes


@check_on_link.register
def _answering(part: Receiver | Estimator, link: Link) -> None:
    _require_pure_answers(part, link)


@check_on_link.register
def _metric(part: SlotMetric, link: Link) -> None:
    receiver = RECEIVERS.build({"kind": "lmmse", "csi": "perfect"})

    def answer(own: SlotMetric, key: SlotKey) -> list[Any]:
        sent = transmit(link, link.draw(key), key, receiver.filling, _SNR_DB)
        detections = receive(receiver, sent, key, _SNR_DB).detections
        value = measured({"": own}, detections, sent, _SNR_DB)[""]
        return [value] if value == value else [[]]

    require_pure(part, answer, "a generator with a fixed seed")
