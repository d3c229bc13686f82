"""Right numbers, and clear refusals, where two features meet."""

import io
import sys
import warnings
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import erfc

import campaign
from campaign.planning.plan import plan
from channels import Link, PartError, SlotKey, Waveform, transmit
from receivers import History, SlotDataset, check_part
from tests.campaign.small import LINK, ZF, manifest, run
from tests.campaign.test_users_code import receiver

ROOT = Path(__file__).parents[2]
NR = {"kind": "nr", "resource_blocks": 12, "subcarrier_spacing": "30 kHz"}
LDPC = {"kind": "ldpc", "rate": 0.5, "length": 64, "decoder": "min-sum"}


@pytest.mark.parametrize("transport", [False, True])
def test_weighted_block_error_rates_stay_rates(transport, tmp_path):
    nr = {"waveform": {"kind": "nr", "resource_blocks": 1}, "code": {"kind": "nr", "mcs": 27}}
    link = LINK | (nr if transport else {"code": LDPC | {"rate": 0.9}, "modulation": "256qam"})
    sweep = {"snr_db": [6, 8, 10, 12, 14, 16, 18]}
    cube = run(manifest(30, link=link, sweep=sweep, sampling="importance"), tmp_path).cube
    assert (cube.drawn_slots > cube.slots).any()
    assert (
        (cube.bler_low <= cube.bler) & (cube.bler <= cube.bler_high) & (cube.bler_high <= 1)
    ).all()
    assert not transport or np.allclose(cube.bler + cube.throughput, 1)


def test_the_default_rate_of_a_query_is_flagged_in_a_campaign_about_blocks(tmp_path):
    receivers = {"two": ZF, "one": ZF | {"link": {"antennas": {"rx": 1}}}}
    stop, sweep = {"max_slots": 200, "metric": "bler"}, {"snr_db": [-6, 0, 6, 12, 18]}
    result = run(
        manifest(link=LINK | {"code": LDPC}, receivers=receivers, stop=stop, sweep=sweep), tmp_path
    )
    with pytest.warns(UserWarning, match=r"uncoded BER.*compare\(a, b, bler=0.1\)"):
        assert result.compare("two", "one", at=0.1).metric == "ber"
    with pytest.warns(UserWarning, match=r"plot\('bler'\)"):
        result.plot()
    with warnings.catch_warnings(action="error"):
        result.compare("two", "one", "ber")
        assert result.compare("two", "one", bler=0.1).equals(
            result.compare("two", "one", "bler", at=0.1)
        )
    with pytest.raises(campaign.InputError, match="one rate"):
        result.compare("two", "one", bler=0.1, ber=0.1)


def test_a_channel_file_has_unit_power_in_the_band_in_use(tmp_path):
    """Two rays that nearly cancel at the carrier. The SNR of a subcarrier follows |H|²."""
    phases = np.exp(2j * np.pi * np.arange(64) / 64).reshape(-1, 1, 1, 1)
    delay = 1 / (512 * 30e3)
    np.savez(tmp_path / "h.npz", gains=phases * [1, -0.8], delays=[0, delay])
    link = {"waveform": NR, "channel": {"kind": "file", "path": str(tmp_path / "h.npz")}}
    cube = run(manifest(64, link=link, sweep={"snr_db": [10]}), tmp_path).cube
    power = abs(1 - 0.8 * np.exp(-2j * np.pi * np.arange(-72, 72) * 30e3 * delay)) ** 2
    assert cube.ber.item() == pytest.approx(
        erfc(np.sqrt(5 * power / power.mean())).mean() / 2, rel=0.05
    )


def test_a_file_keeps_rows_apart_for_validation(tmp_path):
    np.savez(tmp_path / "h.npz", gains=np.arange(1.0, 31).reshape(30, 1, 1, 1), delays=[0.0])
    channel = {"kind": "file", "path": str(tmp_path / "h.npz"), "history_slots": 10}
    link = Link(waveform=LINK["waveform"], channel=channel)

    def rows(**options):
        slots = SlotDataset(link, 10, channel=True, **options)
        scale = np.sqrt(np.mean(np.arange(1.0, 31) ** 2))
        return {round(scale * abs(slots[n]["channel"]).mean()) for n in range(20)}

    assert (
        rows()
        == rows(seed=History(link, 5).seed)
        == rows(seed=5, validation=False)
        == {*range(21, 29)}
    )
    with pytest.warns(UserWarning, match="rows for validation"):
        assert rows(seed=1) == rows(validation=True) == {29, 30}


@pytest.mark.parametrize(
    ("profile", "stated", "factor"),
    [("TDLA30", None, 512 / 300), ("TDLC300", None, 512 / 300), ("TDLC300", 1, 1)],
)
def test_the_channel_does_not_choose_the_oversampling_of_a_converter(profile, stated, factor):
    """Three bits leave 14.1 dB at the Nyquist rate. The error is nearly white."""
    link = {
        "waveform": {"kind": "nr", "resource_blocks": 25},
        "channel": {"kind": "tdl", "profile": profile},
        "impairments": {"adc": {"kind": "adc", "bits": 3, "oversampling": stated}},
    }
    built, powers = Link(**link), []
    for key in (SlotKey(0, index) for index in range(8)):
        (sent,) = transmit(built, built.draw(key), key, "random").receptions
        clean, rough = (built.waveform.demodulate(x) for x in (sent.signal, sent.samples(0)))
        clean *= built.impairments["adc"].bussgang_gain
        powers.append(np.mean(abs(rough - clean) ** 2) / np.mean(abs(clean) ** 2))
    assert -10 * np.log10(np.mean(powers)) == pytest.approx(14.1 + 10 * np.log10(factor), abs=0.4)
    said = [each for each in plan(manifest(link=link)).warnings if "oversampling of 1.71" in each]
    assert len(said) == (stated is None)


