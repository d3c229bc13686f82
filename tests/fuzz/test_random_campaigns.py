"""A minute of random campaigns. `make fuzz` runs more."""

import pytest

from channels import kinds
from receivers import RECEIVERS
from receivers.estimators.kinds import ESTIMATORS
from tests.fuzz import manifests
from tests.fuzz.invariants import check


@pytest.mark.parametrize("first", range(0, 40, 5))
def test_random_campaigns_keep_the_invariants(first, tmp_path_factory):
    ran = [check(seed, tmp_path_factory.mktemp("random")) for seed in range(first, first + 5)]
    assert any(ran)


def test_every_shipped_kind_is_drawn(tmp_path):
    drawn = str([manifests.Draw(seed, tmp_path).manifest() for seed in range(400)])
    tables = [each for each in vars(kinds).values() if hasattr(each, "places")]
    for table in (*tables, RECEIVERS, ESTIMATORS):
        assert [kind for kind in table.places if f"'{kind}'" not in drawn] == []
