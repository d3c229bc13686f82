import numpy as np
import pytest

import campaign
from campaign.claims.verdicts import look_share
from campaign.planning.plan import plan
from campaign.statistics.stop import next_checkpoint
from tests.campaign import small
from tests.campaign.analysis.simulated import SPEED, counted, decade_each_10_db, store

CASES = [
    ({"beats": "B"}, "holds", "A beats B in BER"),
    ({"receiver": "B", "beats": "A"}, "fails", "B beats A"),
    ({"beats": "B", "by": "40 %"}, "holds", "by 40 %"),
    ({"beats": "B", "by": "50 %"}, "undecided", "by 50 %"),
    ({"beats": "B", "by": "60 %"}, "fails", "by 60 %"),
    ({"receiver": "B", "beats": "A", "by": "-150 %"}, "holds", "B trails A by less than 150 %"),
    ({"beats": "B", "by": "2.5 dB", "at": 3e-3}, "holds", "by 2.5 dB at BER 0.003"),
    ({"beats": "B", "by": "3.5 dB", "at": 3e-3}, "fails", "by 3.5 dB"),
    ({"beats": "B", "by": "1 dB", "at": 1e-6}, "undecided", "by 1 dB"),
    ({"with": {"speed": 30}, "beats": {"speed": "150 km/h"}}, "holds", "A with speed 30 km/h"),
    ({"below": 0.05}, "holds", "below 0.05"),
    ({"below": 0.02}, "fails", "below 0.02"),
    ({"below": 0.02, "where": {"snr_db": [10, 20]}}, "holds", "(SNR 10, 20 dB)"),
    ({"beats": "B", "metric": "rank"}, "undecided", "in rank"),
]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    claims = tuple({"receiver": "A"} | claim for claim, *_ in CASES)
    folder = tmp_path_factory.mktemp("claims")
    return store(folder, decade_each_10_db, "AB", [0, 10, 20], [SPEED], claims=claims)


def test_each_kind_of_claim_gets_its_verdict(result):
    claims = result.claims()
    assert claims.verdict.tolist() == [verdict for _, verdict, _ in CASES]
    assert all(case[2] in text for case, text in zip(CASES, claims.statement, strict=True))


def test_the_comparisons_of_a_claim_share_its_risk(result):
    first = result.claims(detail=True).query("claim == 1")
    assert first.ours.tolist() == pytest.approx([50] * 6)
    assert first.confidence.tolist() == pytest.approx([1 - 0.05 / 6] * 6)


def test_all_looks_together_spend_no_more_than_the_risk():
    slots, spent = 16, 0.0
    while slots < 10**9:
        spent += look_share(slots, 16)
        slots = next_checkpoint(slots, 16)
    assert 0.9 < spent <= 1


def test_a_failed_point_decides_nothing(tmp_path):
    stated = {"claims": ({"receiver": "A", "beats": "B"},), "failing": [(1, 0)]}
    rows = {"A": counted(np.ones(99)), "B": counted(np.full(99, 9))}
    result = store(tmp_path, lambda name, _: rows[name], rows, [0], **stated)
    assert result.claims().verdict.item() == "undecided"


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"beats": "ZG"}, "Did you mean 'ZF'"),
        ({"beats": "ZF"}, "Name a rival"),
        ({"below": 0.1, "where": {"snr_db": 7}}, "0 dB, 5 dB"),
        ({"beats": "ZF", "by": "2 dB"}, "read at a rate"),
        ({"beats": "ZF", "by": 2}, "like '65 %'"),
        ({}, "either 'beats'"),
    ],
)
def test_a_claim_that_cannot_be_judged_is_refused_when_planning(claim, message):
    with pytest.raises(campaign.InputError, match=message):
        plan(small.manifest(claims=[{"receiver": "ZF"} | claim]))