@pytest.mark.parametrize("way", ["sweep", "override"])
def test_another_kind_of_ones_own_keeps_the_settings_that_both_have(way, tmp_path):
    first = receiver(tmp_path / "a.py", "self.sign", "sign: int = 1\n    other: int = 0")
    second = receiver(tmp_path / "b.py", "self.sign", "sign: int = 1")
    source = manifest(
        2, receivers={"mine": first | {"sign": -1, "other": 3}}, sweep={"snr_db": [60]}
    )
    change = {"receivers.mine.kind": second["kind"]}
    if way == "sweep":
        change = {"sweep.receivers.mine.kind": [first["kind"], second["kind"]]}
    assert (run(source, tmp_path, overrides=change).cube.ber == 1).all()


def test_a_waveform_that_is_unitary_only_on_qpsk_is_refused():
    class Limited(Waveform):
        def modulate(self, grid):
            return self.add_prefix(grid / np.maximum(abs(grid), 1))

        def demodulate(self, samples, advance=0):
            return self.remove_prefix(samples, advance)

    with pytest.raises(PartError, match="is not linear"):
        check_part(Limited(subcarriers=64, cyclic_prefix=8))


@pytest.mark.parametrize(("waveform", "csi"), [("otfs", "taps"), ("otfs", "bem"), ("afdm", "taps")])
def test_a_users_moving_paths_serve_the_estimators_in_time(waveform, csi, tmp_path):
    link = {
        "waveform": {"kind": waveform, "subcarriers": 128, "symbols": 8, "cyclic_prefix": 20},
        "pilots": {"kind": "block", "size": 40},
        "antennas": {"rx": 2},
        "channel": {"kind": "tests/fuzz/own.py:Echoes", "doppler": "100 Hz"},
    }
    source = manifest(
        2, link=link, receivers={"R": {"kind": "lmmse", "csi": csi}}, sweep={"snr_db": [30]}
    )
    assert run(source | {"folder": str(ROOT)}, tmp_path).cube.ber.item() < 0.01


def test_reading_a_result_runs_none_of_its_code_and_a_replay_only_its_own(tmp_path):
    mark = "Path(__file__).with_name('ran').touch()"
    receiver(tmp_path / "echo.py", "1", before=mark)
    source = manifest(2, receivers={"ZF": ZF, "mine": "echo.py: Mine"}, folder=str(tmp_path))
    path = run(source, tmp_path).path
    (tmp_path / "ran").unlink()
    result = campaign.load(path)
    assert result.plot(closed_form=True).axes and result.replay("ZF", snr_db=0).confirmed
    assert not (tmp_path / "ran").exists()
    assert result.replay("mine", snr_db=0).confirmed and (tmp_path / "ran").exists()


def test_only_the_arrays_in_use_are_read_and_one_beyond_the_memory_is_refused(
    tmp_path, monkeypatch
):
    np.savez(path := tmp_path / "h.npz", gains=np.ones((4, 2, 1, 1)), delays=[0.0])
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("unused.npy", b"no array")
    source = manifest(link=LINK | {"channel": {"kind": "file", "path": str(path)}})
    assert plan(source).groups[0].link.available_slots == 4
    np.savez_compressed(path, gains=np.ones((10**5, 2, 1, 1)), delays=[0.0])
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=10**6))
    with pytest.raises(campaign.InputError, match=r"'gains' holds 0.0016 GB.*Save fewer rows"):
        plan(source)


@pytest.mark.parametrize(
    ("snrs", "cause"),
    [
        (["0:0.01:99"] * 3000, "1 to 10,000 values"),
        ({"find": {"ber": np.linspace(0.01, 0.4, 20_000)}}, "at most 100 levels"),
    ],
)
def test_endless_sweeps_are_refused(snrs, cause):
    with pytest.raises(campaign.InputError, match=cause):
        plan(manifest(sweep={"snr_db": snrs}))


def test_a_report_that_cannot_be_written_is_an_error_and_no_traceback(
    tmp_path, monkeypatch, capsys
):
    from campaign.cli import main

    path = run(manifest(2), tmp_path).path
    (path / "figures").write_text("in the way")
    monkeypatch.setattr(sys, "argv", ["campaign", "report", str(path)])
    monkeypatch.setattr("campaign.cli.commands.collect_rarely", lambda: None)
    with pytest.raises(SystemExit, match="1"):
        main()
    assert "cannot write the report" in capsys.readouterr().err


def test_labels_stay_text_in_spreadsheets_and_in_latex(tmp_path):
    receivers = dict.fromkeys(("=1+1", "[3] theirs", "*ZF"), ZF)
    result = run(manifest(2, receivers=receivers, sweep={"snr_db": [-5]}), tmp_path)
    for table in (result.to_csv(tmp_path / "all.csv"), io.StringIO(result.table().to_csv())):
        read = pd.read_csv(table)
        assert (
            read.receiver.tolist() == ["'=1+1", "[3] theirs", "*ZF"] and (read.snr_db == -5).all()
        )
    assert "\n{}[3] theirs &" in (latex := result.table().to_latex()) and "\n{}*ZF &" in latex


def test_a_url_is_not_taken_for_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(campaign.InputError, match="as text and not as a Path"):
        run(manifest(), "s3:/bucket/runs")
    assert not list(tmp_path.iterdir())
