"""Draws one slot's channels, sends the slot, and chooses the slots that sampling detects."""

import itertools

import numpy as np

from campaign.execution.reports import FAULTS, Stopwatch, failure
from campaign.planning.point_spec import LinkGroup, PointSpec
from campaign.statistics import importance
from campaign.storage.ledger import Failure
from channels.fading.response import ChannelResponse
from channels.link import Link
from channels.support.seeding import SlotKey
from channels.transmission import Transmission, transmit
from receivers.preparation import Prepared

Realized = Transmission | ChannelResponse | Failure
"""Only the channel, where what is sent depends on the SNR."""

_MOST_SHARED = 15
_later: dict[tuple[SlotKey, int, str], tuple[Link, Transmission]] = {}


class SlotDraws:
    """One slot's channels. Links that differ in neither channel nor scene share a draw."""

    def __init__(self, key: SlotKey, watch: Stopwatch) -> None:
        self.key = key
        self._watch = watch
        self._responses: list[tuple[Link, ChannelResponse]] = []

    def response(self, link: Link) -> ChannelResponse:
        for other, response in self._responses:
            if other is link or _sampled(other) == _sampled(link):
                return response
        with self._watch.stage("draw"):
            self._responses.append((link, link.draw(self.key)))
        return self._responses[-1][1]

    def realized(self, spec: PointSpec) -> Realized:
        try:
            response = self.response(spec.link)
            if spec.link.needs_snr:
                return response
            with self._watch.stage("transmit"):
                return send(spec, response, self.key)
        except FAULTS as error:
            return failure(error, self.key.index)


def _sampled(link: Link) -> tuple[object, ...]:
    """All that a draw depends on, besides the slot's key."""
    scene = link.scene
    return link.channel, scene, scene.span, link.waveform.shape, link.waveform.blocks


def send(spec: PointSpec, response: ChannelResponse, key: SlotKey) -> Transmission:
    """Transmit one slot through its channel, and make the arrays that receivers share read-only."""
    transmission = transmit(spec.link, response, key, spec.filling, spec.snr_db)
    for reception in transmission.receptions:
        shown = reception.format
        for array in (shown.pilots, shown.pilot_mask, reception.channel.response.coefficients):
            array.flags.writeable = False
    return transmission


def send_again(spec: PointSpec, key: SlotKey) -> Transmission:
    """Draw and send a retransmission, or a later slot of a sequence. A task takes one sample after
    another through all its points, and those share the first few slots of the latest."""
    if any(each.origin != key.origin for each, *_ in itertools.islice(_later, 1)):
        _later.clear()
    if (name := (key, id(spec.link), spec.filling)) in _later:
        return _later[name][1]
    transmission = send(spec, spec.link.draw(key), key)
    if len(_later) < _MOST_SHARED and not spec.link.needs_snr:
        _later[name] = spec.link, transmission  # The link is kept, so that no other gets its id.
    return transmission


def choose_slots(
    group: LinkGroup,
    calibration: Prepared,
    draws: list[SlotDraws],
    snrs: set[float],
    watch: Stopwatch,
) -> dict[tuple[int, float], float]:
    """The weight of each slot at each SNR where it is to be detected."""
    link, responses, weights = group.link, {}, {}
    for each in draws:
        try:
            responses[each.key] = each.response(link)
        except FAULTS:  # Drawing it again for its points gives each of them the failure.
            weights.update({(each.key.index, snr): 1.0 for snr in snrs})
    if responses:
        with watch.stage("draw"):
            sketch = importance.sketch(link, responses.values(), group.screened)
            slots = np.array([key.index for key in responses])
            lots = np.array([importance.lot(key) for key in responses])
            for snr in snrs:
                scores = sketch.scores(link, snr, group.screened)
                probabilities = importance.probabilities(calibration, scores, snr)
                if snr in group.detects_all:
                    probabilities[:] = 1
                for at in np.flatnonzero(lots < probabilities):
                    weights[int(slots[at]), snr] = 1 / float(probabilities[at])
    return dict(sorted(weights.items()))
