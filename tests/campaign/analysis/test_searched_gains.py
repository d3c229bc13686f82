"""The interval of a gain between two searches is paired, and holds the true gain."""

import numpy as np
import pytest

from campaign.statistics import importance
from campaign.statistics.find.gain import Crossing, searched_gain
from campaign.statistics.find.line import Level
from campaign.statistics.find.search import Search
from campaign.statistics.find.settings import Find
from campaign.statistics.series import Series
from tests.campaign.statistics.known_curves import Outage, RayleighBits, Waterfall
from tests.campaign.statistics.test_screening import FLAT, Threshold

SLOTS = 30_000


def searched(metric, rate, within_db, series, budget=SLOTS):
    level, curve, answer = Level(metric, rate), {}, None
    steps = Search(Find(((metric.name, rate),), within_db), level, 64, budget).run()
    try:
        while True:
            answer = {snr: series(snr, n) for snr, n in steps.send(answer).slots.items()}
            curve |= answer
    except StopIteration as end:
        found = end.value
    return Crossing.of(level, found.crossing, {snr: curve[snr] for snr in found.snrs})


def two_receivers(curves, rate, within_db, alike, rng, gap):
    """Both meet the same channel in the share `alike` of the slots. The second needs `gap` more."""
    seed, shift = rng.integers(2**32), rng.uniform(0, 10)
    first, second = (each.draw(np.random.default_rng(seed), SLOTS) for each in curves)
    other = rng.random(SLOTS) > alike
    second[other] = curves[1].draw(rng, other.sum())
    return [
        searched(
            each.metric,
            rate,
            within_db,
            lambda snr, n, c=each, d=drawn, by=by: Series(c.metric, c.rows(d[:n], snr - by)),
        )
        for each, drawn, by in zip(curves, (first, second), (shift, shift + gap), strict=True)
    ], gap + curves[1].crossing(rate) - curves[0].crossing(rate)


def judged(campaign, runs):
    """The coverage, and the median width as a share of that without pairing."""
    rng, hits, shares = np.random.default_rng(1), [], []
    for _ in range(runs):
        pair, truth = campaign(rng, rng.choice([0.03, 0.3, 3]) * rng.uniform(0.5, 1.5))
        gain, apart = searched_gain(*pair), searched_gain(*(Crossing(c.estimate) for c in pair))
        hits.append(gain.low <= truth <= gain.high)
        shares.append((gain.high - gain.low) / (apart.high - apart.low))
    return np.mean(hits), np.median(shares)


CASES = {
    "the same slots fail": ([Outage(0)] * 2, 0.1, 0.5, 1),
    "mostly the same": ([Outage(0)] * 2, 0.1, 0.5, 0.9),
    "independent": ([Outage(0)] * 2, 0.1, 0.5, 0),
    "one has a floor": ([Waterfall(2), Waterfall(2, floor=0.05)], 0.1, 0.5, 1),
    "other slopes": ([Waterfall(1), Waterfall(3)], 0.1, 0.3, 1),
    "heavy tails": ([RayleighBits(4)] * 2, 1e-2, 0.5, 1),
}


def test_pairing_narrows_the_interval():
    coverage, share = judged(lambda *a: two_receivers(*CASES["mostly the same"], *a), 40)
    assert coverage >= 0.9 and share < 0.8


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_interval_holds_the_true_gain(case):
    assert judged(lambda *a: two_receivers(*CASES[case], *a), 300)[0] >= 0.93


def screened(calibration, floor, rng, gap):
    seed = rng.integers(2**32)
    pair = [
        Threshold(calibration, np.random.default_rng(seed), *own)
        for own in ((2.5, 0), (2.5 + gap, floor))
    ]
    found = [searched(Outage.metric, 0.1, 1.0, each.series, 4000) for each in pair]
    return found, pair[1].snr_db(0.1) - pair[0].snr_db(0.1)


@pytest.mark.slow
@pytest.mark.parametrize("floor", [0, 0.02])
def test_it_does_so_with_screening(floor):
    calibration = importance.calibrate(FLAT, 1, True)
    assert judged(lambda *a: screened(calibration, floor, *a), 200)[0] >= 0.93
