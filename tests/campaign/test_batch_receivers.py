import numpy as np
import pytest

import campaign
from campaign.execution import scheduler
from campaign.replay import replay
from campaign.storage.folder import Folder
from channels import SlotKey
from tests.campaign.networks import AWGN, events, study
from tests.campaign.small import run

NOTES = ["bit_errors", "place", "draw", "global", "sum"]


def rows(result):
    return result.per_slot[NOTES].to_dataframe()


def test_the_ideal_network_counts_as_zero_forcing_with_one_load_and_full_batches(tmp_path):
    source = study(tmp_path, 64)
    source["sweep"]["link.waveform.symbols"] = [2, 3]
    result = run(source, tmp_path)
    errors = result.cube["bit_errors"]
    assert (errors.sel(receiver="net") == errors.sel(receiver="ZF")).all() and (errors > 0).all()
    assert events(tmp_path, "load") == 1
    assert events(tmp_path, "batch") <= 4 * 64 / 8 + 2 * 6  # Each curve: five checks, one count.
    assert replay(Folder(tmp_path / "small"), "net", {"snr_db": 0, "symbols": 2}).confirmed


def test_rows_do_not_depend_on_how_the_work_was_cut(tmp_path, monkeypatch):
    def own(slots):  # Its weights are whatever `load` drew.
        source = study(tmp_path, slots, checkpoint=None)
        del source["receivers"]["ZF"]
        return source

    whole = run(own(21), tmp_path / "whole")
    monkeypatch.setattr(scheduler, "_TASK_SECONDS", 1e-9)
    for slots in (3, 10, 21):
        resumed = run(own(slots), tmp_path / "resumed")
    assert rows(resumed).equals(rows(whole))
    assert (rows(whole)["place"] == np.tile(np.arange(21) % 8, 2)).all()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("mixes", "depends on the other slots of its batch"),
        ("learns", "keeps state between batches"),
        ("no axis", "must start with the batch's axis of 8 slots"),
    ],
)
def test_a_mistake_fails_only_its_own_points(tmp_path, fault, message):
    result = run(study(tmp_path, fault=fault), tmp_path)
    assert len(result.failures) == 2 and message in str(result.failures[0])
    assert (result.cube["slots"].sel(receiver="ZF") == 20).all()


def test_an_exception_in_a_batch_is_charged_to_the_slot_that_causes_it(tmp_path):
    draws = [SlotKey(1, index).generator("weights").random() for index in range(60)]
    first = next(index for index, draw in enumerate(draws) if 0.1 < draw < 0.2)
    assert first % 8
    result = run(study(tmp_path, 60, fault="raises"), tmp_path)
    assert [each["slot"] for each in result.failures] == [first, first]


def test_a_checkpoint_that_does_not_fit_is_refused_when_planning(tmp_path):
    with pytest.raises(campaign.InputError, match=r"checkpoint: w.pt does not fit.*size mismatch"):
        run(study(tmp_path, width=3), tmp_path)
    (tmp_path / "w.pt").write_bytes((tmp_path / "w.pt").read_bytes()[:200])
    with pytest.raises(campaign.InputError, match=r"w\.pt is damaged"):
        run(study(tmp_path), tmp_path)
    assert not (tmp_path / "small").exists()


def test_one_training_serves_all_tested_links_and_decides_their_points(tmp_path):
    source = study(tmp_path, 4, "Trained")
    source["sweep"]["link.waveform.subcarriers"] = [8, 12]

    def learned(**changes):
        cube = run(source | changes, tmp_path).cube
        return cube["learned"].sel(receiver="net", snr_db=0).values.tolist()

    assert learned(train_on={"net": {"waveform": {"subcarriers": 24}}}) == [24, 24]
    assert events(tmp_path, "prepare") == 1
    assert learned() == [8, 12]
    assert learned(train_on={"net": {"waveform": {"subcarriers": 12}}}) == [12, 12]
    assert events(tmp_path, "prepare") == 3 + 1  # The stored training is checked once.


@pytest.mark.parametrize(
    ("train_on", "message"),
    [
        ({"nett": {}}, "no receiver 'nett'"),
        ({"ZF": {}}, "learns nothing ahead"),
        ({"net": {"modulation": "7qam"}}, "train_on.net.modulation"),
        ({"net": {"channel": {"history_slots": 5}}}, "rows of the file that are measured"),
    ],
)
def test_a_bad_training_link_is_refused(tmp_path, train_on, message):
    np.savez(tmp_path / "h.npz", gains=np.arange(1.0, 31).reshape(30, 1, 1, 1), delays=[0.0])
    link = AWGN | {"channel": {"kind": "file", "path": "h.npz", "history_slots": 2}}
    with pytest.raises(campaign.InputError, match=message):
        run(study(tmp_path, 4, "Trained") | {"link": link, "train_on": train_on}, tmp_path)
