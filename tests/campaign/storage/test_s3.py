"""Results in a real S3 server, whose drivers and server are killed in mid-upload."""

import json
import os
import subprocess
import sys
from contextlib import suppress

import pytest
import xarray as xr

import campaign
from campaign.cli import watching
from campaign.storage.remote import claims
from tests.campaign.cluster.rig import ROOT, until
from tests.campaign.cluster.study import counts
from tests.campaign.small import manifest, run
from tests.campaign.storage.hasty import WAITS
from tests.campaign.storage.s3_server import KEY, SECRET, S3Server

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = S3Server(tmp_path_factory.mktemp("s3"))
    with pytest.MonkeyPatch.context() as patch:
        for name in [
            name for name in os.environ if name.startswith(("AWS_", "FSSPEC_", "MLFLOW_TR"))
        ]:
            patch.delenv(name)
        for name, value in server.environment.items():
            patch.setenv(name, value)
        try:
            server.start()
            yield server
        finally:
            server.kill()


@pytest.fixture
def head(server, tmp_path, monkeypatch):
    """Starts an endless campaign, as on a machine of that name. This process is the laptop."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "laptop"))
    for setting in WAITS:
        monkeypatch.setattr(*setting)
    (tmp_path / "small.yaml").write_text(json.dumps(manifest(10**8)))
    started = []

    def start(name, out, *options):
        own = {"XDG_CACHE_HOME": tmp_path / name, "HOLD": tmp_path / "hold", "PYTHONPATH": ROOT}
        command = [sys.executable, "-m", "tests.campaign.storage.hasty", "run", "small.yaml"]
        started.append(
            subprocess.Popen(
                [*command, "--workers=0", "--out", out, *options],
                cwd=tmp_path,
                env=os.environ | own,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            )
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def slots_at(url):
    with suppress(campaign.InputError):
        return int(campaign.load(url).cube.slots.min())
    return 0


def hold_an_upload(folder):
    (folder / "hold").touch()
    until((folder / "hold.reached").exists)


def test_a_new_head_resumes_from_a_driver_that_was_killed_in_mid_upload(server, head, tmp_path):
    out, url = "s3://lab/lost", "s3://lab/lost/small"
    first = head("first", out, "--no-mlflow")
    until(lambda: slots_at(url) and server.files().exists(f"{url}/cube.zarr/.zgroup"))
    assert watching.status(url)["State"].startswith("running")
    assert "ber" in xr.open_zarr(f"{url}/cube.zarr").load()
    with pytest.raises(campaign.InputError, match="another campaign is running on"):
        run(manifest(), out)
    hold_an_upload(tmp_path)
    first.kill()
    seen = campaign.load(url)
    wanted = manifest(int(seen.cube.slots.max()) + 50)
    resumed, undisturbed = run(wanted, out), run(wanted, tmp_path / "alone")
    assert counts(resumed) == counts(campaign.load(url)) == counts(undisturbed)
    # A slot that was measured again would have taken another time.
    assert resumed.per_slot.seconds[0] == seen.per_slot.seconds[0]
    fresh = {"storage_options": {"skip_instance_cache": True}}
    rows = xr.open_zarr(f"{url}/cube.zarr", group="per_slot", **fresh)
    assert rows.bit_errors.values.tolist() == undisturbed.per_slot.bit_errors.values.tolist()


def read_until(driver, words):
    output = ""
    while words not in output:
        output += (line := driver.stdout.readline())
        assert line, output
    return output


def test_an_outage_in_mid_upload_is_caught_up_and_no_key_is_stored(
    server, head, tmp_path, monkeypatch
):
    monkeypatch.setattr(claims, "LEASE_SECONDS", 60.0)  # A server that has just started stalls.
    out, url = "s3://lab/outage", "s3://lab/outage/small"
    driver = head("head", out)
    before = until(lambda: slots_at(url))
    hold_an_upload(tmp_path)
    server.kill()
    (tmp_path / "hold").unlink()
    output = read_until(driver, "cannot upload")
    server.start()
    output += read_until(driver, "up to date again")
    until(lambda: slots_at(url) > before and watching.status(url)["State"].startswith("running"))
    assert watching.stop(url)["State"].startswith("stopped")
    output += driver.communicate()[0]
    assert driver.returncode == 130, output
    (worked_in,) = tmp_path.glob("head/rx-campaign/work/*/small")
    assert counts(campaign.load(url)) == counts(campaign.load(worked_in))
    stored = [*server.files().cat("lab/outage", recursive=True, on_error="omit").values()]
    stored += [path.read_bytes() for path in worked_in.parent.rglob("*") if path.is_file()]
    for content in (output.encode(), *stored):
        assert SECRET.encode() not in content and KEY.encode() not in content


@pytest.mark.parametrize(
    ("out", "changes", "cause"),
    [
        ("s3://absent/runs", {}, "there is no bucket 'absent'"),
        ("s3://lab/runs", {"AWS_SECRET_ACCESS_KEY": "another-secret"}, "signature"),
        ("s3://lab/runs", {"AWS_ACCESS_KEY_ID": "another-key"}, "access key"),
    ],
)
def test_a_wrong_bucket_or_key_is_refused_before_any_slot(
    server, head, tmp_path, monkeypatch, out, changes, cause
):
    for name, value in changes.items():
        monkeypatch.setenv(name, value)
    for attempt in (lambda: run(manifest(), out), lambda: campaign.load(f"{out}/small")):
        with pytest.raises(campaign.InputError, match=f"(?i){cause}") as refusal:
            attempt()
        assert "another-" not in str(refusal.value)
    assert not list(tmp_path.rglob("ledger.db"))
