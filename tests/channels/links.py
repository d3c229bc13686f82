"""Small links for the tests."""

import numpy as np

from channels import Link, SlotKey, transmit
from receivers import RECEIVERS, simulate

OFDM = {"kind": "ofdm", "subcarriers": 64, "symbols": 6, "cyclic_prefix": 20}
DUAL = {"columns": 2, "polarization": "dual"}
UMA = {"kind": "uma", "carrier": "2.5 GHz", "speed": "30 km/h"}
CDL = {"kind": "cdl", "profile": "C", "delay_spread": "300 ns", "carrier": "4 GHz"}
TDL = CDL | {"kind": "tdl"}


def make_link(**settings):
    return Link.model_validate({"waveform": OFDM, "channel": "rayleigh"} | settings)


def send(link, index=0, filling="orthogonal", snr_db=20.0):
    key = SlotKey(1, index)
    return transmit(link, link.draw(key), key, filling, snr_db)


def trials(link, snr_db, slots, kind="lmmse"):
    receiver = RECEIVERS.build({"kind": kind, "csi": "perfect"})
    return [simulate(receiver, link, SlotKey(1, index), snr_db) for index in range(slots)]


def rates(trials, errors="bit_errors", total="bits"):
    return np.array([trial.counts[errors] / trial.counts[total] for trial in trials])


def standard_error(samples):
    return float(np.std(samples, ddof=1)) / len(samples) ** 0.5


def error_db(actual, expected):
    return 10 * np.log10(np.sum(abs(actual - expected) ** 2) / np.sum(abs(expected) ** 2) + 1e-30)
