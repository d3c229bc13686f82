"""A run on a Ray whose private names have all moved."""

import campaign
from tests.campaign.cluster.rig import edited_project
from tests.campaign.cluster.study import counts
from tests.campaign.cluster.test_default_run import on_loopback_only


def test_rays_public_interface_serves_and_stays_on_loopback(study, undisturbed, monkeypatch):
    project = edited_project(study.home / "project")
    internals = project / "campaign/cluster/internals.py"
    internals.write_text(internals.read_text().replace('f"ray.{module}"', 'f"ray.gone.{module}"'))
    monkeypatch.setenv("PYTHONPATH", str(project))
    on_loopback_only(study, monkeypatch, "--workers", "1", "--no-mlflow")
    assert counts(campaign.load(study.result)) == undisturbed
