"""MLflow beside a result at a URL, its table of gains, and a release with other private names."""

from pathlib import Path

import pandas as pd
import pytest

import campaign
from campaign.storage.folder import Folder
from campaign.tracking import database, internals
from campaign.tracking.runs import Runs
from campaign.tracking.store import Store
from campaign.tracking.sync import sync
from tests.campaign.small import ZF, manifest, run
from tests.campaign.tracking.campaigns import client, runs


def test_a_search_has_its_gains_and_its_url_in_the_campaigns_run(out, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    search = manifest(
        sweep={"snr_db": {"find": {"ber": 0.1}, "within_db": 2}},
        receivers={"ZF": ZF, "twin": {"kind": "lmmse", "csi": "perfect"}},
        stop={"max_slots": 200},
    )
    run(search, f"file://{tmp_path}/bucket")
    store, result = Store(out), campaign.load(f"file://{tmp_path}/bucket/small")
    sync(Folder(result.path), Runs(store), running=False)
    parent = runs(store)["small"]
    assert parent.data.tags["result"] == f"file://{tmp_path}/bucket/small"
    table = pd.read_csv(client(store).download_artifacts(parent.info.run_id, "gains.csv", tmp_path))
    # For one stream of QPSK the two decide alike.
    assert table.gain_db.tolist() == pytest.approx([0], abs=1e-6)


@pytest.mark.slow
def test_a_store_is_made_and_opened_without_mlflows_private_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(internals, "_private", lambda *_: None)
    monkeypatch.setattr(database, "cache_folder", lambda: None)
    store = Store(Path("runs"))
    Runs(store).create("first", {})
    assert set(runs(store)) == {"first"}
    assert internals.server_app("", tmp_path) is None
