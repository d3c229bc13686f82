"""Over 2,000 simulated campaigns, the interval of `find` holds the true crossing."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from campaign.statistics.find.line import half_width
from tests.campaign.statistics.known_curves import (
    Outage,
    RayleighBits,
    Shelf,
    Staircase,
    Valley,
    Waterfall,
    search,
)

CAMPAIGNS = 2000


def coverage(curve, rate, within_db, campaigns):
    rng, truth, hits = np.random.default_rng(1), curve.crossing(rate), 0
    for shift in rng.uniform(-5, 20, campaigns):
        finding, _ = search(curve, rng, rate, within_db, shift)
        assert finding.outcome == "found" and half_width(finding.crossing) <= within_db
        hits += finding.crossing.low <= truth + shift <= finding.crossing.high
    return hits / campaigns


@pytest.mark.slow
@pytest.mark.parametrize(
    ("curve", "rate", "within_db"),
    [
        pytest.param(Outage(0), 0.1, 0.3, id="blocks in Rayleigh fading"),
        pytest.param(RayleighBits(4), 1e-3, 0.5, id="heavy tails"),
    ],
)
def test_the_interval_holds_the_true_crossing(curve, rate, within_db):
    assert coverage(curve, rate, within_db, CAMPAIGNS) >= 0.93


@pytest.mark.parametrize(
    "curve", [Waterfall(0.4), Waterfall(1, floor=0.07)], ids=["steep", "floor"]
)
def test_a_sharp_bend_does_not_mislead(curve):
    assert coverage(curve, 0.1, 0.3, 150) >= 0.93


@pytest.mark.parametrize(
    ("curve", "rate", "within_db", "budget"),
    [
        (Staircase(0.2), 0.3, 0.2, 100_000),
        (Staircase(0.2), 0.45, 0.2, 100_000),
        (Shelf(0.2, 0.09), 0.1, 0.3, 10_000),
        (Waterfall(1, floor=0.09), 0.1, 1, 10_000),
        (Valley(1), 0.1, 0.3, 100_000),
        (Waterfall(0.2), 0.1, 0.2, 96),
    ],
    ids=["low step", "below a plateau", "shelf", "floor", "rising branch", "few errors"],
)
def test_what_is_called_found_holds_the_truth(curve, rate, within_db, budget):
    rng, hits = np.random.default_rng(4), []
    for shift in rng.uniform(-12, 20, 120):
        finding, _ = search(curve, rng, rate, within_db, shift, budget)
        if finding.outcome == "found":
            hits.append(
                finding.crossing.low <= curve.crossing(rate) + shift <= finding.crossing.high
            )
    assert len(hits) >= (25 if budget <= 10_000 else 114) and np.mean(hits) >= 0.93


def test_a_floor_just_above_the_level_is_not_found():
    rng = np.random.default_rng(5)
    floor = Waterfall(1, floor=0.105)
    outcomes = [search(floor, rng, 0.1, 1, shift, 20_000)[0].outcome for shift in range(-5, 45)]
    assert outcomes.count("found") <= 1


@pytest.mark.parametrize(("rate", "truth"), [(0.4, 0.0), (0.7, 3.0)])
def test_a_rising_rate_is_found_at_its_step(rate, truth):
    rng = np.random.default_rng(2)
    for shift in rng.uniform(0, 10, 20):
        finding, _ = search(Staircase(), rng, rate, 0.2, shift)
        assert finding.outcome == "found" and abs(finding.crossing.value - truth - shift) < 0.2


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.floats(0.001, 20),
    st.sampled_from([0, 0.05, 0.1, 0.3]),
    st.floats(-60, 90),
    st.sampled_from([0.05, 0.2, 1, 5]),
    st.sampled_from([64, 100, 5000]),
)
def test_every_search_ends_within_its_budget_and_lattice(spread, floor, shift, within_db, budget):
    rng = np.random.default_rng(3)
    finding, used = search(Waterfall(spread, floor), rng, 0.1, within_db, shift, budget)
    assert max(used.values()) <= budget and min(used) >= -30 and max(used) <= 60
    assert finding.outcome != "found" or half_width(finding.crossing) <= within_db
    assert finding.outcome != "found" or floor <= 0.1
