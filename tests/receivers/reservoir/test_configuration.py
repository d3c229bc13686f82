import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import convolve2d

from channels.link import Link
from channels.support.settings import SettingError
from receivers import RECEIVERS, History
from receivers.reservoir.otfs import configuration
from receivers.reservoir.otfs.deconvolution import (
    iir_denominator,
    iir_weights,
    minimum_phase,
    wiener_inverse,
)
from receivers.reservoir.otfs.glra import glra
from receivers.reservoir.otfs.pilot_fit import PilotFit
from receivers.reservoir.otfs.plane import plane_states
from receivers.reservoir.otfs.weight_statistics import joint_spectral_radius
from tests.receivers.otfs_slots import CDL, otfs_link, paths_response, run


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]


def dominant_filter(rng, shape):
    """Minimum phase, since its first tap outweighs all others together."""
    taps = gaussian(rng, *shape)
    taps *= 0.9 / abs(taps).sum()
    taps[0, 0] = 1
    return taps


def linear_states(weights, grid):
    drive = (grid[..., None] * weights.input.ravel()).astype(np.complex64)
    return plane_states(drive, weights, grid.shape, linear=True)


def configured(neurons=6, window=(4, 14), **changes):
    settings = {"kind": "rc2d", "weights": "configured", "neurons": neurons, "window": window}
    return RECEIVERS.build(settings | {"configuration": {"history": 16, **changes}})


@pytest.fixture
def moving(monkeypatch):
    """A link whose history has two paths of random gain and Doppler shift."""
    link = otfs_link(subcarriers=64, symbols=14, size=24)

    def draw(self, key):
        rng = key.generator("channel")
        gains, shifts = 0.1 * gaussian(rng, 2) + [0.9, 0.4], rng.uniform(-0.2, 0.2, 2)
        return paths_response(self, list(zip(gains, range(2), shifts, strict=True)))

    monkeypatch.setattr(Link, "draw", draw)
    return link


@given(st.integers(1, 4), st.integers(1, 4), st.integers(0, 99))
def test_vanilla_reservoir_inverts_a_known_minimum_phase_filter(p, q, seed):
    rng = np.random.default_rng(seed)
    taps, sent = dominant_filter(rng, (p + 1, q + 1)), gaussian(rng, 20, 12)
    received = convolve2d(sent, taps)[:20, :12]
    weights = iir_weights(taps)
    states = linear_states(weights, received)
    assert states.shape[-1] == p + q
    assert np.allclose(states[..., 0], sent, atol=1e-4)
    assert joint_spectral_radius(weights) < 1
    features = np.dstack([received, states]).reshape(sent.size, -1)
    assert PilotFit(features, sent.reshape(-1, 1)).loss < 1e-6


def test_the_steps_lead_from_a_channel_back_to_its_minimum_phase_twin():
    taps = np.outer([1, 0.4j, -0.1], [1, -0.3])
    channel = np.zeros((64, 32), complex)
    channel[5:8, :2] = 2j * taps[::-1, ::-1].conj()
    twin = minimum_phase(channel)
    assert np.allclose(twin[:3, :2], 2 * taps, atol=1e-6)
    denominator = iir_denominator(wiener_inverse(twin, 0), (3, 3))
    assert np.allclose(denominator, np.pad(taps, [(0, 1), (0, 2)]), atol=1e-6)


@given(st.integers(1, 9), st.integers(1, 9), st.integers(0, 99))
def test_minimum_phase_keeps_the_magnitude_response(delays, dopplers, seed):
    taps = gaussian(np.random.default_rng(seed), delays, dopplers)
    assert np.allclose(abs(np.fft.fft2(minimum_phase(taps))), abs(np.fft.fft2(taps)))


def test_wiener_inverse_of_one_tap():
    assert wiener_inverse(np.array([[2j]]), 0.5)[0, 0] == pytest.approx(-2j / 4.5)


@pytest.mark.parametrize("taps", [[[1, -0.4], [-0.4, 0]], [[1, -0.7], [-0.7, 0]]])
def test_joint_radius_of_one_neuron_is_the_sum_of_its_feedbacks(taps):
    weights = iir_weights(np.array(taps))
    assert joint_spectral_radius(weights) == pytest.approx(-2 * taps[0][1], rel=1e-5)


def test_glra_recovers_a_planted_family():
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(gaussian(rng, *shape))[0] for shape in [(30, 3), (14, 2)])
    cores = gaussian(rng, 400, 3, 2) * np.outer([4, 2, 1], [3, 1])
    found = glra(left @ cores @ right.conj().T, (3, 2), iterations=2)
    assert found.errors[-1] < 1e-12
    assert np.allclose(abs(left.conj().T @ found.left), np.eye(3), atol=0.1)
    assert np.allclose(abs(right.conj().T @ found.right), np.eye(2), atol=0.1)
    assert found.energies[0, 0] == pytest.approx(16 / 21 * 9 / 10, rel=0.05)
    assert found.left_spectrum[3:].sum() < 1e-12


