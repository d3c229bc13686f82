"""`sampling: screened` against plain sampling, and its intervals against known rates."""

import numpy as np
import pytest

from campaign.errors import InputError
from campaign.rows import SCREENED, Rows
from campaign.statistics import importance
from campaign.statistics.find.line import Level
from campaign.statistics.find.search import Search
from campaign.statistics.find.settings import Find
from campaign.statistics.metrics import RATES
from campaign.statistics.series import Series
from channels import Link
from tests.campaign.small import ZF, manifest, run

LINK = {
    "waveform": {"kind": "nr", "resource_blocks": 2},
    "pilots": "dmrs",
    "code": {"kind": "nr", "mcs": 9, "decoder": "min-sum"},
    "antennas": {"tx": 2, "rx": 3},
    "channel": {"kind": "tdl", "profile": "TDLA30"},
    "simulate": "frequency",
}
FLAT = Link(**LINK | {"antennas": {}, "channel": "rayleigh"})
RECEIVERS = {"ZF": ZF, "LS": {"kind": "lmmse", "csi": "ls"}}


def test_it_agrees_with_plain_sampling_from_far_fewer_slots(tmp_path):
    study = {"link": LINK, "receivers": RECEIVERS, "sweep": {"snr_db": [9]}}
    result = run(manifest(300, sampling="screened", **study), tmp_path / "screened")
    drawn = result.cube.drawn_slots.max().item()
    plain, cube = run(manifest(drawn, **study), tmp_path / "plain").cube, result.cube
    assert drawn > 2 * 300
    assert ((cube.bler_low < plain.bler) & (plain.bler < cube.bler_high)).all()
    equal_work = run(manifest(300, **study), tmp_path / "short").cube
    assert (cube.bler_high - cube.bler_low < equal_work.bler_high - equal_work.bler_low).all()
    assert result.compare("ZF", "LS", "bler").high < 1


def test_it_finds_the_snr_of_a_plain_search_with_harq(tmp_path):
    sweep = {"snr_db": {"find": {"bler": 0.1}, "within_db": 0.7}}
    study = {"link": LINK | {"harq": {"transmissions": 2}}, "receivers": {"ZF": ZF}, "sweep": sweep}
    plain, screened = (
        run(manifest(sampling=each, stop={}, **study), tmp_path / each)
        for each in ("plain", "screened")
    )
    assert abs(plain.snr_at(bler=0.1).snr_db - screened.snr_at(bler=0.1).snr_db).item() < 0.7
    assert screened.cube.drawn_slots.sum() > 2 * screened.cube.slots.sum()


@pytest.fixture(scope="module")
def calibration():
    return importance.calibrate(FLAT, 1, True)


class Threshold:
    """A receiver in Rayleigh fading that loses a block `gap_db` above the capacity's limit, or else
    by the chance `floor`."""

    def __init__(self, calibration, rng, gap_db, floor):
        self.calibration, self.floor, self.link = calibration, floor, FLAT
        self.needed = (2 ** (2 * FLAT.code.nominal_rate) - 1) * 10 ** (gap_db / 10)
        self.gains, (self.lots, self.luck) = rng.exponential(size=40_000), rng.random((2, 40_000))

    def rate(self, snr_db):
        return 1 - np.exp(-self.needed * 10 ** (-snr_db / 10)) * (1 - self.floor)

    def snr_db(self, rate):
        return 10 * np.log10(self.needed / np.log((1 - self.floor) / (1 - rate)))

    def series(self, snr_db, count):
        gains = self.gains[: 10 * count]
        sketch = importance.Sketch(gains[:, None, None], np.ones((len(gains), 1, 1, 1)))
        scores = sketch.scores(self.link, snr_db, True)
        chances = importance.probabilities(self.calibration, scores, snr_db)
        slots = np.flatnonzero(self.lots[: len(gains)] < chances)[:count]
        lost = (gains[slots] * 10 ** (snr_db / 10) < self.needed) | (self.luck[slots] < self.floor)
        columns = dict.fromkeys(("blocks", SCREENED), np.ones(len(slots)))
        columns |= {"block_errors": lost * 1.0, "weight": 1 / chances[slots]}
        return Series(RATES["bler"], Rows(slots, columns))


@pytest.mark.parametrize("snr_db", [14, 24])
@pytest.mark.parametrize(("gap_db", "floor"), [(1, 0), (8, 0), (3, 0.002), (3, 0.01), (-99, 0.05)])
def test_the_interval_holds_the_truth_whatever_the_score_predicts(
    calibration, snr_db, gap_db, floor
):
    rng, hits = np.random.default_rng(1), []
    for _ in range(300):
        receiver = Threshold(calibration, rng, gap_db, floor)
        _, low, high = receiver.series(snr_db, 256).estimate()
        hits.append(low <= receiver.rate(snr_db) <= high)
    assert np.mean(hits) >= 0.93


@pytest.mark.parametrize(("gap_db", "floor"), [(2, 0), (7, 0), (3, 0.02)])
def test_a_search_holds_the_truth_too(calibration, gap_db, floor):
    rng, hits = np.random.default_rng(2), []
    for _ in range(100):
        receiver, answer = Threshold(calibration, rng, gap_db, floor), None
        steps = Search(Find((("bler", 0.1),), 1.0), Level(RATES["bler"], 0.1), 64, 4000).run()
        with pytest.raises(StopIteration) as end:
            while True:
                answer = {
                    snr: receiver.series(snr, n) for snr, n in steps.send(answer).slots.items()
                }
        _, low, high = end.value.value.crossing
        hits.append(low <= receiver.snr_db(0.1) <= high)
    assert np.mean(hits) >= 0.93


def test_it_needs_a_code(tmp_path):
    with pytest.raises(InputError, match="Add one, or use 'importance'"):
        run(manifest(sampling="screened"), tmp_path)
