"""Small MIMO-OFDM links for the tests of the classical receivers."""

from functools import cache

from channels import Link, SlotKey, transmit
from receivers import RECEIVERS, History
from receivers.harness.trial import observe, receive

TDL = {"kind": "tdl", "profile": "A", "delay_spread": "300 ns", "carrier": "4 GHz"}
MOVING = TDL | {"speed": "30 km/h", "normalize": "slot"}
GRID = {"kind": "ofdm", "subcarriers": 120, "symbols": 14, "cyclic_prefix": 20}


def ofdm_link(**settings):
    """2×2 QPSK at 30 km/h with four pilot symbols, but for `settings`."""
    defaults = {
        "waveform": GRID,
        "pilots": {"kind": "block", "size": 4},
        "antennas": {"tx": 2, "rx": 2},
        "channel": MOVING,
    }
    return Link.model_validate(defaults | settings)


@cache
def sent(link, index, filling="orthogonal", snr_db=20.0):
    key = SlotKey(1, index)
    return transmit(link, link.draw(key), key, filling, snr_db)


def observed(link, snr_db, index=0, filling="orthogonal"):
    """What a receiver sees of a slot, and the truth about it."""
    reception = sent(link, index, filling).receptions[0]
    return observe(RECEIVERS.build("lmmse"), reception, SlotKey(1, index), snr_db), reception


@cache
def prepared(receiver, link):
    return receiver.prepare(History(link, 1)) if receiver.prepares else None


def run(csi, link, snr_db, slots=4, kind="lmmse"):
    receiver = RECEIVERS.build({"kind": kind, "csi": csi}).for_link(link)
    receiver.check(link)
    transmissions = [sent(link, index, receiver.filling) for index in range(slots)]
    return [
        receive(receiver, each, SlotKey(1, index), snr_db, prepared(receiver, link))
        for index, each in enumerate(transmissions)
    ]


def ratio(trials, part, total):
    return sum(each.counts[part] for each in trials) / sum(each.counts[total] for each in trials)


def ber(trials):
    return ratio(trials, "bit_errors", "bits")


def nmse(trials):
    return ratio(trials, "channel_error", "channel_power")
