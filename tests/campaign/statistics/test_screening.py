"""`sampling: screened` against plain sampling, and its intervals against known rates."""

import numpy as np
import pytest
from scipy import special

from campaign.errors import InputError
from campaign.rows import SCREENED, Rows
from campaign.statistics import importance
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
    assert screened.cube.slots.sum() < plain.cube.slots.sum()


@pytest.fixture(scope="module")
def calibration():
    return importance.calibrate(Link(**LINK | {"antennas": {}, "channel": "rayleigh"}), 1, True)


@pytest.mark.parametrize("snr_db", [14, 24])
@pytest.mark.parametrize(("gap_db", "floor"), [(1, 0), (8, 0), (3, 0.01), (3, 0.05), (-99, 0.05)])
def test_the_interval_holds_the_truth_whatever_the_score_predicts(
    calibration, snr_db, gap_db, floor
):
    """A block is lost below a threshold, or else by chance."""
    link, rng, hits = Link(**LINK | {"antennas": {}}), np.random.default_rng(1), []
    threshold = (2 ** (2 * link.code.nominal_rate) - 1) * 10 ** ((gap_db - snr_db) / 10)
    truth = 1 - special.gammaincc(1, threshold) * (1 - floor)
    for gains in rng.exponential(size=(300, 6000)):
        sketch = importance.Sketch(gains[:, None, None], np.ones((len(gains), 1, 1, 1)))
        chances = importance.probabilities(calibration, sketch.scores(link, snr_db, True), snr_db)
        slots = np.flatnonzero(rng.random(len(gains)) < chances)[:256]
        lost = (gains[slots] < threshold) | (rng.random(len(slots)) < floor)
        columns = {
            "blocks": lost * 0 + 1.0,
            "block_errors": lost * 1.0,
            "weight": 1 / chances[slots],
        }
        columns[SCREENED] = columns["blocks"]
        _, low, high = Series(RATES["bler"], Rows(slots, columns)).estimate()
        hits.append(low <= truth <= high)
    assert np.mean(hits) >= 0.93


def test_it_needs_a_code(tmp_path):
    with pytest.raises(InputError, match="Add one, or use 'importance'"):
        run(manifest(sampling="screened"), tmp_path)
