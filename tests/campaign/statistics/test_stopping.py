from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from campaign.grid import Axis, Grid
from campaign.layout import CampaignLayout, Point
from campaign.rows import Rows
from campaign.statistics.intervals import Sums, estimate
from campaign.statistics.metrics import RATES
from campaign.statistics.stop import Stop
from campaign.stopping.stop_tracker import StopTracker
from tests.campaign.small import rayleigh_qpsk_ber

BER, BITS = RATES["ber"], 20_000


def rows_of(errors, bits=BITS, slots=None, **more):
    columns = {"bit_errors": np.array(errors, float), "bits": np.full(len(errors), float(bits))}
    return Rows(np.arange(len(errors)) if slots is None else slots, columns | more)


def tally_of(labels="A", claims=(), **stop):
    stop = Stop(**stop)
    points = [Point(key=key, min_slots=stop.min_slots, max_slots=stop.max_slots) for key in labels]
    layout = CampaignLayout(
        name="simulated",
        manifest="",
        grid=Grid((Axis("receiver", tuple(labels)), Axis("snr_db", (0.0,)))),
        points=tuple(points),
        cell_points=tuple(range(len(points))),
        stop=stop,
        claims=claims,
    )
    return StopTracker(layout, stored=None)


def fading_rates(rng, snr_db, branches, slots):
    return special.erfc(np.sqrt(rng.gamma(branches, size=slots) * 10 ** (snr_db / 10) / 2)) / 2


def judged(rows, **stop):
    tracker = tally_of(**stop)
    tracker.add(0, rows)
    state = tracker.states[0]
    return state.status, estimate(BER, Sums.of(BER, rows[: state.slots]))


def test_converged_bursty_points_hold_the_truth():
    rng, held = np.random.default_rng(1), []
    while len(held) < 2000:
        snr_db, branches = rng.uniform(0, 14), int(rng.integers(1, 3))
        rows = rows_of(rng.binomial(BITS, fading_rates(rng, snr_db, branches, 2048)))
        status, (_, low, high) = judged(
            rows, precision=rng.choice([0.15, 0.3, 0.5]), max_slots=2048
        )
        if status == "converged":
            held.append(low <= rayleigh_qpsk_ber(snr_db, branches) <= high)
    assert 0.93 <= np.mean(held) <= 0.985


def test_converged_points_hold_the_truth_under_importance_sampling():
    """The score is that of a receiver 2 dB better than the one that is measured."""
    rng, held = np.random.default_rng(2), []
    while len(held) < 1000:
        gains = rng.gamma(1, size=8000)
        rates, scores = (special.erfc(np.sqrt(gains * 10**db / 2)) / 2 for db in (2.0, 2.2))
        probabilities = np.minimum(1, 0.1 * (0.2 + 0.8 * scores / rayleigh_qpsk_ber(22, 1)))
        slots = np.flatnonzero(rng.random(len(gains)) < probabilities)
        rows = rows_of(
            rng.binomial(BITS, rates[slots]), slots=slots, weight=1 / probabilities[slots]
        )
        status, (_, low, high) = judged(rows, precision=0.3)
        if status == "converged":
            held.append(low <= rayleigh_qpsk_ber(20, 1) <= high)
    assert np.mean(held) >= 0.93


def test_the_upper_limit_of_thin_evidence_holds_too():
    rng = np.random.default_rng(3)
    highs = [
        estimate(BER, Sums.of(BER, rows_of(rng.binomial(BITS, fading_rates(rng, 22, 2, 300))))).high
        for _ in range(500)
    ]
    assert np.mean(np.array(highs) >= rayleigh_qpsk_ber(22, 2)) >= 0.95


def test_without_errors_the_bound_comes_from_the_slots():
    assert estimate(BER, Sums.of(BER, rows_of([0] * 100))) == pytest.approx((0, 0, 1 - 0.025**0.01))


def test_slots_of_one_bit_give_the_binomial_interval():
    _, low, high = estimate(BER, Sums.of(BER, rows_of([1] * 300 + [0] * 700, bits=1)))
    assert (low, high) == pytest.approx(stats.binomtest(300, 1000).proportion_ci(), rel=1e-3)


def test_a_share_of_the_errors_is_not_certain_after_two_slots():
    share, errors = RATES["neighbour_share"], np.array([5.0, 5.0])
    rows = Rows(np.arange(2), {"neighbour_errors": errors, "symbol_errors": errors})
    assert estimate(share, Sums.of(share, rows)) == pytest.approx((1, 0.025**0.5, 1))


def test_nothing_converges_below_fifty_errored_slots():
    assert judged(rows_of([100] * 49), min_slots=8, max_slots=49)[0] == "budget"
    assert judged(rows_of([100] * 56), min_slots=8, max_slots=99)[0] == "converged"


def test_a_point_ends_once_it_is_surely_below_the_least_rate():
    tracker = tally_of(min_rate=0.01)
    tracker.add(0, rows_of([0] * 1000))
    assert tracker.states[0].verdict == ("below_min_rate", 384)  # The bound is there at 367.


@given(st.lists(st.integers(1, 999), max_size=8), st.integers(1000, 5000))
def test_neither_batches_nor_the_budget_move_the_end(cuts, budget):
    rng = np.random.default_rng(4)
    rows = rows_of(rng.binomial(BITS, fading_rates(rng, 5, 1, 1000)))
    whole, pieces = tally_of(max_slots=1000), tally_of(max_slots=budget)
    whole.add(0, rows)
    edges = sorted({0, *cuts, 1000})
    for start, stop in pairwise(edges):
        pieces.add(0, Rows(rows.slots[start:stop], rows[start:stop].columns))
    assert whole.states[0].status == "converged"
    assert pieces.states[0].verdict == whole.states[0].verdict
    assert pieces.states[0].sums == whole.states[0].sums


def test_points_that_a_claim_joins_end_together():
    tracker = tally_of("ABC", claims=({"receiver": "A", "beats": "B"},))
    steady, bursty = rows_of([100] * 4096), rows_of([100, 0] * 2048)
    for point, rows in enumerate((steady, bursty, steady)):
        tracker.add(point, rows)
    assert [state.slots for state in tracker.states] == [448, 448, 64]


def test_a_failure_counts_only_before_the_end():
    tracker = tally_of("AB", claims=({"receiver": "A", "beats": "B"},))
    tracker.add(0, rows_of([100] * 70))
    tracker.end(0, "failed")
    tracker.add(1, rows_of([100] * 70))
    assert tracker.states[0].verdict == ("converged", 64)
    early = tally_of()
    early.add(0, rows_of([100] * 10))
    early.end(0, "failed")
    assert early.states[0].verdict == ("failed", 10)
