import numpy as np
import pytest

from channels import SettingError, SlotKey
from receivers import RECEIVERS, SlotDataset, simulate
from tests.channels.links import make_link

LINK = make_link(modulation="8psk", pilots={"kind": "block", "size": 2}, antennas={"rx": 2})


@pytest.mark.parametrize(
    "receiver",
    [
        {"kind": "sphere"},
        {"kind": "mmnet"},
        {"kind": "rc-struct"},
        {"kind": "lmmse", "csi": "structnet-ce"},
        {"kind": "mmrc", "decision": "joint"},
    ],
    ids=str,
)
def test_a_receiver_that_decides_by_axis_refuses_8psk(receiver):
    with pytest.raises(SettingError, match="8psk"):
        simulate(RECEIVERS.build(receiver), LINK, SlotKey(1, 0), 30)


@pytest.mark.parametrize(("modulation", "snr_db"), [("bpsk", 10), ("8psk", 20), ("1024qam", 45)])
def test_lmmse_decodes_from_random_pilots(modulation, snr_db):
    link = make_link(
        modulation=modulation,
        pilots={"kind": "block", "size": 2},
        antennas={"rx": 2},
        code={"kind": "ldpc", "rate": 0.5, "length": 240},
    )
    receiver = RECEIVERS.build({"kind": "lmmse", "csi": "taps-dd"})
    counts = simulate(receiver, link, SlotKey(1, 0), snr_db).counts
    assert counts["blocks"] > 0 and counts["block_errors"] == 0


STAR = {"points": np.outer([1, 2], np.exp(2j * np.pi * np.arange(8) / 8)).ravel().tolist()}


def test_a_qam_given_as_points_has_the_qams_results():
    named = make_link(code={"kind": "nr", "mcs": 14}, harq={})
    own = make_link(code=named.code, harq={}, modulation={"points": 5 * named.constellation.points})
    receiver = RECEIVERS.build({"kind": "lmmse", "csi": "perfect"})
    for key in (SlotKey(1, index) for index in range(4)):
        assert simulate(receiver, own, key, 8).counts == simulate(receiver, named, key, 8).counts


@pytest.mark.parametrize("pilots", ["scattered", "superimposed"])
def test_own_points_decode_with_an_estimated_channel(pilots):
    code = {"kind": "nr", "mcs": 14}
    link = make_link(modulation=STAR, pilots=pilots, antennas={"rx": 2}, code=code)
    receiver = RECEIVERS.build({"kind": "lmmse", "csi": "taps-dd", "decoder_passes": 2})
    counts = simulate(receiver, link, SlotKey(1, 0), 16).counts
    assert (counts["blocks"], counts["block_errors"]) == (1, 0)


def test_training_slots_carry_own_points():
    item = SlotDataset(make_link(channel="awgn"), 200, vary={"modulation": [STAR]})[0]
    labels = (item["bits"] @ [8, 4, 2, 1]).astype(int)
    np.testing.assert_allclose(item["grid"], np.array(STAR["points"])[labels] / 2.5**0.5, atol=1e-5)