def test_glra_error_never_rises():
    errors = glra(gaussian(np.random.default_rng(1), 10, 12, 8), (3, 2), iterations=6).errors
    assert (np.diff(errors) < 1e-12).all()
    assert errors[-1] < errors[0]


def test_history_is_the_response_to_a_spike(monkeypatch):
    link = otfs_link()
    response = paths_response(link, [(0.8, 0, 0), (0.6, 2, 1)])
    monkeypatch.setattr(Link, "draw", lambda self, key: response)
    expected = np.zeros((32, 6))
    expected[0, 0], expected[2, 1] = 0.8, 0.6
    assert np.allclose(abs(configuration.spike_responses(History(link, 1), 1)), expected, atol=1e-5)


def test_only_history_slots_are_studied_and_from_the_chosen_model(monkeypatch):
    drawn, draw = [], Link.draw

    def recording(self, key):
        drawn.append((self.channel.kind, key))
        return draw(self, key)

    monkeypatch.setattr(Link, "draw", recording)
    configured(channel="awgn").prepare(History(otfs_link(), 1))
    assert len(set(drawn)) == 16
    assert all(kind == "awgn" and key.history for kind, key in drawn)


def test_configured_vanilla_beats_random_and_no_reservoir(moving):
    response = paths_response(moving, [(0.9, 0, 0.02), (0.45, 1, -0.05)])
    vanilla = {"kind": "rc2d", "window": [1, 1]}
    errors = []
    for settings in (configured(window=(1, 1)), vanilla, vanilla | {"neurons": 0}):
        prepared = RECEIVERS.build(settings).prepare(History(moving, 1))
        errors.append(
            run(settings, moving, response, 25, prepared)[0].diagnostics["validation_nmse"]
        )
    assert errors[0] < min(errors[1:]) / 3


def test_the_start_from_zero_does_not_reach_the_first_rows(moving):
    prepared = configured().prepare(History(moving, 1))
    trial, _, reception = run(
        configured(), moving, paths_response(moving, [(1, 0, 0)]), 20, prepared
    )
    error = trial.detections[0].symbols - reception.format.symbols(reception.bits)
    assert abs(error).max() < 0.4  # four standard deviations of the noise


def test_statistics_describe_the_weights_under_the_same_names(moving):
    prepared, random = (
        receiver.prepare(History(moving, 1)) for receiver in (configured(), RECEIVERS.build("rc2d"))
    )
    assert set(random.statistics) < set(prepared.statistics)
    assert set(random.arrays) == set(prepared.arrays) == {"input", "delay", "doppler", "diagonal"}
    for statistic in prepared.statistics.values():
        assert np.ndim(statistic.values) == len(statistic.dims)
        assert np.isfinite(statistic.values).all()
    values = {name: statistic.values for name, statistic in prepared.statistics.items()}
    assert values["history_size"] == 16
    assert values["history_gain"] == pytest.approx(0.81 + 0.16 + 0.04, rel=0.15)
    assert values["glra_captured_energy"] == pytest.approx(1 - values["glra_error"][-1])
    assert values["iir_error"] < 0.01
    assert random.statistics["delay_spectral_radius"].values == pytest.approx(0.9)


def test_vanilla_and_windowed_share_one_preparation():
    identity = configured().preparation_identity()
    assert configured(window=(1, 1)).preparation_identity() == identity
    assert configured(history=17).preparation_identity() != identity


def test_an_unstable_filter_is_refused(moving):
    with pytest.raises(SettingError, match="unstable") as caught:
        configured(first_tap=0.05).prepare(History(moving, 1))
    assert caught.value.key == "configuration.first_tap"


@pytest.mark.parametrize(
    ("receiver", "changes", "key"),
    [
        (configured(history=3), {}, "configuration.history"),
        (configured(neurons=1), {}, "neurons"),
        (configured(), {"antennas": {"rx": 2}}, "weights"),
        (configured(channel=CDL | {"speed": "1e5 m/s"}), {}, "configuration.channel.speed"),
    ],
)
def test_impossible_settings_are_refused(receiver, changes, key):
    with pytest.raises(SettingError) as caught:
        receiver.check(otfs_link(**changes))
    assert caught.value.key == key


def test_configured_weights_are_never_replaced_by_random_ones():
    link = otfs_link()
    with pytest.raises(ValueError, match="come from prepare"):
        run(configured(), link, paths_response(link, [(1, 0, 0)]), 10)
