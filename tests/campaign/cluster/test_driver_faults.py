"""Whatever happens to the driver or its disk, the next run ends with the same counts."""

import random
import shutil
import signal
import time

import pytest

import campaign
from tests.campaign.cluster import drivers
from tests.campaign.cluster.rig import in_namespace, until
from tests.campaign.cluster.study import counts


def test_sigkill_at_random_moments(study, undisturbed):
    study.order("dawdle")
    moments, stored = random.Random(1), []
    for _ in range(5):
        study.result.joinpath("manifest.yaml").unlink(missing_ok=True)
        process = drivers.fork(drivers.hurried, study)
        until(study.result.joinpath("manifest.yaml").exists)
        time.sleep(moments.uniform(0.2, 0.8))
        process.kill()
        process.join()
        if study.result.joinpath("cube.zarr").exists():
            stored.append(int(campaign.load(study.result).cube.slots.sum()))
    assert stored == sorted(stored)
    assert counts(study.run()) == undisturbed


@pytest.mark.parametrize("function", ["_write_rows", "_save", "_exchange"])
def test_sigkill_while_the_cube_is_written(function, study, undisturbed):
    before = study.run("stop.max_slots=32")
    process = drivers.fork(drivers.killed_in, study, function)
    process.join()
    assert process.exitcode == -signal.SIGKILL
    assert campaign.load(study.result).cube.bit_errors.equals(before.cube.bit_errors)
    assert counts(study.run()) == undisturbed
    assert not list(study.result.glob(".cube*"))


def test_sigterm_saves_and_says_how_to_resume(study, undisturbed):
    study.order("hold")
    process = study.start("--workers", "0", "--no-mlflow")
    until(study.held)
    with pytest.raises(campaign.InputError, match="another campaign is running"):
        study.run()
    process.terminate()
    assert "again to resume" in process.communicate()[0]
    assert process.returncode == 130
    assert "partial" in campaign.load(study.result).cube.status
    study.order(None)
    assert counts(study.run()) == undisturbed


def test_a_ledger_that_cannot_grow(study, undisturbed):
    study.run("stop.max_slots=32")
    size = study.result.joinpath("ledger.db").stat().st_size
    process = drivers.fork(drivers.with_files_of_at_most, study, size + 8192)
    process.join()
    assert process.exitcode == 28
    assert campaign.load(study.result).cube.slots.min() >= 32
    assert counts(study.run()) == undisturbed


def test_a_full_disk(study, undisturbed):
    """The disk holds the earlier result and little more, so the second cube does not fit."""
    study.run("stop.max_slots=32")
    study.out.rename(study.home / "earlier")
    small_disk = in_namespace(
        "mount",
        "mkdir -p runs && mount -t tmpfs tmpfs runs && cp -r earlier/study runs && "
        "mount -o remount,size=$(($(du -sk runs | cut -f 1) + 100))k runs",
    )
    then_copy = ["sh", "-c", '"$@"; status=$?; cp -r runs later; exit $status', "sh"]
    process = study.start("--workers", "0", "--no-mlflow", prefix=small_disk + then_copy)
    output = process.communicate()[0]
    assert process.returncode == 1
    assert "No space left" in output and "resume" in output and "Traceback" not in output
    study.home.joinpath("later").replace(study.out)
    assert campaign.load(study.result).cube.slots.min() >= 32
    assert counts(study.run()) == undisturbed


def test_a_damaged_or_deleted_cube_is_rebuilt(study, undisturbed):
    study.run()
    cube = study.result / "cube.zarr"
    for damage in (
        lambda: shutil.rmtree(cube),
        lambda: shutil.rmtree(cube / "per_slot"),
        lambda: cube.joinpath("per_slot/bit_errors/0").unlink(),
        lambda: cube.joinpath("ber/0.0").write_bytes(b"rubbish"),
        lambda: cube.joinpath(".zattrs").write_text("{"),
    ):
        damage()
        assert counts(campaign.load(study.result)) == undisturbed


def test_the_cube_can_be_read_during_a_run(study, undisturbed):
    study.order("dawdle")
    process = drivers.fork(drivers.hurried, study)
    until(study.result.joinpath("cube.zarr").exists)
    final = zip(undisturbed["point"], undisturbed["slot"], undisturbed["bit_errors"], strict=True)
    final, statuses = set(final), set()
    while process.is_alive():
        seen = counts(campaign.load(study.result))
        assert set(zip(seen["point"], seen["slot"], seen["bit_errors"], strict=True)) <= final
        statuses.update(*seen["status"])
    assert process.exitcode == 0
    assert statuses & {"pending", "partial"}
