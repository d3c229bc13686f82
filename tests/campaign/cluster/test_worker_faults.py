"""Campaigns on one Ray of two cores that, as in a notebook, was started before them."""

import json

import pytest
import ray

from campaign.cluster import connect
from tests.campaign.cluster.study import counts


@pytest.fixture(scope="module", autouse=True)
def users_ray():
    with connect(2, "local"):
        yield
        assert ray.get(ray.remote(lambda: "still running").remote())


@pytest.mark.parametrize("workers", [1, 2])
def test_counts_do_not_depend_on_workers(workers, study, undisturbed):
    assert counts(study.run(workers=workers)) == undisturbed


def test_a_killed_worker_costs_no_slot(study, undisturbed):
    study.order("die once")
    assert counts(study.run(workers=2)) == undisturbed
    assert not study.home.joinpath("orders").exists()


@pytest.mark.parametrize(
    ("order", "limit", "message"),
    [
        ("raise", "60 s", "ZeroDivisionError: as ordered"),
        ("nan", "60 s", "NaN"),
        ("hang", "500 ms", "time limit of 0.5 s"),
        ("hang deaf", "100 ms", "its worker died"),
        ("crash", "60 s", "its worker died"),
    ],
)
def test_a_faulty_receiver_fails_only_its_own_points(order, limit, message, study, undisturbed):
    study.order(order)
    own = [f"receivers.own.time_limit={limit}", "receivers.own.only={snr_db: [15]}"]
    result = study.run(*own, workers=2)
    assert result.cube.status.sel(receiver="own", snr_db=15) == "failed"
    (failure,) = json.loads(result.cube.attrs["failures"])
    assert message in failure["message"]
    assert result.cube.ber.sel(receiver="ZF").values.tolist() == undisturbed["ber"][0]
    study.order(None)
    assert counts(study.run(workers=2)) == undisturbed
