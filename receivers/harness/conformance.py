"""The check that authors run on their own parts, and that planning runs on each link."""

from collections.abc import Mapping
from typing import Any

from channels.coding.base import Code
from channels.conformance import check_on_link, require_pure
from channels.fading.base import Fading
from channels.impairments.base import Impairment
from channels.link import Link
from channels.pilots.base import Pilots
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
from receivers.harness.trial import receive
from receivers.interface import Receiver
from receivers.kinds import RECEIVERS
from receivers.preparation import History

_LINK = {
    "waveform": {"kind": "ofdm", "subcarriers": 256, "cyclic_prefix": 32},
    "pilots": {"kind": "block", "size": 1},
    "antennas": {"tx": 1, "rx": 2},
    "channel": "rayleigh",
}
_KEYS: dict[type, str] = {Waveform: "waveform", Fading: "channel", Pilots: "pilots", Code: "code"}
_SNR_DB = 10.0


def check_part(part: Settings, link: Link | Mapping[str, Any] | None = None) -> None:
    """Try a channel, waveform, pilot pattern, code, impairment, estimator, metric or receiver on
    a few slots, and raise `PartError` with the remedy if it misbehaves.

    It checks shapes, the power that the SNR convention asks for, that a repeated slot gives the
    same answer, and that no slot depends on an earlier one. The keys of `link` replace those of a
    1×2 OFDM link with 256 subcarriers, block pilots and Rayleigh fading.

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
    keys: dict[str, Any] = _LINK | dict(link or {})
    keys |= {key: part for base, key in _KEYS.items() if isinstance(part, base)}
    if isinstance(part, Impairment):
        keys["impairments"] = {"checked": part}
    check_on_link(part, Link.model_validate(keys))


def _answers(receiver: Receiver, link: Link) -> Any:
    """Prepare once, and return what gives a receiver's arrays for a slot."""
    receiver.check(link)
    prepared = receiver.prepare(History(link, 0)) if receiver.prepares else None

    def answer(own: Receiver, key: SlotKey) -> list[Any]:
        seed_generators(key.index, ())  # as a campaign does for a user's receiver or estimator
        detections = simulate(own, link, key, _SNR_DB, prepared).detections
        names = ("bits", "llrs", "symbols", "channel_estimate")
        return [v for each in detections for n in names if (v := getattr(each, n)) is not None]

    return answer


@check_on_link.register
def _receiver(part: Receiver, link: Link) -> None:
    require_pure(part, _answers(part.for_link(link), link), "slot.rng")


@check_on_link.register
def _estimator(part: Estimator, link: Link) -> None:
    if not hasattr(part, "estimate"):
        raise PartError(part, "must extend receivers.OfdmEstimator or receivers.OtfsEstimator.")

    def detector(own: Estimator) -> Receiver:
        return RECEIVERS.build({"kind": "lmmse", "csi": own})

    answer = _answers(detector(part), link)
    require_pure(part, lambda own, key: answer(detector(own), key), "slot.rng")


@check_on_link.register
def _metric(part: SlotMetric, link: Link) -> None:
    receiver = RECEIVERS.build({"kind": "lmmse", "csi": "perfect"})

    def answer(own: SlotMetric, key: SlotKey) -> list[Any]:
        sent = transmit(link, link.draw(key), key, receiver.filling, _SNR_DB)
        detections = receive(receiver, sent, key, _SNR_DB).detections
        value = measured({"": own}, detections, sent, _SNR_DB)[""]
        return [value] if value == value else [[]]

    require_pure(part, answer, "a generator with a fixed seed")
