"""The command with its private Ray, as it is run from a terminal."""

import os
import re
import shutil
import signal
from ipaddress import ip_address
from pathlib import Path

import psutil
import pytest

import campaign
from tests.campaign.cluster.rig import alive, in_namespace, until
from tests.campaign.cluster.study import counts


def held_on_ray(study):
    """The driver in mid-run, the processes below it, and their temporary folder."""
    study.order("hold")
    driver = study.start("--workers", "1", "--no-mlflow")
    until(study.held)
    below = psutil.Process(driver.pid).children(recursive=True)
    assert "raylet" in [process.name() for process in below]
    return driver, below, Path(below[0].environ()["HOME"])


def test_ctrl_c_saves_and_ends_ray(study, undisturbed):
    for name in ("channels", "receivers"):
        study.home.joinpath(f"{name}.py").write_text("raise SystemExit('the wrong module')")
    driver, below, folder = held_on_ray(study)
    os.killpg(driver.pid, signal.SIGINT)
    output = driver.communicate()[0]
    assert driver.returncode == 130
    assert all(line.startswith(("study: ", "Interrupted")) for line in output.splitlines()), output
    assert not any(map(alive, below))
    assert not folder.exists()
    status = campaign.load(study.result).cube.status
    assert "partial" in status and "failed" not in status
    study.order(None)
    assert counts(study.run()) == undisturbed


def test_a_killed_driver_leaves_nothing_behind(study, undisturbed):
    driver, below, folder = held_on_ray(study)
    driver.kill()
    until(lambda: not any(map(alive, below)))
    assert not folder.exists()
    study.order(None)
    assert counts(study.run()) == undisturbed


def on_loopback_only(study, monkeypatch, *options):
    """With no network but loopback, every attempt to reach or listen on another shows in strace."""
    if not shutil.which("strace"):
        pytest.skip("strace is not installed")
    offline = in_namespace("net", "ip link set lo up")
    trace, home = study.home / "trace", study.home / "home"
    home.mkdir()
    calls = "trace=connect,bind,sendto,sendmsg,sendmmsg"
    # strace ends only when the last process has, so this also shows that none is left.
    strace = ["strace", "-f", "--seccomp-bpf", "-qq", "-s", "0", "-e", calls, "-o", trace]
    monkeypatch.delenv("MLFLOW_DISABLE_TELEMETRY", raising=False)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    monkeypatch.delenv("PYTEST_CURRENT_TEST")  # MLflow would take it for a reason to be silent
    monkeypatch.setenv("HOME", str(home))
    driver = study.start(*options, prefix=offline + strace)
    output = driver.communicate(timeout=600)[0]
    assert driver.returncode == 0, output
    pattern = r'port=htons\((\d+)\)[^}]*?(?:inet_addr\(|AF_INET6, )"([^"]+)"'
    ends = set(re.findall(pattern, trace.read_text()))
    assert len(ends) > 3
    for port, host in ends:
        assert ip_address(host.removeprefix("::ffff:")).is_loopback, host
        assert port != "53"
    assert not list(home.glob("*ray*"))


def test_a_default_run_stays_on_loopback(study, undisturbed, monkeypatch):
    on_loopback_only(study, monkeypatch)
    assert counts(campaign.load(study.result)) == undisturbed
