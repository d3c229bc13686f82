"""Whitening, cancelling distortion and tracking the phase: what they gain, and what they cost."""

import numpy as np
import pytest

from channels import SettingError, SlotKey
from channels.support.seeding import complex_normal
from receivers import RECEIVERS
from receivers.compensation import phase
from receivers.compensation.distortion import fit_distortion
from receivers.compensation.phase_filter import smoothed_phases
from receivers.detection.whitening import fit_whitener
from receivers.harness.trial import receive
from tests.channels.links import error_db
from tests.receivers.ofdm_slots import GRID, MOVING, ber, nmse, observed, ofdm_link, ratio, sent

SETTINGS = ("whiten", "cancel_distortion", "track_phase")
NR = {"waveform": {"kind": "nr", "resource_blocks": 10}, "pilots": "dmrs"}
INTERFERER = {"it": {"kind": "interferer", "sir_db": 10}}
AMPLIFIER = {"kind": "rapp", "backoff_db": 2}
OSCILLATOR = {
    "offset": {"kind": "cfo", "offset": "-2 kHz"},
    "jitter": {"kind": "phase-noise", "linewidth": "50 Hz"},
}


def link_with(**settings):
    return ofdm_link(**{"antennas": {"tx": 2, "rx": 4}, "modulation": "16qam"} | settings)


def run(link, snr_db, slots=3, **settings):
    receiver = RECEIVERS.build({"kind": "lmmse", "csi": "taps-dd"} | settings).for_link(link)
    receiver.check(link)
    return [receive(receiver, sent(link, n), SlotKey(1, n), snr_db) for n in range(slots)]


def test_the_whitener_nears_the_best_sinr_on_an_interferer_that_turns_across_the_band():
    rng = np.random.default_rng(0)
    direction = np.exp(2j * np.pi * np.outer(np.arange(4), np.arange(240)) / 240)
    residual = direction[:, None] * complex_normal(rng, (14, 240))
    residual = (residual + 0.1 * complex_normal(rng, (4, 14, 240))).astype(np.complex64)
    matrices = fit_whitener(residual, np.ones((14, 240), bool), 0.01).matrices[0]
    true = direction.T[:, :, None] * direction.T.conj()[:, None] + 0.01 * np.eye(4)
    wanted = complex_normal(rng, (240, 4))
    combiner = np.einsum("kji,kjl,kl->ki", matrices.conj(), matrices, wanted)
    disturbance = np.einsum("ki,kij,kj->k", combiner.conj(), true, combiner).real
    sinr = np.abs(np.vecdot(combiner, wanted)) ** 2 / disturbance
    best = np.vecdot(wanted, np.linalg.solve(true, wanted[..., None])[..., 0]).real
    assert np.mean(sinr / best) > 0.75


def test_the_fitted_distortion_is_the_rapp_amplifiers():
    link = ofdm_link(antennas={}, channel="awgn", amplifier=AMPLIFIER, modulation="64qam")
    slot, truth = observed(link, 40)
    grid, channel = (
        slot.format.grid(slot.format.symbols(truth.bits)),
        truth.channel.frequency_response(),
    )
    added = link.waveform.demodulate(truth.signal) / channel[0, 0, 0, 0] - grid
    assert error_db(fit_distortion(slot.format, grid, channel, slot.grid), added) < -20


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk", "64qam"])
def test_the_tracked_phase_is_the_oscillators(modulation):
    still = MOVING | {"speed": "0 km/h"}
    link = link_with(impairments=OSCILLATOR, modulation=modulation, channel=still)
    slot, truth = observed(link, 25)
    left = truth.channel.response.rotation * np.exp(-1j * phase.track(slot))
    common = link.waveform.remove_prefix(left).mean(axis=-1)
    assert np.std(np.angle(common / common[0])) < 0.04


