from dataclasses import replace

import numpy as np
import pytest

from channels import SlotKey, transmit
from channels.support.seeding import complex_normal
from channels.support.settings import SettingError
from receivers import RECEIVERS, simulate
from receivers.harness.trial import observe
from receivers.reservoir.otfs.pilot_fit import PilotFit
from receivers.reservoir.timing import delayed
from tests.receivers.ofdm_slots import TDL, ofdm_link

STILL = {
    "pilots": {"kind": "block", "size": 1},
    "antennas": {"tx": 2, "rx": 4},
    "channel": TDL,
    "sequence": {"slots": 4},
}
OTFS = {
    "waveform": {"kind": "otfs", "subcarriers": 64, "symbols": 14, "cyclic_prefix": 12},
    "pilots": {"kind": "block", "size": 12},
    "antennas": {"tx": 1, "rx": 1},
}
RC = {"kind": "rc", "window": 16}
MMRC = {"kind": "mmrc", "window": 12, "neurons": 2}


def bit_errors(settings, changes, snr_db=4):
    link = ofdm_link(**STILL | changes)
    notes = simulate(RECEIVERS.build(settings), link, SlotKey(3, 0), snr_db).notes
    return [notes[f"bit_errors@{position}"] for position in range(link.sequence.slots)]


@pytest.mark.parametrize("feedback", [False, True])
def test_the_readout_is_the_weighted_least_squares_fit_to_all_pilots_so_far(feedback):
    link, memory, rows, targets = ofdm_link(**STILL), {}, [], []
    receiver = RECEIVERS.build(RC | {"memory": 3, "delay_step": 100})
    for position in (0, 1, 3):
        key = replace(SlotKey(3, 0), position=position)
        (reception,) = transmit(link, link.draw(key), key, "random").receptions
        slot = observe(receiver, reception, key, 10, memory=memory)
        equalizer, root = receiver.fit(slot), 0.75 ** ((3 - position) / 2)
        weights, sent = equalizer.weights, link.waveform.modulate(slot.format.pilots)
        rows.append(root * equalizer.features.rows(0, 140).T)
        targets.append(root * delayed(sent, equalizer.delay, 0, 140).T)
        if feedback:
            equalizer.learn(sent[:, :280])

    ridge = (0.1 * 80) ** 0.5 * np.eye(80)
    expected = np.linalg.lstsq(np.vstack([*rows, ridge]), np.vstack([*targets, np.zeros((80, 2))]))
    np.testing.assert_allclose(weights, expected[0], atol=1e-5)


def test_the_otfs_readout_and_its_loss_are_those_of_the_weighted_pilots():
    rng = np.random.default_rng(0)
    features, targets = complex_normal(rng, (2, 20, 5)), complex_normal(rng, (2, 20, 1))
    fit = PilotFit(features[1], targets[1], PilotFit(features[0], targets[0]).sums, kept=0.25)
    roots = np.array([0.5, 1])[:, None, None]
    weights, loss, *_ = np.linalg.lstsq(np.vstack(features * roots), np.vstack(targets * roots))
    np.testing.assert_allclose(fit.weights, weights, atol=1e-6)
    assert fit.total_loss == pytest.approx(loss[0], rel=1e-5)


@pytest.mark.parametrize(
    ("settings", "changes"),
    [
        (RC, {}),
        (RC | {"kind": "rcnet"}, {"pilots": "scattered"}),
        (RC | {"kind": "rc-struct", "epochs": 40, "optimizer": "adam"}, {}),
        (MMRC, {}),
        (MMRC | {"feedback": True}, {}),
        ({"kind": "rc2d"}, OTFS),
        ({"kind": "rc1d", "window": 6, "neurons": 4}, OTFS),
    ],
)
def test_on_a_still_channel_memory_lowers_the_errors_after_the_first_slot(settings, changes):
    alone, remembering = (bit_errors(settings | {"memory": each}, changes) for each in (0, 10))
    assert remembering[0] == alone[0]
    assert sum(remembering[2:]) < 0.9 * sum(alone[2:])


def test_a_change_of_the_rank_clears_the_memory():
    receiver, memory, kept = RECEIVERS.build(RC | {"memory": 3}), {}, []
    for position, streams in enumerate((2, 2, 1)):
        link = ofdm_link(**STILL | {"antennas": {"tx": streams, "rx": 4}})
        key = replace(SlotKey(3, 0), position=position)
        (reception,) = transmit(link, link.draw(key), key, "random").receptions
        slot = observe(receiver, reception, key, 10, memory=memory)
        kept.append(receiver.fit(slot).gram[0, 0].real)
    forgetful = RECEIVERS.build(RC).fit(slot).gram[0, 0].real
    assert kept[1] > 1.4 * kept[0]
    assert kept[2] == pytest.approx(forgetful)


def test_earlier_pilots_count_as_equations():
    link, wide = ofdm_link(**STILL), RC | {"window": 64}
    RECEIVERS.build(wide | {"memory": 3}).check(link)
    with pytest.raises(SettingError, match="equations"):
        RECEIVERS.build(wide | {"memory": 0.5}).check(link)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"sequence": None}, "Add 'sequence"), ({"channel": "rayleigh"}, "drawn anew in each slot")],
)
@pytest.mark.parametrize("settings", [RC, MMRC, {"kind": "rc2d"}, {"kind": "rc1d"}])
def test_memory_is_refused_where_no_slot_continues_another(settings, changes, message):
    with pytest.raises(SettingError, match=message):
        RECEIVERS.build(settings | {"memory": 1}).check(ofdm_link(**STILL | changes))
