"""Campaigns of sequences: their cube, their HARQ, and the cost of detection."""

import numpy as np
import pytest

from campaign import InputError
from tests.campaign.small import LINK, manifest, rayleigh_qpsk_ber, run

OWN = """
import torch
from receivers import BatchReceiver, Detection, SequenceReceiver

class Learns(SequenceReceiver):
    def start(self, prepared):
        return []
    def step(self, slot, state):
        state.append(1)
        symbols = slot.format.data(slot.grid[:1])
        return Detection(symbols=symbols if len(state) > 2 else -symbols)

class Network(BatchReceiver):
    def load(self, prepared):
        layer = torch.nn.Linear(2, 2)
        layer.weight.data, layer.bias.data = -torch.eye(2), torch.zeros(2)
        return layer
    def detect_batch(self, model, batch):
        return Detection(llrs=batch.data(model(torch.view_as_real(batch.inputs["grid"][:, :1]))))
"""


def test_the_sequence_is_the_sample(tmp_path):
    still = {"kind": "tdl", "delays": [0], "powers_db": [0]}
    results = [
        run(
            manifest(300, name=f"of-{n}", link=LINK | {"channel": still, "sequence": {"slots": n}}),
            tmp_path,
        )
        for n in (1, 4)
    ]
    single, cube = (each.cube.sel(receiver="ZF") for each in results)
    exact = rayleigh_qpsk_ber([0, 5], 2)
    assert (cube.slots == 300).all() and (cube.bits == 4 * single.bits).all()
    assert ((cube.ber_low < exact) & (exact < cube.ber_high)).all()
    # Four slots on one channel tell little more than one.
    assert ((cube.ber_high - cube.ber_low) > 0.7 * (single.ber_high - single.ber_low)).all()
    positions = results[1].positions.sel(receiver="ZF")
    np.testing.assert_allclose(positions.ber.mean("position"), cube.ber)
    np.testing.assert_allclose(positions.ber.sel(position=0), single.ber)
    assert not results[0].positions and not any("@" in name for name in results[1].per_slot)


def test_state_lasts_one_sequence_and_networks_state_their_cost(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    receivers = {
        "learns": "own.py:Learns",
        "network": {"kind": "own.py:Network", "batch_size": 3},
        "ZF": {"kind": "zf", "csi": "perfect"},
    }
    link = LINK | {"channel": "awgn", "sequence": {"slots": 4}}
    changes = {"link": link, "receivers": receivers, "sweep": {"snr_db": [25, 30]}}
    result = run(manifest(5, folder=str(tmp_path), confusion=True, **changes), tmp_path)
    assert (result.positions.ber.sel(receiver="learns") == [1, 1, 0, 0]).all()
    assert (result.cube.ber.sel(receiver="network") == 0).all()
    assert (result.confusion.confusion.sum(["sent", "decided"]) == 5 * 4 * 32).all()
    cost = result.cost.isel(snr_db=0)
    np.testing.assert_array_equal(cost.parameters, [np.nan, 6, np.nan])
    # A 2×2 matrix on each of 32 elements; and HᴴH, its inverse, Hᴴy and their product.
    np.testing.assert_array_equal(cost.operations, [np.nan, 32 * 8, 8 * (32 + 8 + 32 * 3)])
    assert (result.cost.cpu_seconds > 0).all()


@pytest.mark.parametrize(("doppler", "limit"), [(0, "throughput_per_block"), (500, "throughput")])
def test_processes_meet_each_bound_in_its_limit(doppler, limit, tmp_path):
    link = {
        "waveform": {"kind": "nr", "resource_blocks": 1, "symbols": 3},
        "code": {"kind": "nr", "mcs": 12, "decoder": "min-sum"},
        "channel": {"kind": "tdl", "delays": [0], "powers_db": [0], "doppler": f"{doppler} Hz"},
        "simulate": "frequency",
        "harq": {"transmissions": 3},
    }
    running = link | {"harq": {"transmissions": 3, "processes": 2}, "sequence": {"slots": 4}}
    bounds, found = (
        run(manifest(slots, name=str(slots), link=each, sweep={"snr_db": [5]}), tmp_path)
        for slots, each in ((1200, link), (200, running))
    )
    expected, cube = bounds.cube[limit].item(), found.cube
    assert cube.throughput_low.item() - 0.01 < expected < cube.throughput_high.item() + 0.01
    assert bounds.cube.throughput_per_block.item() - bounds.cube.throughput.item() > 0.09
    assert "throughput_per_block" not in cube and cube.residual_bler.item() < cube.bler.item()


def test_a_campaign_names_a_slip(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    receivers = {"learns": "own.py:Learns", "network": "own.py:Network"}
    source = manifest(8, folder=str(tmp_path), link=LINK | {"channel": "awgn"}, receivers=receivers)
    (slip,) = run(source | {"sweep": {"snr_db": [8, 12]}}, tmp_path).stored("slips", [])
    assert "'learns'" in slip and "opposite sign" in slip


def test_replay_reaches_any_slot_of_a_sequence(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    link = LINK | {"channel": "awgn", "sequence": {"slots": 4}}
    source = manifest(2, folder=str(tmp_path), link=link, receivers={"A": "own.py:Learns"})
    result = run(source | {"sweep": {"snr_db": [30]}}, tmp_path)
    for position, share in (({}, 1), ({"position": 1}, 1), ({"position": "3"}, 0)):
        replayed = result.replay("A", **position)
        (signals,) = replayed.signals
        assert (
            replayed.confirmed and (signals["sent_bits"] != signals["decided_bits"]).mean() == share
        )
    with pytest.raises(InputError, match="from 0 to 3"):
        result.replay("A", position=4)
