"""Each stored.zip holds studies that its release ran: the manifests, the user's files, the results
and the MLflow store."""

import io
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from mlflow import MlflowClient
from rich.console import Console

import campaign
from campaign.analysis.errata import errata
from campaign.tracking import database
from campaign.tracking.store import Store
from tests.campaign.small import run

ROUNDING = 1e-9
"""Releases of SciPy differ by up to this much in the quantiles behind an interval."""
DATA = ["bit_errors", "slots", "bler", "bler_high", "throughput", "control_slots"]


@pytest.fixture
def study(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("0.1.0") / "stored.zip", tmp_path)
    return tmp_path


def test_it_answers_the_queries(study):
    result = campaign.load(study / "runs" / "study")
    assert result.compare("plain", "ls").ratio.values[0] == pytest.approx(0.515, abs=1e-3)
    assert 0 < result.snr_at(ber=0.05).snr_db.sel(receiver="plain") < 6
    assert result.claims().verdict.tolist() == ["holds"]
    assert result.weights.norm.sel(receiver="plain") == 1


def test_it_resumes_without_measuring_anything_again_and_keeps_its_mlflow_runs(study):
    def runs():
        client = MlflowClient(database.ready(Store(study / "runs")))
        experiment = client.get_experiment_by_name("rx-campaign").experiment_id
        return {each.info.run_id for each in client.search_runs([experiment])}

    before, logged, said = campaign.load(study / "runs" / "study"), runs(), io.StringIO()
    after = campaign.run(
        study / "study.yaml", study / "runs", workers=0, report=False, console=Console(file=said)
    )
    xr.testing.assert_equal(after.per_slot, before.per_slot)  # times included
    assert runs() == logged and len(logged) == 4
    assert "6 points were measured with other code" in said.getvalue()
    assert after.stored("measured_by", [])[0]["versions"] == before.stored("versions", {})


def test_a_file_that_has_changed_since_that_release_is_noticed(study):
    before = campaign.load(study / "runs" / "study")
    np.save(study / "turn.npy", 1.0)
    after = run(study / "study.yaml", study / "runs", overrides={"stop.max_slots": 40})
    errors = after.cube.bit_errors
    assert (errors.sel(receiver="trained") == errors.sel(receiver="plain")).all()
    assert after.rows((0, 0)).column("seconds")[5] == before.rows((0, 0)).column("seconds")[5]


@pytest.fixture
def second(tmp_path):
    """`search` has HARQ, `find`, a control and a user's network. `wrong` has a corrected curve."""
    shutil.unpack_archive(Path(__file__).with_name("0.2.0") / "stored.zip", tmp_path)
    return tmp_path


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("rebuilt", [False, True])
def test_a_search_of_the_second_release_opens_whole_and_resumes(second, rebuilt):
    def crossings(result):
        return result.snr_at(bler=0.2).snr_db.values.tolist()

    before = campaign.load(second / "runs" / "search")
    assert crossings(before) == pytest.approx([-0.12, -0.08], abs=0.005)
    if rebuilt:
        shutil.rmtree(second / "runs" / "search" / "cube.zarr")
        xr.testing.assert_allclose(
            campaign.load(before.path).cube[DATA], before.cube[DATA], ROUNDING, 0
        )
    after = run(second / "search.yaml", second / "runs")
    xr.testing.assert_equal(after.per_slot, before.per_slot)  # times included
    xr.testing.assert_allclose(after.cube[DATA], before.cube[DATA], ROUNDING, 0)
    assert crossings(after) == crossings(before)


def test_its_network_is_checked_by_its_errored_slots(second, monkeypatch):
    import torch

    forward = torch.nn.Linear.forward
    monkeypatch.setattr(torch.nn.Linear, "forward", lambda self, x: forward(self, x) + 0.5)
    said = io.StringIO()
    options = {"workers": 0, "report": False, "mlflow": False, "console": Console(file=said)}
    after = campaign.run(second / "search.yaml", second / "runs", **options)
    assert "'network' is measured anew, because its model has changed" in said.getvalue()
    assert after.snr_at(bler=0.2).snr_db.sel(receiver="network") > 0.1


def test_a_corrected_curve_is_named_until_it_is_measured_again(second):
    with pytest.warns(UserWarning, match="may be wrong, at every SNR: ZF, normalize ensemble. Rel"):
        before = campaign.load(second / "runs" / "wrong")
    assert "campaign run" in repr(before) and "scaled over the whole FFT" in before._repr_html_()
    said = io.StringIO()
    options = {"workers": 0, "report": False, "mlflow": False, "console": Console(file=said)}
    after = campaign.run(second / "wrong.yaml", second / "runs", **options)
    assert not errata(after) and "'ZF' is measured anew, because" in said.getvalue()
    errors, old = after.cube.bit_errors.values[0], before.cube.bit_errors.values[0]
    assert errors[0] == pytest.approx(old[1], abs=4) and (errors[1] == old[1]).all()
    assert after.per_slot.seconds[16:].equals(before.per_slot.seconds[16:])
