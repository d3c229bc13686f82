"""Every kind of receiver and of estimator, from a manifest to a cube, on a small and easy link."""

import pytest

from receivers.estimators.kinds import ESTIMATORS
from receivers.kinds import RECEIVERS
from tests.campaign.small import manifest, run

TDL = {"kind": "tdl", "profile": "A", "delay_spread": "100 ns", "carrier": "2 GHz"}
OFDM = {
    "waveform": {"kind": "ofdm", "subcarriers": 144, "symbols": 8, "cyclic_prefix": 16},
    "pilots": {"kind": "block", "size": 4},
    "antennas": {"tx": 1, "rx": 2},
    "channel": TDL | {"speed": "3 km/h", "normalize": "slot"},
}
OTFS = OFDM | {
    "waveform": {"kind": "otfs", "subcarriers": 128, "symbols": 14, "cyclic_prefix": 16},
    "pilots": {"kind": "block", "size": 48},
    "antennas": {"tx": 1, "rx": 1},
}
TOY = {
    "waveform": {"kind": "ofdm", "subcarriers": 1, "symbols": 600, "cyclic_prefix": 0},
    "pilots": {"kind": "block", "size": 300},
    "modulation": "4pam",
    "antennas": {"tx": 2, "rx": 2},
    "channel": {"kind": "gaussian", "max_condition": 1.5},
}
ELSEWHERE = dict.fromkeys(("mpa", "lsmr", "rc1d", "rc2d", "spike", "bem"), OTFS)
ELSEWHERE |= dict.fromkeys(("structnet", "four-class"), TOY)
QUICKER = {"reesnet": {"steps": 150, "history_slots": 20}, "empirical": {"history_slots": 20}}
ENTRIES = {kind: {"kind": kind} for kind in RECEIVERS.places} | {
    kind: {"kind": "lmmse", "csi": {"kind": kind} | QUICKER.get(kind, {})}
    for kind in ESTIMATORS.places
}


@pytest.mark.parametrize("kind", ENTRIES)
def test_it_runs_and_detects(kind, tmp_path):
    link, receivers = ELSEWHERE.get(kind, OFDM), {kind: ENTRIES[kind]}
    cube = run(manifest(2, link=link, sweep={"snr_db": [25]}, receivers=receivers), tmp_path).cube
    assert cube.status.item() == "budget", cube.failures
    assert cube.ber.item() < 0.01
