"""Curves without physics, whose crossings are known in closed form or by quadrature.

Each slot has one channel for all SNRs, as in a campaign.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from campaign.rows import Rows
from campaign.statistics.find.line import Level
from campaign.statistics.find.search import Search
from campaign.statistics.find.settings import Find
from campaign.statistics.metrics import RATES
from campaign.statistics.series import Series

BITS = 10_000


def blocks(errors):
    columns = {"blocks": np.ones(len(errors)), "block_errors": errors.astype(float)}
    return Rows(np.arange(len(errors)), columns)


@dataclass
class Waterfall:
    """A block fails below an SNR that is normal from slot to slot, or with the share `floor`."""

    spread_db: float
    floor: float = 0.0
    metric = RATES["bler"]

    def draw(self, rng, slots):
        needs = self.spread_db * rng.standard_normal(slots)
        return np.where(rng.random(slots) < self.floor, np.inf, needs) if self.floor else needs

    def rows(self, needs, snr):
        return blocks(needs > snr)

    def crossing(self, rate):
        return -self.spread_db * special.ndtri((rate - self.floor) / (1 - self.floor))


@dataclass
class Outage(Waterfall):
    """A block fails where the power of `branches` Rayleigh branches is too low."""

    branches: int = 2

    def draw(self, rng, slots):
        return -10 * np.log10(rng.standard_gamma(self.branches, slots))

    def crossing(self, rate):
        return -10 * np.log10(special.gammaincinv(self.branches, rate))


@dataclass
class RayleighBits:
    """The BER of DPSK over `branches` Rayleigh branches: a few slots hold most of the errors."""

    branches: int
    metric = RATES["ber"]

    def draw(self, rng, slots):
        return np.stack([rng.standard_gamma(self.branches, slots), rng.random(slots)], axis=1)

    def rows(self, slots, snr):
        errors = np.floor(BITS / 2 * np.exp(-slots[:, 0] * 10 ** (snr / 10)) + slots[:, 1])
        return Rows(np.arange(len(errors)), {"bits": 0 * errors + BITS, "bit_errors": errors})

    def crossing(self, rate):
        return optimize.brentq(
            lambda snr: 0.5 / (1 + 10 ** (snr / 10)) ** self.branches - rate, -30, 60
        )


@dataclass
class Staircase:
    """The throughput of HARQ without fading. It steps from 1/3 to 1/2 at 0 dB, and to 1 at 3 dB,
    each within a normal `spread_db`."""

    spread_db: float = 0.05
    metric = RATES["throughput"]

    def draw(self, rng, slots):
        return self.spread_db * rng.standard_normal(slots)

    def rows(self, noise, snr):
        sent = 1.0 + (snr + noise < 3) + (snr + noise < 0) + (snr + noise < -1.8)
        return Rows(np.arange(len(sent)), {self.metric.part: 0 * sent + 1, self.metric.whole: sent})

    def crossing(self, rate):
        def sent(snr):
            return 1 + special.ndtr((np.array([3, 0, -1.8]) - snr) / self.spread_db).sum()

        return optimize.brentq(lambda snr: 1 / sent(snr) - rate, -30, 60)


@dataclass
class Shelf(Waterfall):
    """A waterfall that pauses at the rate `floor`, since those blocks need `gap_db` more."""

    gap_db: float = 4.0

    def draw(self, rng, slots):
        return self.spread_db * rng.standard_normal(slots) + self.gap_db * (
            rng.random(slots) < self.floor
        )

    def crossing(self, rate):
        def bler(snr):
            early, late = special.ndtr((np.array([0, self.gap_db]) - snr) / self.spread_db)
            return (1 - self.floor) * early + self.floor * late

        return optimize.brentq(lambda snr: bler(snr) - rate, -30, 60)


@dataclass
class Valley(Waterfall):
    """A waterfall whose blocks fail again `width_db` higher, as behind a coarse converter."""

    width_db: float = 10.0

    def rows(self, needs, snr):
        return blocks((needs > snr) | (needs + self.width_db < snr))


def search(curve, rng, rate, within_db, shift=0.0, max_slots=100_000):
    """Search `curve`, moved right by `shift` dB. Gives its finding and its slots by SNR."""
    find, used = Find(((curve.metric.name, rate),), within_db), {}
    steps = Search(find, Level(curve.metric, rate), 64, max_slots).run()
    drawn, answer = curve.draw(rng, 256), None
    try:
        while True:
            asked = steps.send(answer).slots
            used |= asked
            if (lacking := max(asked.values()) - len(drawn)) > 0:
                drawn = np.concatenate([drawn, curve.draw(rng, lacking)])
            answer = {
                snr: Series(curve.metric, curve.rows(drawn[:slots], snr - shift))
                for snr, slots in asked.items()
            }
    except StopIteration as end:
        return end.value, used
