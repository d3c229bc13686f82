"""The shipped weight-configuration study on a small link, from history to a real MLflow store."""

import numpy as np
import pytest
import xarray as xr
from mlflow import MlflowClient

import campaign
from receivers.reservoir.otfs.configuration import Configuration

MANIFEST = {
    "name": "small",
    "extends": "weight-configuration",
    "link": {"waveform": {"subcarriers": 64, "cyclic_prefix": 16}, "channel": {"kind": "rayleigh"}},
    "sweep": {"snr_db": [10], "link.channel.profile": None},
    "stop": {"min_slots": 2, "max_slots": 2},
}


def test_weights_are_configured_once_and_their_statistics_read_back(tmp_path, monkeypatch):
    calls, configure = [], Configuration.configure

    def recording(*arguments):
        calls.append(configure(*arguments))
        return calls[-1]

    monkeypatch.setattr(Configuration, "configure", recording)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    campaign.run(MANIFEST, out=tmp_path, workers=0, mlflow=False, report=False)
    longer = MANIFEST | {"stop": {"min_slots": 3, "max_slots": 3}}
    campaign.run(longer, out=tmp_path, workers=0, report=False)
    ((weights, statistics),) = calls

    group = xr.open_zarr(tmp_path / "small" / "cube.zarr", group="weights")
    for name, statistic in statistics.items():
        assert np.allclose(group[name].sel(receiver="windowed configured"), statistic.values)

    client = MlflowClient(f"sqlite:///{tmp_path / 'mlflow.db'}")
    experiments = [each.experiment_id for each in client.search_experiments()]
    runs = {run.info.run_name: run for run in client.search_runs(experiments)}
    configured, random = runs["vanilla configured (small)"], runs["vanilla random (small)"]
    assert configured.data.metrics["weights/history_size"] == 256
    assert configured.data.metrics["weights/joint_spectral_radius"] < 1
    assert random.data.metrics["weights/delay_spectral_radius"] == pytest.approx(0.9)
    path = client.download_artifacts(configured.info.run_id, "weights/weights.npz", str(tmp_path))
    with np.load(path) as stored:
        assert np.array_equal(stored["doppler"], weights.doppler)
