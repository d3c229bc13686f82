import numpy as np
import pytest

from channels.support.settings import SettingError
from receivers import RECEIVERS, History
from receivers.reservoir.otfs.pilot_fit import PilotFit
from receivers.reservoir.otfs.plane import PlaneWeights
from receivers.reservoir.weights import input_weights, recurrent_weights
from tests.receivers.literal import otfs_reservoirs as literal
from tests.receivers.otfs_slots import (
    CDL,
    FRACTIONAL,
    KEY,
    noise_ratio,
    otfs_link,
    paths_response,
    run,
)

VARIANTS = pytest.mark.parametrize("variant", ["cp", "rcp"])
DELAYED = [(0.2, 0, -0.2)] + [(gain, lag + 1, shift) for gain, lag, shift in FRACTIONAL]
"""Paths for a timing offset of 1, with a precursor."""


def assert_equal_but_for_the_bias(trial, slot, grid, loss):
    found, expected = trial.detections[0].symbols[0], slot.format.data(grid)
    gain = np.vdot(found, expected).real / np.vdot(found, found).real
    assert 0.3 < gain < 1.1
    assert np.allclose(found * gain, expected, atol=2e-3)
    energy = np.sum(abs(slot.format.pilots) ** 2)
    assert trial.diagnostics["training_nmse"] == pytest.approx(loss / energy, rel=1e-3)


@VARIANTS
@pytest.mark.parametrize(
    ("changes", "doppler_forget"),
    [
        ({}, [5, 6]),
        ({"neurons": 0}, [5, 6]),
        ({"window": [1, 1]}, [5, 6]),
        ({"window": [2, 3]}, [6, 7]),
    ],
)
def test_rc2d_equals_its_literal_version(variant, changes, doppler_forget):
    link = otfs_link(variant)
    receiver = RECEIVERS.build({"kind": "rc2d", "window": [4, 6], **changes})
    prepared = receiver.prepare(History(link, 1))
    trial, slot, _ = run(receiver, link, paths_response(link, DELAYED, 1), 15, prepared)
    grid, loss = literal.rc2d(
        link.waveform.demodulate(slot.samples)[0].T,
        slot.format.pilots[0].T,
        slot.format.pilot_mask.T,
        PlaneWeights(**prepared.arrays),
        receiver.window,
        [1, 2, 3],
        doppler_forget,
        compensated=int(variant == "rcp"),
    )
    assert_equal_but_for_the_bias(trial, slot, grid.T, loss)


@VARIANTS
@pytest.mark.parametrize("neurons", [0, 5])
def test_rc1d_equals_its_literal_version(variant, neurons):
    link = otfs_link(variant, subcarriers=64, symbols=7, size=24)
    settings = {"kind": "rc1d", "neurons": neurons, "reservoirs": 3, "window": 6}
    trial, slot, _ = run(settings, link, paths_response(link, DELAYED, 1), 15)
    grid, loss = literal.rc1d(
        link.waveform.remove_prefix(slot.samples).reshape(link.waveform.blocks, -1),
        slot.format.pilots[0],
        link.pilots.rows(link.waveform),
        input_weights(slot.rng, (neurons, 6)),
        recurrent_weights(slot.rng, neurons),
        3,
        range(0, 23, 2),
    )
    assert_equal_but_for_the_bias(trial, slot, grid, loss)


@VARIANTS
@pytest.mark.parametrize("kind", ["rc1d", "rc2d"])
@pytest.mark.parametrize("antennas", [{}, {"tx": 2, "rx": 4}])
def test_a_good_channel_gives_few_errors(variant, kind, antennas):
    link = otfs_link(variant, subcarriers=256, symbols=14, size=64, antennas=antennas)
    trial, *_ = run(kind, link, paths_response(link, DELAYED, 1), 25)
    assert trial.counts["bit_errors"] < 2e-3 * trial.counts["bits"]


def test_phase_compensation_mends_the_last_rows_of_rcp():
    link = otfs_link("rcp", subcarriers=64, symbols=14, size=24)
    response = paths_response(link, [(1, 3, 1)], timing_offset=3)
    with_it, without = (
        run({"kind": "rc2d", **changes}, link, response, 20)[0].counts["bit_errors"]
        for changes in ({}, {"phase_compensation": 0})
    )
    assert with_it == 0
    assert without > 20


@pytest.mark.parametrize("kind", ["rc1d", "rc2d"])
def test_validation_on_held_out_pilots_predicts_the_error_on_data(kind):
    link = otfs_link(subcarriers=256, symbols=14, size=48)
    trial, _, reception = run(kind, link, paths_response(link, FRACTIONAL), 8)
    assert 0.8 < noise_ratio(trial, reception) < 1.25
    assert trial.diagnostics["training_nmse"] < trial.diagnostics["validation_nmse"]


def test_held_out_predictions_equal_fits_without_each_pilot():
    rng = np.random.default_rng(0)
    features, targets = np.split(rng.standard_normal((20, 14)).view(complex), [5], axis=1)
    expected = [
        features[i] @ np.linalg.lstsq(np.delete(features, i, 0), np.delete(targets, i, 0))[0]
        for i in range(20)
    ]
    assert np.allclose(PilotFit(features, targets).held_out(), expected)


@pytest.mark.parametrize(
    ("kind", "parameters", "multiplications"),
    [
        ("rc2d", 2 * 62, 6 * (56 + 18) * 896 + 62 * (672**2 + 672) * 5 + 62 * 896),
        ("rc1d", 2 * 22 * 7, 12 * 22 * 896 + 22 * (672**2 / 7 + 672) * 12 + 22 * 896),
    ],
)
def test_sizes_follow_table_4_2(kind, parameters, multiplications):
    link = otfs_link(subcarriers=64, symbols=14, size=48)
    diagnostics = run(kind, link, link.draw(KEY), 20)[0].diagnostics
    assert diagnostics["trainable_parameters"] == parameters
    assert diagnostics["multiplications"] == multiplications


OFDM = {"kind": "ofdm", "subcarriers": 16, "cyclic_prefix": 2}
WIDE = {"subcarriers": 1024, "symbols": 14, "channel": CDL | {"delay_spread": "300 ns"}}


@pytest.mark.parametrize(
    ("settings", "changes", "key", "message"),
    [
        ("rc2d", {"waveform": OFDM, "size": 2}, "kind", "needs OTFS"),
        ("rc1d", {"waveform": OFDM, "size": 2}, "kind", "needs OTFS"),
        ("rc2d", {"size": 0}, "link.pilots", "block of pilots"),
        ("rc2d", {"symbols": 14, "size": 4}, "link.pilots.size", "56 pilots, too few for its 62"),
        ("rc1d", {"symbols": 14, "size": 11}, "link.pilots.size", "at least 12 rows"),
        ("rc2d", WIDE, "link.pilots.size", "narrower than the channel"),
        ("rc1d", {}, "reservoirs", "at most 6"),
        ({"kind": "rc1d", "forget": [0, 2]}, WIDE | {"size": 48}, "forget", "after 6 samples"),
    ],
)
def test_impossible_links_are_refused(settings, changes, key, message):
    with pytest.raises(SettingError, match=message) as caught:
        RECEIVERS.build(settings).check(otfs_link(**changes))
    assert caught.value.key == key
