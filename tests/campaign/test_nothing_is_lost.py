"""Each of these ends in the right behaviour, or in a message with the true cause."""

import errno
import fcntl
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing

import numpy as np
import pytest

import campaign
from campaign.planning.plan import plan
from campaign.presentation import report
from campaign.storage import ledger as ledgers
from campaign.storage.folder import Folder
from campaign.storage.ledger import Ledger
from receivers import Prepared
from tests.campaign.small import LINK, ZF, manifest, run


def test_combined_campaigns_lie_at_their_own_settings(tmp_path):
    sweep = {"snr_db": [0], "link.modulation": ["qpsk", "64qam"], "link.antennas.rx": [1, 4]}
    swept, single = run(manifest(name="swept", sweep=sweep), tmp_path), run(manifest(), tmp_path)
    both = campaign.combine(swept, single)
    ber = both.ber.sel(campaign="small", receiver="ZF", snr_db=0)
    assert ber.sel(modulation="qpsk", rx=2) == single.cube.ber[0, 0] and ber.count() == 1
    assert both.slots.sel(campaign="small", modulation="64qam").sum() == 0


def test_a_second_manifest_of_one_name_keeps_the_first_and_none_of_its_figures(tmp_path):
    estimated = {
        "ls": {"kind": "zf", "csi": "ls", "link": {"pilots": {"kind": "block", "size": 1}}}
    }
    first = run(manifest(receivers=estimated), tmp_path)
    report.write(first, Folder(first.path))
    (first.path / "figures" / "mine.png").touch()
    run(manifest(), tmp_path)
    assert [each.name for each in (first.path / "figures").iterdir()] == ["mine.png"]
    assert run(first.path / "manifest.1.yaml", tmp_path).per_slot.equals(first.per_slot)


def test_prepared_arrays_may_be_larger_than_a_value_of_sqlite(tmp_path, monkeypatch):
    monkeypatch.setattr(ledgers, "_PIECE_BYTES", 5000)
    with Ledger.open(tmp_path / "ledger.db", write=True) as ledger:
        ledger._db.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 6000)
        ledger.add_prepared("key", Prepared({"w": np.arange(5000)}))
        assert ledger.prepared("key").arrays["w"].tolist() == list(range(5000))
        ledger.rename("key", "other")
        assert ledger.prepared("key") is None


def test_a_half_read_query_does_not_hold_a_running_campaign_up(tmp_path):
    path = run(manifest(), tmp_path).path / "ledger.db"
    with Ledger.open(path, write=True) as ledger, closing(sqlite3.connect(path)) as user:
        half_read = user.execute("SELECT * FROM slots")
        half_read.fetchone()
        ledger.set_stage_seconds({"draw": 7})
        ledger.commit()
        half_read.close()
    with Ledger.open(path) as ledger:
        assert ledger.stage_seconds() == {"draw": 7}


def test_refused_locks_are_replaced_or_named(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", refuse)
    assert run(manifest(), tmp_path).cube.slots.sum() == 40
    monkeypatch.setattr(fcntl, "lockf", refuse)
    with pytest.raises(campaign.InputError, match="refuses file locks"):
        run(manifest(), tmp_path)


def test_loading_waits_out_the_gap_between_two_renames(tmp_path):
    folder = Folder(run(manifest(), tmp_path).path)
    aside = folder.cube.rename(tmp_path / "aside")
    with folder.locked():
        threading.Thread(target=lambda: (time.sleep(0.5), aside.rename(folder.cube))).start()
        assert campaign.load(folder.path).cube.slots.sum() == 40


def test_a_cube_opens_without_fcntl_and_exports_its_columns_in_one_order(tmp_path):
    result = run(manifest(), tmp_path)
    code = (
        "import sys, xarray, zarr; sys.modules['fcntl'] = None; import campaign;"
        "campaign.load(sys.argv[1]).to_csv(sys.argv[2])"
    )
    subprocess.run([sys.executable, "-c", code, result.path, tmp_path / "a.csv"], check=True)
    text = result.to_csv(tmp_path / "b.csv").read_text()
    assert text == (tmp_path / "a.csv").read_text() and "ber,ber_low,ber_high" in text
    result.plot().savefig(tmp_path / "x.pdf")
    assert b"Type3" not in (tmp_path / "x.pdf").read_bytes()


def test_what_is_documented_or_harmless_is_accepted():
    channel = {
        "kind": "tdl",
        "profile": "A",
        "delay_spread": "9 ns",
        "carrier": "1 GHz",
        "speed": 0,
    }
    link = LINK | {"channel": channel, "modulation": "QAM16"}
    planned = plan(manifest(link=link, description=None, receivers={"ZF": ZF}), {"snr_db": [5]})
    assert (
        planned.layout.grid.axes[-1].values == (5,) and planned.spec(0).link.modulation == "16qam"
    )


def test_large_confusion_matrices_are_read_a_few_at_a_time(tmp_path):
    link = LINK | {"modulation": "256qam"}
    source = manifest(150, link=link, confusion=True, sweep={"snr_db": [20]})
    result = run(source, tmp_path)
    with Ledger.open(result.path / "ledger.db") as ledger:
        batches = ledger.batches(plan(source).layout.points[0].key, 150, confusion=True)
        assert max(rows.confusion.nbytes for rows in batches) <= 2**24
    assert result.confusion.confusion.sum() == 150 * 32
