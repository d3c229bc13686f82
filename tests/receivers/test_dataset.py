import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from torch.utils.data import DataLoader

from channels import Link, SettingError, SlotKey, transmit
from receivers import SlotDataset

GRID = {"kind": "ofdm", "subcarriers": 24, "symbols": 6, "cyclic_prefix": 16}
FLAT = {"waveform": GRID, "pilots": "scattered", "channel": "rayleigh", "antennas": {"rx": 2}}
TDL = {"kind": "tdl", "profile": "A", "delay_spread": "30 ns", "carrier": "2 GHz"}


@pytest.mark.parametrize("channel", ["rayleigh", TDL], ids=["numpy", "sionna"])
@settings(max_examples=8)
@given(seed=st.integers(0, 2**64), index=st.integers(0, 50))
def test_no_item_is_a_measured_slot_even_with_the_campaigns_seed(channel, seed, index):
    link, key = Link.model_validate(FLAT | {"channel": channel}), SlotKey(seed, index)
    item = SlotDataset(link, 10, seed=seed, channel=True)[index]
    (measured,) = transmit(link, link.draw(key), key, "orthogonal").receptions
    assert not np.allclose(item["channel"], measured.channel.frequency_response(), atol=0.01)
    assert 0.35 < np.mean(item["bits"][item["bit_mask"]] == measured.bits.ravel()) < 0.65


@pytest.mark.parametrize("order", ["file", "shuffled"])
def test_a_files_rows_are_never_measured_in_any_order(tmp_path, order):
    np.savez(tmp_path / "h.npz", gains=np.arange(1.0, 21).reshape(20, 1, 1, 1), delays=[0.0])
    file = {"kind": "file", "path": str(tmp_path / "h.npz")}
    with pytest.raises(SettingError, match="history_slots"):
        SlotDataset({"waveform": GRID, "channel": file}, 10)
    file["history_slots"] = 5
    data = SlotDataset({"waveform": GRID, "channel": file}, 10, slots=20, channel=True)
    link = Link.model_validate({"waveform": GRID, "channel": file | {"order": order}})
    measured = np.array([link.draw(SlotKey(1, index)).gains.item() ** 0.5 for index in range(15)])
    trained = np.array([abs(item["channel"]).mean() for item in data])
    assert abs(trained[:, None] - measured).min() > 0.05


def test_the_grid_is_channel_times_symbols_plus_noise_of_the_stated_variance():
    ratios, snrs = [], []
    for item in SlotDataset(FLAT, (0, 20), slots=60, channel=True):
        signs = 1 - 2 * item["bits"][0]  # QPSK of TS 38.211
        data = (signs[..., 0] + 1j * signs[..., 1]) / 2**0.5
        sent = np.where(item["pilot_mask"], item["pilots"][0], data)
        noise = item["grid"] - item["channel"][..., 0].transpose(2, 0, 1) * sent
        ratios.append(np.mean(abs(noise) ** 2) / item["noise_variance"])
        snrs.append(-10 * np.log10(item["noise_variance"]))
    assert np.mean(ratios) == pytest.approx(1, abs=0.03)
    assert 0 <= min(snrs) < 2 and 18 < max(snrs) <= 20


def test_loader_workers_give_the_same_distinct_slots_of_all_variants():
    vary = {"modulation": ["qpsk", "16qam"], "pilots": ["scattered", {"kind": "block", "size": 1}]}
    data = SlotDataset(FLAT, 10, slots=32, vary=vary)
    alone, shared = (
        np.concatenate([batch["grid"] for batch in DataLoader(data, 4, num_workers=workers)])
        for workers in (0, 2)
    )
    assert (alone == shared).all() and len(np.unique(alone[:, 0, 0, 0])) == 32
    assert {int(item["bit_mask"].sum()) for item in data} == {272, 544, 240, 480}


def test_a_varied_quantity_leaves_the_rest_of_the_link():
    data = SlotDataset(FLAT | {"channel": TDL}, 10, vary={"link.channel.speed": ["36 km/h"]})
    assert data.links == [Link.model_validate(FLAT | {"channel": TDL | {"speed": "10 m/s"}})]


OWN = """
import numpy as np
from channels import ChannelResponse, Fading

class Turned(Fading):
    turns: float = 0.0

    def draw_ensemble(self, scene, key):
        gain = np.full((1, scene.rx, scene.tx, 1), np.exp(2j * np.pi * self.turns), np.complex64)
        return ChannelResponse(gain, scene.samples)
"""


def test_a_setting_of_the_users_own_channel_can_vary_and_travel_to_a_spawned_loader(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    link = FLAT | {"channel": {"kind": f"{tmp_path}/own.py:Turned"}}
    data = SlotDataset(link, 10, slots=12, vary={"channel.turns": [0, 0.5]}, channel=True)
    gains = {round(item["channel"].real.mean()) for item in pickle.loads(pickle.dumps(data))}
    assert gains == {1, -1}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"snr_db": (20, 0)}, "a range such as"),
        ({"snr_db": [0, 5, 10]}, "a range such as"),
        ({"vary": {"modulation": "qpsk"}}, "a list of values"),
        ({"vary": {"modulaton": ["qpsk"]}}, "modulation"),
        ({"vary": {"antennas.rx": [1, 2]}}, "cannot share a batch"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        SlotDataset(FLAT, **{"snr_db": 10} | arguments)


@pytest.mark.parametrize(
    "changes",
    [
        {"channel": {"kind": "tdl", "profile": "TDLD30", "doppler": "300 Hz", "normalize": "slot"}},
        {"channel": {"kind": "tdl", "profile": "TDLA30"}, "antennas": {"tx": 2, "rx": 3}},
        {"channel": "awgn", "waveform": {"kind": "nr", "resource_blocks": 2}, "pilots": "dmrs"},
        {"channel": "rayleigh", "code": {"kind": "ldpc", "rate": 0.5, "length": 120}},
    ],
)
@pytest.mark.parametrize("filling", ["orthogonal", "random"])
def test_a_batch_holds_the_items_that_are_made_one_by_one(changes, filling):
    grid = {"kind": "ofdm", "subcarriers": 24, "cyclic_prefix": 4}
    link = {"waveform": grid, "pilots": {"kind": "block", "size": 2}, "simulate": "frequency"}
    vary = {"modulation": ["qpsk", "8psk", "16qam"]}
    data = SlotDataset(link | changes, (0, 20), vary=vary, seed=3, filling=filling, channel=True)
    indices = [7, 99_999, 3, 3, -2, *range(20, 26)]
    for index, item in zip(indices, data.__getitems__(indices), strict=True):
        alone = data[index]
        assert list(item) == list(alone)
        for name, values in alone.items():
            np.testing.assert_allclose(item[name], values, atol=2e-5, strict=True)
