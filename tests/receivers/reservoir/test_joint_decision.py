import itertools

import numpy as np
import pytest

from channels.support.seeding import complex_normal
from channels.support.settings import SettingError
from receivers.reservoir.multimode.joint_decision import joint_points
from tests.receivers.learning_slots import ber, check, observed, small_link

MMRC_DF = {"kind": "mmrc", "window": 6, "neurons": 2, "feedback": True}


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_it_comes_near_the_decision_that_knows_the_covariance(correlation):
    _, slot, truth = observed(MMRC_DF, small_link(subcarriers=250, symbols=16), 10)
    form = slot.format
    sent = form.grid(form.symbols(truth.bits))
    root = np.linalg.cholesky([[1, correlation], [correlation, 1]])
    grid = sent + 0.27 * np.tensordot(root, complex_normal(slot.rng, sent.shape), 1)
    pairs = np.array(list(itertools.product(form.constellations[0].points, repeat=2))).T
    whitened = np.tensordot(np.linalg.inv(root), form.data(grid)[..., None] - pairs[:, None], 1)
    best = pairs[:, (np.abs(whitened) ** 2).sum(axis=0).argmin(axis=-1)]

    found = form.data(joint_points(grid.astype(np.complex64), form))

    errors, least, alone = (
        np.mean(np.abs(points - form.data(sent)) > 1e-3)
        for points in (found, best, form.nearest(form.data(grid)))
    )
    assert errors < 1.1 * least + 0.01
    assert correlation == 0 or errors < 0.8 * alone


def test_it_lowers_the_errors_of_mmrc_df_on_a_square_channel():
    link = small_link(antennas={"tx": 2, "rx": 2})
    joint, nearest = (
        ber(MMRC_DF | {"decision": each}, link, 20, 6) for each in ("joint", "nearest")
    )
    assert joint < 0.9 * nearest


def test_the_classifier_has_no_joint_decision():
    with pytest.raises(SettingError, match="kind: mmrc"):
        check({"kind": "multimode-structnet", "window": 6, "decision": "joint"}, small_link())
