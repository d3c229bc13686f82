import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax

from channels.support.seeding import complex_normal
from channels.support.settings import SettingError
from receivers import RECEIVERS
from receivers.detection.banded import solve_banded
from tests.receivers.literal.mpa import mpa
from tests.receivers.otfs_slots import (
    FRACTIONAL,
    KEY,
    WHOLE,
    dense_model,
    noise_ratio,
    otfs_link,
    paths_response,
    run,
)

VARIANTS = pytest.mark.parametrize("variant", ["cp", "rcp"])
MIMO = {"tx": 2, "rx": 3}


def direct_lmmse(slot, reception):
    matrix, received = dense_model(slot, reception)
    inverse = np.linalg.inv(
        matrix.conj().T @ matrix + slot.noise_variance * np.eye(matrix.shape[1])
    )
    return inverse @ matrix.conj().T @ received, slot.noise_variance * inverse.diagonal().real


@given(
    st.integers(1, 12),
    st.sets(st.integers(0, 13), min_size=1),
    st.integers(1, 2),
    st.integers(0, 99),
)
def test_banded_solver_equals_a_dense_one_in_any_order(samples, lags, streams, seed):
    rng, lags = np.random.default_rng(seed), np.array(sorted(lags))
    gains = complex_normal(rng, (2, 1, samples, len(lags), streams))
    received, known = (complex_normal(rng, (count, 1, samples)) for count in (2, streams))
    places = rng.permutation(streams * samples) - (streams * samples > 1)
    found = solve_banded(gains, lags, received, known, 0.3, places.reshape(streams, -1))
    matrix = np.zeros((2, samples, streams, samples), complex)
    for sample, tap in np.ndindex(samples, len(lags)):
        matrix[:, sample, :, (sample - lags[tap]) % samples] += gains[:, 0, sample, tap]
    matrix, used = matrix.reshape(2 * samples, -1), places >= 0
    dense, rest = matrix[:, used], received.ravel() - matrix @ known.ravel()
    inverse = np.linalg.inv(dense.conj().T @ dense + 0.3 * np.eye(used.sum()))
    assert np.allclose(found[0].ravel()[used], inverse @ dense.conj().T @ rest, atol=1e-4)
    assert np.allclose(found[1].ravel()[used], inverse.diagonal(), atol=1e-5)


@VARIANTS
@pytest.mark.parametrize("changes", [{}, {"size": 0}, {"size": 2}, {"antennas": MIMO}])
def test_lmmse_equals_the_unbiased_dense_solution(variant, changes):
    link = otfs_link(variant, **changes)
    settings = {"kind": "lmmse", "csi": "perfect"}
    trial, slot, reception = run(settings, link, paths_response(link, FRACTIONAL), 8)
    estimate, error = direct_lmmse(slot, reception)
    (detection,) = trial.detections
    assert np.allclose(detection.symbols.ravel(), estimate / (1 - error), atol=1e-4)
    assert np.allclose(detection.symbol_noise.ravel(), error / (1 - error), atol=1e-4)


@VARIANTS
@pytest.mark.parametrize("antennas", [{}, MIMO])
def test_first_pass_of_lsmr_converges_to_the_direct_solution(variant, antennas):
    link = otfs_link(variant, antennas=antennas)
    settings = {"kind": "lsmr", "csi": "perfect", "passes": 1, "iterations": 200}
    trial, slot, reception = run(settings, link, paths_response(link, FRACTIONAL), 15)
    (detection,) = trial.detections
    biased = detection.symbols / (1 + detection.symbol_noise)
    assert np.allclose(biased.ravel(), direct_lmmse(slot, reception)[0], atol=1e-4)


@VARIANTS
@pytest.mark.parametrize("kind", ["lmmse", "mpa", "lsmr"])
@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
def test_no_errors_on_a_noiseless_sparse_channel(variant, kind, modulation):
    link = otfs_link(variant, modulation=modulation, size=0)
    trial, *_ = run({"kind": kind, "csi": "perfect"}, link, paths_response(link, WHOLE), 200)
    assert trial.counts["bit_errors"] == 0


@VARIANTS
@pytest.mark.parametrize(
    ("changes", "snr_db"), [({}, 7), ({"modulation": "16qam"}, 16), ({"antennas": MIMO}, 5)]
)
def test_mpa_equals_its_literal_version(variant, changes, snr_db):
    link = otfs_link(variant, subcarriers=16, size=3, **changes)
    settings = {"kind": "mpa", "csi": "perfect", "iterations": 6}
    trial, slot, reception = run(settings, link, paths_response(link, FRACTIONAL), snr_db)
    matrix, received = dense_model(slot, reception)
    points = link.constellation.points
    expected = mpa(matrix * (abs(matrix) > 1e-5), received, points, slot.noise_variance, 6, 0.6)
    (detection,) = trial.detections
    distances = abs(detection.symbols.reshape(-1, 1) - points) ** 2
    found = softmax(-distances / detection.symbol_noise.reshape(-1, 1), axis=1)
    assert np.allclose(found, expected, atol=5e-3)


@pytest.mark.parametrize("kind", ["mpa", "lsmr"])
def test_cancelling_interference_beats_the_linear_detector(kind):
    link = otfs_link(subcarriers=512)
    response = paths_response(link, [(0.7, 0, 0), (0.5j, 1, 1), (-0.5, 3, -2)])
    linear, cancelling = (
        run({"kind": each, "csi": "perfect"}, link, response, 11)[0].counts["bit_errors"]
        for each in ("lmmse", kind)
    )
    assert cancelling < linear / 2


@pytest.mark.parametrize("kind", ["lmmse", "mpa", "lsmr"])
@pytest.mark.parametrize("csi", ["perfect", "spike", "bem"])
def test_stated_noise_is_near_the_measured_one(kind, csi):
    link = otfs_link(subcarriers=256, symbols=14)
    trial, _, reception = run({"kind": kind, "csi": csi}, link, paths_response(link, FRACTIONAL), 4)
    assert 0.7 < noise_ratio(trial, reception) < 1.3


@pytest.mark.parametrize(("kind", "per_path"), [("mpa", 30 * 16), ("lsmr", 15 * 10)])
def test_multiplications_follow_table_4_2(kind, per_path):
    link = otfs_link(subcarriers=64, symbols=14, size=48, modulation="16qam")
    trial, *_ = run(kind, link, link.draw(KEY), 20)
    assert trial.diagnostics["multiplications"] == 672 + per_path * 336 * 64 * 14


@pytest.mark.parametrize("kind", ["mpa", "lsmr"])
def test_ofdm_is_refused(kind):
    link = otfs_link(size=2, waveform={"kind": "ofdm", "subcarriers": 16, "cyclic_prefix": 2})
    with pytest.raises(SettingError, match="needs OTFS"):
        RECEIVERS.build(kind).for_link(link).check(link)
