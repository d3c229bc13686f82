"""The estimators' errors on one link, and the promises that they are held to."""

from collections import defaultdict

import numpy as np

from channels import Link, SlotKey, transmit
from receivers import RECEIVERS
from receivers.harness.trial import observe
from tests.audit.genie import Genie

SNRS = np.array([-10, 5, 20, 35, 50])
JUDGED = ("interpolated", "taps")


def power(values):
    return float(np.vdot(values, values).real) / values.size


def left_by(response, slot, sent, where):
    """The power that a channel estimate leaves unexplained on the elements `where`."""
    expected = (response @ sent.transpose(1, 2, 0)[..., None])[..., 0]
    return power((slot.grid.transpose(1, 2, 0) - expected)[where])


def measure(settings, slots=None):
    """For each estimator [SNRs, slots] of its `error`, of what it `left` on the data, and of the
    variance that it `claimed`."""
    link = Link(**settings)
    slots = slots or int(
        np.clip(2400 // (link.waveform.subcarriers * link.antennas.rx.count), 4, 48)
    )
    receivers = {name: RECEIVERS.build({"kind": "lmmse", "csi": name}) for name in ("ls", *JUDGED)}
    genie, found = Genie(link), defaultdict(lambda: np.zeros((len(SNRS), slots)))
    for index in range(slots):
        key = SlotKey(1, index)
        (truth,) = transmit(link, link.draw(key), key, "orthogonal").receptions
        form, response = truth.format, truth.channel.frequency_response()
        sent = form.grid(form.symbols(truth.bits))
        for place, snr in enumerate(SNRS):
            slot = observe(receivers["ls"], truth, key, snr)
            noise = max(left_by(response, slot, sent, form.pilots.any(axis=0)), slot.noise_variance)
            estimates = {"genie": genie.estimate(slot, noise)}
            for name, receiver in receivers.items():
                estimate = receiver.csi.estimate(slot, None)
                estimates[name] = estimate.response
                found[name, "claimed"][place, index] = estimate.noise_variance
            for name, estimate in estimates.items():
                found[name, "error"][place, index] = power(estimate - response)
                found[name, "left"][place, index] = left_by(estimate, slot, sent, ~form.pilot_mask)
    return dict(found)


def margins(found):
    """The worst figure of each promise over the SNRs, in dB."""
    level = {key: 10 * np.log10(each.mean(axis=1)) for key, each in found.items()}
    worst = {("taps", "behind the genie"): level["taps", "left"] - level["genie", "left"]}
    for name in JUDGED:
        worst[name, "rise of the NMSE"] = np.diff(level[name, "error"])
        worst[name, "behind ls"] = level[name, "left"] - level["ls", "left"]
        worst[name, "variance off"] = np.abs(level[name, "claimed"] - level[name, "left"])
    return {key: float(each.max()) for key, each in worst.items()}


LIMITS = {"behind the genie": 1.5, "rise of the NMSE": 0.5, "behind ls": 0.1, "variance off": 3.01}
LIMITS |= {"rise of the BLER": 1, "cost of an offset": 1.5}
"""In dB, and for the BLER in blocks. Those of a rise and of `ls` allow for the few slots."""


def broken(worst):
    return {key: round(value, 2) for key, value in worst.items() if value > LIMITS[key[1]]}
