"""Over 2,000 simulated campaigns, the interval of a controlled rate holds the truth."""

import numpy as np
import pytest
from scipy import stats

from campaign.rows import Rows
from campaign.statistics.controls import Regression, controlled
from campaign.statistics.metrics import metric
from campaign.statistics.series import Series
from tests.campaign.statistics.known_controls import BITS, Blocks, LogNormal, until_converged

CAMPAIGNS = 2000


def campaigns(pair, precision):
    """The share of intervals that hold the truth, the mean slots, and the share with controls."""
    rng, found = np.random.default_rng(1), []
    for _ in range(CAMPAIGNS):
        series, _ = until_converged(pair, rng, precision)
        _, low, high = series.estimate()
        found.append((low <= pair.rate <= high, len(series.rows), series.raw is not series))
    return np.mean(found, axis=0)


def test_a_good_control_saves_slots_and_its_interval_holds_the_truth():
    held, slots, _ = campaigns(LogNormal(1, 0.1), 0.1)
    without = (np.exp(1 + 0.1**2) - 1) * (1.96 / 0.1) ** 2
    assert held >= 0.93 and slots < without / 5


@pytest.mark.slow
@pytest.mark.parametrize(
    "pair",
    [LogNormal(1.5, 0.1, power=0.7), Blocks(0.2)],
    ids=["heavier tail than its control", "blocks"],
)
def test_the_interval_holds_the_truth(pair):
    assert campaigns(pair, 0.2)[0] >= 0.93


@pytest.mark.slow
def test_a_useless_control_is_left_out():
    held, _, used = campaigns(LogNormal(1, 0.1, power=0), 0.2)
    assert held >= 0.93 and used <= 0.002


def test_the_variance_is_that_of_a_two_phase_regression():
    """Cochran's σ²((1 − ρ²)/n + ρ²/N), for n shared slots and N of the control."""
    pair, rng = LogNormal(0.3, 0.1), np.random.default_rng(1)
    channel = rng.standard_normal(4000)
    own = Series(pair.metric, pair.rows(rng, channel[:2000]))
    found = controlled(own, [Series(pair.metric, pair.control(rng, channel))])
    total, explained = np.expm1(0.3**2 + 0.1**2), np.expm1(0.3**2)
    expected = pair.rate**2 * ((total - explained) / 2000 + explained / 4000)
    assert found.variance == pytest.approx(expected, rel=0.15, abs=0)


def test_a_residual_is_that_of_the_fit_to_all_other_slots():
    pair, rng = LogNormal(0.5, 0.1), np.random.default_rng(1)
    channel = rng.standard_normal(60)
    own, control = (Series(pair.metric, each(rng, channel)) for each in (pair.rows, pair.control))
    y, x = (each.rows.column("bit_errors") / BITS for each in (own, control))
    left_out = [
        y[n] - np.polyval(np.polyfit(np.delete(x, n), np.delete(y, n), 1), x[n]) for n in range(60)
    ]
    assert Regression.of(own, [control]).residuals == pytest.approx(left_out)
    assert Regression.of(own.first(5), [control]) is None


def test_the_interval_of_a_mean_is_students():
    values = np.random.default_rng(1).standard_normal(6)
    found = Series(metric("x"), Rows(np.arange(6), {"x": values})).estimate()
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert found[1:] == pytest.approx(tuple(expected))
