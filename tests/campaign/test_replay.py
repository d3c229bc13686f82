import shutil

import numpy as np
import pytest

import campaign
from campaign.errors import InputError
from campaign.replay import recompute, replay
from campaign.storage.folder import Folder

OWN = """
import os
from receivers import Detection, Prepared, Receiver

class Shaky(Receiver):
    def detect(self, slot):
        if slot.rng.random() < 0.3:
            raise ZeroDivisionError("a bad slot")
        return Detection(bits=slot.format.decide(slot.format.data(slot.grid)))

class Unready(Shaky):
    def prepare(self, history):
        raise LookupError("no history")

class Moody(Receiver):
    def prepare(self, history):
        return Prepared({"sign": float(os.environ["PREPARED_SIGN"])})

    def detect(self, slot):
        sign = slot.prepared.arrays["sign"] * float(os.environ["SIGN"])
        return Detection(symbols=sign * slot.format.data(slot.grid))
"""
LABEL = "../受信機 $a^$"
LINK = {
    "waveform": {"kind": "ofdm", "subcarriers": 24, "symbols": 4, "cyclic_prefix": 0},
    "pilots": {"kind": "block", "size": 1},
    "channel": {"kind": "rayleigh"},
}


def stored(out, receivers, **changes):
    manifest = {"name": "study", "link": LINK, "sweep": {"snr_db": [3]}, "receivers": receivers}
    manifest |= {"stop": {"min_slots": 16, "max_slots": 16}} | changes
    campaign.run(manifest, out=out, workers=0, mlflow=False, report=False)
    return Folder(out / "study")


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    receivers = {LABEL: {"kind": "zf", "csi": "ls"}, "few": {"kind": "zf", "only": {"snr_db": [0]}}}
    sweep = {"snr_db": [0, 7.5], "link.modulation": ["qpsk", "16qam"]}
    return stored(tmp_path_factory.mktemp("replay"), receivers, sweep=sweep)


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(recompute, "pictures", lambda *_: ())


@pytest.fixture
def own(tmp_path, undrawn):
    (file := tmp_path / "own.py").write_text(OWN)
    return file


def test_the_worst_slot_comes_back_with_its_signals_and_pictures(swept):
    result = campaign.load(swept.path)
    cell = result.cube.sel(receiver=LABEL, modulation="16qam", snr_db=7.5)
    errors = result.per_slot["bit_errors"].values[int(cell["first_row"]) :][:16]
    found = replay(swept, LABEL, {"snr_db": "7.5 dB", "modulation": "16-QAM"}, None)
    assert found.confirmed and "Confirmed" in found.summary
    assert found.slot == errors.argmax()
    files = {path.name: path for path in found.paths}
    assert all(path.parent.parent == swept.path / "replays" for path in found.paths)
    for name in ("channel", "constellation", "errors", "confusion"):
        assert files[f"{name}.png"].read_bytes().startswith(b"\x89PNG")
    with np.load(files["signals.npz"]) as saved:
        assert (saved["sent_bits"] != saved["decided_bits"]).sum() == errors.max()
        assert saved["symbol_errors"].sum() == 72 - saved["confusion"].trace()
        assert not saved["symbol_errors"][0, saved["pilot_mask"]].any()
        assert saved["noise_variance"] == pytest.approx(10**-0.75)
        sent = saved["pilots"][0].copy()
        sent[~saved["pilot_mask"]] = saved["sent_symbols"][0]
        received = np.fft.fft(saved["noiseless_samples"].reshape(4, 24), norm="ortho")
        expected = saved["channel_taps"][0, 0, 0, 0] * sent
        assert (
            min(abs(each - expected).max() for each in (received, np.fft.fftshift(received, 1)))
            < 1e-4
        )


@pytest.mark.parametrize(
    ("receiver", "at", "slot", "message"),
    [
        ("fwe", {}, None, "Did you mean 'few'"),
        ("few", {"snr_db": "0"}, None, r"--at modulation=VALUE \(qpsk, 16qam\)"),
        ("few", {"snr_db": "1", "modulation": "qpsk"}, None, "0 dB, 7.5 dB"),
        ("few", {"speed": "1"}, None, "not a dimension"),
        ("few", {"snr_db": "7.5", "modulation": "qpsk"}, None, "leaves it out"),
        ("few", {"snr_db": "0", "modulation": "qpsk"}, 16, "from 0 to 15"),
        ("few", {"snr_db": "0", "modulation": "qpsk"}, -1, "no slot -1"),
    ],
)
def test_what_does_not_exist_is_named(swept, receiver, at, slot, message):
    with pytest.raises(InputError, match=message):
        replay(swept, receiver, at, slot)


def test_the_ledger_alone_suffices(swept, tmp_path, undrawn):
    shutil.copy(swept.ledger, tmp_path)
    assert replay(Folder(tmp_path), "few", {"snr_db": "0", "modulation": "qpsk"}, 3).confirmed


def test_failures_are_raised_again(tmp_path, own):
    folder = stored(tmp_path, {name: {"kind": f"{own}:{name}"} for name in ("Shaky", "Unready")})
    with pytest.raises(ZeroDivisionError, match="a bad slot") as caught:
        replay(folder, "Shaky", {}, None)
    assert caught.traceback[-1].name == "detect"
    with pytest.raises(LookupError, match="no history"):
        replay(folder, "Unready", {}, None)
    failed = campaign.load(folder.path).failures[0]["slot"]
    assert replay(folder, "Shaky", {}, failed - 1).confirmed


def test_the_stored_preparation_is_used_and_changes_are_noticed(tmp_path, own, monkeypatch):
    monkeypatch.setenv("PREPARED_SIGN", "1")
    monkeypatch.setenv("SIGN", "1")
    folder = stored(tmp_path, {"mine": {"kind": f"{own}:Moody"}})
    monkeypatch.setenv("PREPARED_SIGN", "-1")
    assert replay(folder, "mine", {}, None).confirmed
    monkeypatch.setenv("SIGN", "-1")
    found = replay(folder, "mine", {}, None)
    assert not found.confirmed and "bit_errors is" in found.summary
    own.write_text(OWN + "# edited\n")
    with pytest.raises(InputError, match="has changed"):
        replay(folder, "mine", {}, None)


def test_each_user_of_a_precoded_link_gets_its_signals(tmp_path, undrawn):
    link = LINK | {"direction": "downlink", "precoding": {"kind": "bd"}}
    link |= {"antennas": {"tx": 4, "rx": 1, "users": 2}, "pilots": {"kind": "block", "size": 2}}
    folder = stored(
        tmp_path, {"zf": {"kind": "zf", "csi": "ls"}}, link=link, sweep={"ebn0_db": [0]}
    )
    found = replay(folder, "zf", {}, None)
    assert found.confirmed
    assert [path.name for path in found.paths] == ["signals-user0.npz", "signals-user1.npz"]
    wrong = sum((each["sent_bits"] != each["decided_bits"]).sum() for each in found.signals)
    assert wrong == found.counts["bit_errors"] > 0
