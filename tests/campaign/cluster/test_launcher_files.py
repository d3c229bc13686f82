import pytest
import yaml
from ray.autoscaler._private.util import prepare_config, validate_config

from tests.campaign.cluster.rig import ROOT


@pytest.fixture(params=["ray_cluster.yaml", "cluster/aws-spot.yaml"])
def config(request):
    return prepare_config(yaml.safe_load((ROOT / request.param).read_text()))


def test_rays_schema_accepts_it_and_its_files_exist(config):
    validate_config(config)
    assert all((ROOT / path).exists() for path in config["file_mounts"].values())


def test_the_head_is_authenticated_silent_and_keeps_its_dashboard_on_loopback(config):
    start = config["head_start_ray_commands"][-1]
    assert config["auth_mode"] == "token"
    assert "--dashboard-host 127.0.0.1" in start
    assert "RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled" in start
