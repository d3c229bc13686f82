"""`simulate: frequency` against the time domain and a closed form, and with other features."""

import numpy as np
import pytest

import campaign
from campaign.errors import InputError
from campaign.planning.effort import is_brief
from campaign.planning.plan import plan
from channels import Link, SlotKey, transmit
from receivers import RECEIVERS, SlotDataset, simulate
from tests.campaign.small import LINK, ZF, manifest, rayleigh_qpsk_ber, run

ON_GRID = {"simulate": "frequency"}
NR = {
    "waveform": {"kind": "nr", "resource_blocks": 3},
    "pilots": {"kind": "dmrs", "additional_position": 1},
    "antennas": {"tx": 2, "rx": 2},
    "channel": {"kind": "tdl", "profile": "TDLB100", "doppler": "100 Hz"},
}
HARQ = NR | {"code": {"kind": "nr", "mcs": 9, "decoder": "min-sum"}, "harq": {"transmissions": 2}}
DOWNLINK = {"direction": "downlink", "precoding": "bd", "antennas": {"tx": 4, "rx": 1, "users": 2}}
OWN = """
from receivers import BatchReceiver, Detection, Receiver
class OnGrid(Receiver):
    def detect(self, slot):
        antennas = len(slot.samples)
        if antennas > 1:
            return Detection(symbols=slot.samples[0])
        return Detection(symbols=slot.format.data(slot.grid))
class Batched(BatchReceiver):
    def load(self, prepared):
        return None
    def detect_batch(self, model, batch):
        return Detection(symbols=batch.data(batch.inputs["grid"]))
class InTime(Receiver):
    def detect(self, slot):
        return Detection(symbols=slot.format.data(slot.format.waveform.demodulate(slot.samples)))
class Hidden(InTime):
    def detect(self, slot):
        return super().detect(slot)
"""


@pytest.mark.parametrize("doppler", ["0 Hz", "400 Hz"])
@pytest.mark.parametrize("more", [{}, DOWNLINK], ids=["uplink", "downlink"])
def test_both_links_differ_by_the_leakage_that_planning_expects(doppler, more):
    settings = NR | more | {"channel": NR["channel"] | {"doppler": doppler}}
    timed, gridded, difference, power = Link(**settings), Link(**settings, **ON_GRID), 0, 0
    for key in (SlotKey(1, n) for n in range(40)):
        ours, theirs = (
            transmit(each, each.draw(key), key, "orthogonal", 20).receptions[0]
            for each in (gridded, timed)
        )
        grid = timed.waveform.demodulate(theirs.signal, theirs.format.timing_offset)
        difference += np.sum(np.abs(ours.signal - grid) ** 2)
        power += np.sum(np.abs(grid) ** 2)
    assert difference / power == pytest.approx(timed.leakage, rel=0.5, abs=1e-9)


def test_the_ber_is_the_closed_form(tmp_path):
    link = {"waveform": LINK["waveform"], "channel": "rayleigh", "antennas": {"rx": 2}} | ON_GRID
    cube = run(
        manifest(1500, link=link, receivers={"ZF": ZF}, sweep={"snr_db": [3]}), tmp_path
    ).cube
    assert abs(cube.ber - rayleigh_qpsk_ber(3, 2)).item() < (cube.ber_high - cube.ber_low).item()


def test_harq_and_find_agree_with_the_time_domain(tmp_path):
    sweep = {"snr_db": {"find": {"throughput": 0.7}, "within_db": 1, "to": 20}}
    timed, gridded = (
        run(
            manifest(link=HARQ | each, receivers={"R": "lmmse"}, sweep=sweep, stop={}),
            tmp_path / str(n),
        ).snr_at(throughput=0.7)
        for n, each in enumerate(({}, ON_GRID))
    )
    assert abs(timed.snr_db.item() - gridded.snr_db.item()) < 0.5


def test_users_receivers_read_the_grid_and_are_refused_the_samples(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    own = {name: {"kind": f"{tmp_path}/own.py:{name}"} for name in ("OnGrid", "Batched", "Hidden")}
    link = {"waveform": LINK["waveform"], "channel": "awgn"} | ON_GRID
    with pytest.raises(campaign.InputError, match=r"needs time samples.*slot\.grid"):
        run(manifest(link=link, receivers={"R": {"kind": f"{tmp_path}/own.py:InTime"}}), tmp_path)
    result = run(
        manifest(5, link=link, receivers=own | {"ZF": ZF}, sweep={"snr_db": [3]}), tmp_path
    )
    errors = result.cube.bit_errors.values[:, 0]
    assert errors[0] == errors[1] == errors[3] > 0
    assert "needs time samples" in result.failures[0]["message"]


def test_a_data_set_holds_the_channel_times_the_grid():
    item = SlotDataset(NR | ON_GRID, snr_db=100, channel=True)[0]
    expected = np.einsum("nkrs,snk->rnk", item["channel"], item["pilots"])
    assert "samples" not in item
    assert np.allclose(
        item["grid"][:, item["pilot_mask"]], expected[:, item["pilot_mask"]], atol=1e-3
    )


@pytest.mark.parametrize("csi", ["ls", "taps-dd", "rls", "per-subcarrier"])
def test_estimators_work_on_it(csi):
    link = Link(**NR | ON_GRID | {"pilots": {"kind": "block", "size": 6}})
    receiver = RECEIVERS.build({"kind": "ep", "csi": csi, "whiten": True})
    counts = simulate(receiver, link, SlotKey(1, 0), 22).counts
    assert counts["bit_errors"] < 0.05 * counts["bits"]


@pytest.mark.parametrize(
    ("link", "receiver", "snr_db", "message"),
    [
        ({"amplifier": {"kind": "rapp", "backoff_db": 5}}, "lmmse", 0, "'amplifier' needs time"),
        ({"waveform": {**LINK["waveform"], "kind": "afdm"}}, "lmmse", 0, "'afdm' needs time"),
        ({}, "rc", 0, "'rc' needs time"),
        ({}, {"kind": "lmmse", "csi": "moving-taps"}, 0, "'moving-taps' needs time"),
        ({}, "lmmse", 40, "41 dB below the signal .* above an SNR of 28 dB"),
    ],
)
def test_planning_refuses_what_it_cannot_serve(link, receiver, snr_db, message):
    link = NR | ON_GRID | link | {"pilots": {"kind": "block", "size": 2}}
    with pytest.raises(InputError, match=message):
        plan(manifest(link=link, receivers={"R": receiver}, sweep={"snr_db": [snr_db]}))


@pytest.mark.parametrize(("snr_db", "suggested"), [(10, True), (40, False)])
def test_planning_suggests_it_where_it_is_safe(snr_db, suggested):
    study = manifest(10**5, link=NR, receivers={"R": "lmmse"}, sweep={"snr_db": [snr_db]})
    assert any("in less time" in each for each in plan(study).warnings) == suggested


def test_a_brief_campaign_does_not_wait_for_ray(tmp_path, monkeypatch):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    monkeypatch.setattr("campaign.cluster.connect", None)
    assert campaign.run(manifest(), tmp_path, mlflow=False, report=False).cube.slots.min() == 20
    assert not is_brief(plan(manifest(10**5)))
    assert not is_brief(plan(manifest(receivers={"R": ZF | {"resources": {"GPU": 1}}})))
