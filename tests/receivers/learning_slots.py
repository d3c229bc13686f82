"""Small MIMO-OFDM links for the receivers that learn in the slot."""

from channels.link import Link
from channels.support.seeding import SlotKey
from channels.transmission import transmit
from receivers import RECEIVERS, simulate
from receivers.harness.trial import observe

KEY = SlotKey(3, 0)
ARRAY = {"tx": 2, "users": 2, "rx": {"rows": 3, "columns": 4}}


def small_link(subcarriers=64, symbols=10, **changes):
    grid = {"subcarriers": subcarriers, "symbols": symbols, "cyclic_prefix": 16}
    defaults = {
        "waveform": {"kind": "ofdm"} | grid,
        "pilots": {"kind": "block", "size": 4},
        "modulation": "16qam",
        "antennas": {"tx": 2, "rx": 4},
        "channel": {"kind": "rayleigh"},
    }
    return Link.model_validate(defaults | changes)


def multipath(speed="0 km/h"):
    delays = {"kind": "tdl", "profile": "A", "delay_spread": "100 ns"}
    return delays | {"carrier": "2.5 GHz", "speed": speed, "normalize": "slot"}


def observed(settings, link, snr_db):
    """The receiver, what it sees of one slot, and the truth about that slot."""
    receiver = RECEIVERS.build(settings).for_link(link)
    reception = transmit(link, link.draw(KEY), KEY, receiver.filling, snr_db).receptions[0]
    return receiver, observe(receiver, reception, KEY, snr_db), reception


def trial(settings, link, snr_db, index=0):
    return simulate(RECEIVERS.build(settings), link, SlotKey(KEY.seed, index), snr_db)


def ber(settings, link, snr_db, slots=1):
    counts = [trial(settings, link, snr_db, index).counts for index in range(slots)]
    return sum(each["bit_errors"] for each in counts) / sum(each["bits"] for each in counts)


def check(settings, link):
    RECEIVERS.build(settings).for_link(link).check(link)
