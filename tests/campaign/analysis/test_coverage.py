"""Over 2,000 simulated campaigns, the intervals hold the truth and equals are not told apart."""

import numpy as np
import pytest

from campaign.claims import decided
from campaign.statistics.crossing import crossing, gain
from campaign.statistics.paired import ratio
from campaign.statistics.series import Series
from campaign.statistics.stop import Stop, next_checkpoint
from tests.campaign.analysis.simulated import BER, converged, fading, measure, outline_of
from tests.campaign.statistics.known_curves import Outage, Shelf, Waterfall

CAMPAIGNS = 2000
STOP = Stop(min_slots=64, precision=0.2)


def holds(found, truth):
    return found.low <= truth <= found.high


@pytest.mark.parametrize("importance", [False, True])
def test_intervals_of_converged_points_hold_the_truth(importance):
    """A's BER falls from 4e-3 at 0 dB to 4e-4 at 5 dB. B's is twice that: 1.505 dB behind.

    Under importance sampling the two SNRs detect different slots.
    """
    rng, hits = np.random.default_rng(1), []
    for _ in range(CAMPAIGNS):
        channel = fading(rng, 2500 if importance else 768, 0.9)
        lots = rng.random(len(channel)) if importance else None
        first, second = (
            {
                snr: converged(measure(rng, factor * rate, channel, 0.3, lots, share), STOP)
                for snr, rate, share in ((0, 4e-3, 0.4), (5, 4e-4, 0.2))
            }
            for factor in (1, 2)
        )
        if None not in (*first.values(), *second.values()):
            hits.append(
                [
                    holds(ratio(first[5], second[5]), 0.5),
                    holds(ratio(first[5], second[0]), 0.05),
                    holds(crossing(first, 1.5e-3), 5 * np.log10(4 / 1.5)),
                    holds(gain(first, second, 1.5e-3), 5 * np.log10(2)),
                ]
            )
    coverage = np.mean(hits, axis=0)
    assert len(hits) > 0.9 * CAMPAIGNS
    assert (coverage >= 0.93).all() and (coverage <= 0.985).all()


@pytest.mark.parametrize(
    ("slots", "rate", "spread"),
    [(4, 1e-2, 0.7), (16, 1e-3, 1.5), (32, 1e-3, 2), (64, 2e-5, 2.5), (256, 1e-3, 1.0)],
)
def test_equal_receivers_are_seldom_told_apart(slots, rate, spread):
    rng, different = np.random.default_rng(2), 0
    for _ in range(CAMPAIGNS):
        channel = fading(rng, slots, spread)
        pair = (Series(BER, measure(rng, rate, channel, spread / 2)) for _ in "AB")
        different += not holds(ratio(*pair), 1)
    assert different <= 0.065 * CAMPAIGNS


def looks_until_decided(layout, rows, most):
    slots = layout.stop.min_slots
    while slots <= most:
        if decided(layout, {0, 1}, rows.__getitem__, slots):
            return slots
        slots = next_checkpoint(slots, layout.stop.min_slots)
    return None


def racing():
    claims = ({"receiver": "A", "beats": "B"},)
    return outline_of("AB", [0], claims=claims, stop=Stop(min_slots=16, until="claims"))


def test_stopping_on_claims_seldom_tells_equal_receivers_apart():
    rng, layout, different = np.random.default_rng(3), racing(), 0
    for _ in range(CAMPAIGNS):
        channel = fading(rng, 128)
        rows = [measure(rng, 1e-3, channel) for _ in "AB"]
        different += looks_until_decided(layout, rows, 128) is not None
    assert different <= 0.065 * CAMPAIGNS


def test_stopping_on_claims_ends_soon_where_receivers_differ():
    rng, layout = np.random.default_rng(4), racing()
    for _ in range(20):
        channel = fading(rng, 256)
        rows = [measure(rng, rate, channel) for rate in (1e-3, 2e-3)]
        assert looks_until_decided(layout, rows, 256) <= 96


def test_pairing_narrows_the_interval():
    rng = np.random.default_rng(5)
    channel, other = fading(rng, 500), fading(rng, 500)
    first = Series(BER, measure(rng, 1e-2, channel, 0.1))
    paired, apart = (
        ratio(first, Series(BER, measure(rng, 2e-2, each, 0.1))) for each in (channel, other)
    )
    assert np.log(paired.high / paired.low) < np.log(apart.high / apart.low) / 4


@pytest.mark.parametrize(
    ("curve", "slots", "jitter_db", "truth"),
    [
        (Waterfall(2), 64, 0, 0.15),
        (Outage(0), 200, 0, 0.05),
        (Waterfall(1, floor=0.07), 2000, 0, 0.3),
        (Shelf(0.4, 0.09), 200, 0.1, 0.3),
    ],
    ids=["few errors", "hardly any disagree", "floor", "shelf"],
)
def test_a_paired_gain_holds_the_truth_on_awkward_curves(curve, slots, jitter_db, truth):
    rng, hits = np.random.default_rng(6), []
    for _ in range(200):
        needs = curve.draw(rng, slots) + jitter_db * rng.standard_normal((2, slots))
        snrs = curve.crossing(0.1) + 2 * (np.arange(-4, 4) + rng.random())
        first, second = (
            {snr: Series(curve.metric, curve.rows(own + shift, snr)) for snr in snrs}
            for own, shift in zip(needs, (0, truth), strict=True)
        )
        if np.isfinite((found := gain(first, second, 0.1)).value):
            hits.append(holds(found, truth))
    assert len(hits) > 150 and np.mean(hits) >= 0.93