def test_the_smoother_unwraps_a_drift_and_leaves_noise_alone():
    noise, ones = 0.05 * np.random.default_rng(0).standard_normal(30), np.ones(30)
    drift = 0.1 * np.arange(30)
    wrapped = (drift + noise + np.pi / 4) % (np.pi / 2) - np.pi / 4
    line = np.polyval(np.polyfit(drift, drift + noise, 1), drift)
    np.testing.assert_allclose(
        smoothed_phases(wrapped, 0.0025 * ones, np.pi / 2 * ones), line, atol=2e-3
    )
    assert not smoothed_phases(noise, 0.0025 * ones, np.pi / 2 * ones).any()


@pytest.mark.parametrize(
    ("kind", "csi"), [("lmmse", "perfect"), ("lmmse", "taps"), ("sphere", "taps-dd")]
)
@pytest.mark.parametrize(
    ("setting", "impaired"),
    [("whiten", {"impairments": INTERFERER}), ("cancel_distortion", {"amplifier": AMPLIFIER})],
)
def test_it_removes_most_errors_of_its_impairment(kind, csi, setting, impaired):
    link = link_with(channel=MOVING | {"speed": "3 km/h"}, **impaired)
    plain, better = (
        ber(run(link, 25, kind=kind, csi=csi, **{setting: on})) for on in (False, True)
    )
    assert better < 0.3 * plain


def test_whitening_needs_no_pilots_with_perfect_csi():
    link = link_with(impairments=INTERFERER, pilots="none")
    assert ber(run(link, 25, csi="perfect", whiten=True)) < 0.3 * ber(run(link, 25, csi="perfect"))


def test_tracking_is_on_where_an_oscillator_is_impaired_and_nearly_restores_the_clean_link():
    link = link_with(impairments=OSCILLATOR)
    tracked = run(link, 14)
    assert ber(tracked) < 1.5 * ber(run(link_with(), 14))
    assert nmse(tracked) < 0.01
    assert ber(run(link, 14, track_phase=False)) > 10 * ber(tracked)
    assert "track_phase" not in RECEIVERS.build("lmmse").for_link(link_with()).identity()


def test_all_three_work_together_on_a_coded_nr_slot():
    link = link_with(
        **NR,
        impairments=INTERFERER | OSCILLATOR,
        amplifier=AMPLIFIER,
        code={"kind": "ldpc", "rate": 0.8},
    )
    assert ratio(run(link, 22, 2), "block_errors", "blocks") > 0.5
    strongest = run(link, 22, 2, whiten=True, cancel_distortion=True)
    assert ratio(strongest, "block_errors", "blocks") == 0


CLEAN = {
    "block pilots": ({}, 10, 3),
    "fast and scattered": (
        {"pilots": "scattered", "channel": MOVING | {"speed": "120 km/h"}},
        14,
        3,
    ),
    "narrow and noisy": (
        {"waveform": GRID | {"subcarriers": 48}, "antennas": {"rx": 2}, "modulation": "qpsk"},
        2,
        8,
    ),
}


@pytest.mark.parametrize("csi", ["perfect", "interpolated", "taps-dd"])
@pytest.mark.parametrize("case", CLEAN)
def test_on_a_clean_link_each_costs_at_most_two_percent(case, csi):
    settings, snr_db, slots = CLEAN[case]
    link = link_with(**settings)
    plain = ber(run(link, snr_db, slots, csi=csi))
    assert plain > 1e-3
    for setting in SETTINGS:
        assert ber(run(link, snr_db, slots, csi=csi, **{setting: True})) <= 1.02 * plain, setting


@pytest.mark.parametrize("setting", ["cancel_distortion", "track_phase"])
def test_other_waveforms_are_refused(setting):
    link = ofdm_link(waveform=GRID | {"kind": "otfs"}, antennas={}, pilots="none")
    with pytest.raises(SettingError, match=f"{setting}: works on subcarriers"):
        run(link, 10, csi="perfect", **{setting: True})


def test_distortion_behind_a_precoder_is_refused():
    link = ofdm_link(direction="downlink", precoding="mrt", antennas={"tx": 4, "rx": 1})
    with pytest.raises(SettingError, match="a precoder hides"):
        run(link, 10, cancel_distortion=True)
