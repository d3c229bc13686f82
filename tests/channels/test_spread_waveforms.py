"""AFDM and DFT-s-OFDM, and the peak-to-average power ratio."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.special import erfc

from channels import Link, SlotKey, transmit
from channels.kinds import WAVEFORMS
from channels.support.seeding import complex_normal
from channels.waveforms.papr import papr_db
from receivers import RECEIVERS, simulate
from tests.channels.test_waveforms import PATHS, channel_of_paths

KINDS = pytest.mark.parametrize("kind", ["afdm", "dft-s-ofdm"])
BANDS = pytest.mark.parametrize("band", [{}, {"fft_size": 128, "dc_null": True}])
TDL = {"kind": "tdl", "profile": "C", "carrier": "4 GHz", "delay_spread": "300 ns"}


def link_of(kind, channel="awgn", band=None, **changes):
    grid = {"kind": kind, "subcarriers": 96, "cyclic_prefix": 24} | (band or {})
    return Link(waveform=grid, channel=channel, **changes)


def statistics(link, index=0):
    key = SlotKey(1, index)
    return transmit(link, link.draw(key), key, "random").statistics


@KINDS
@given(st.integers(1, 40), st.integers(0, 9), st.booleans())
def test_the_transforms_keep_the_energy_and_undo_each_other(kind, subcarriers, guard, dc_null):
    size = {"subcarriers": subcarriers, "fft_size": subcarriers + guard + dc_null}
    waveform = WAVEFORMS.build({"kind": kind, "cyclic_prefix": 1, "dc_null": dc_null} | size)
    grid = complex_normal(np.random.default_rng(0), (2, *waveform.shape))
    samples = waveform.modulate(grid)
    assert samples.dtype == np.complex64
    assert np.linalg.norm(waveform.remove_prefix(samples)) == pytest.approx(
        np.linalg.norm(grid), 1e-5
    )
    assert np.allclose(waveform.demodulate(samples), grid, atol=1e-4)


@pytest.mark.parametrize(("size", "chirp"), [(32, 5), (33, 6)])
def test_afdm_obeys_its_input_output_relation(size, chirp):
    """A path h · exp(−j2παn / N) at the delay l gives element p the term
    h · exp(j2π(c₁l² − ql / N + c₂(q² − p²))) · x[q], with q = p + α + 2Nc₁l modulo N."""
    prefix, c1, c2 = 5, chirp / (2 * size), 1 / (2 * np.pi * size)
    grid = {"subcarriers": size, "symbols": 1, "cyclic_prefix": prefix, "chirp": chirp}
    waveform = WAVEFORMS.build({"kind": "afdm"} | grid)
    sent, p, expected = complex_normal(np.random.default_rng(0), (size,)), np.arange(size), 0
    for gain, delay, doppler in PATHS:
        h, alpha = gain * np.exp(-2j * np.pi * doppler * delay / size), -doppler
        q = (p + alpha + chirp * delay) % size
        phase = c1 * delay**2 - q * delay / size + c2 * (q**2 - p**2)
        expected = expected + h * np.exp(2j * np.pi * phase) * sent[q]
    channel = channel_of_paths(waveform.samples, size, prefix)
    received = waveform.demodulate(channel.apply(waveform.modulate(sent[None, None])))
    assert np.allclose(received[0, 0], expected, atol=1e-3)


def test_dft_s_ofdm_puts_the_dft_of_a_symbol_on_the_subcarriers():
    band = {"fft_size": 128}
    spread, plain = (link_of(kind, band=band).waveform for kind in ("dft-s-ofdm", "ofdm"))
    grid = complex_normal(np.random.default_rng(0), spread.shape)
    dft = np.exp(-2j * np.pi * np.outer(range(96), range(96)) / 96) / np.sqrt(96)
    assert np.allclose(plain.demodulate(spread.modulate(grid)), grid @ dft, atol=1e-4)


@KINDS
@BANDS
def test_it_matches_theory_on_awgn(kind, band):
    link, receiver = link_of(kind, band=band), RECEIVERS.build({"kind": "lmmse", "csi": "perfect"})
    trials = [simulate(receiver, link, SlotKey(1, index), 4) for index in range(30)]
    errors, bits = (sum(each.counts[name] for each in trials) for name in ("bit_errors", "bits"))
    expected = bits * erfc(np.sqrt(10**0.4 / 2)) / 2
    assert abs(errors - expected) < 3.5 * np.sqrt(expected)
    assert np.allclose(trials[0].detections[0].symbol_noise, 10**-0.4, rtol=1e-4)


@KINDS
@BANDS
@pytest.mark.parametrize("csi", ["perfect", "taps", "taps-dd"])
def test_it_is_free_of_errors_without_noise_on_a_dispersive_channel(kind, band, csi):
    moves = kind == "afdm" or csi == "perfect"  # Pilots in the first symbols cannot follow.
    channel = TDL | {"speed": "200 km/h" if moves else "0 km/h"}
    pilots = {"kind": "block", "size": 40 if kind == "afdm" else 2}
    link = link_of(kind, channel, band, pilots=pilots, antennas={"rx": 2}, modulation="16qam")
    trial = simulate(RECEIVERS.build({"kind": "lmmse", "csi": csi}), link, SlotKey(1, 0), 200)
    assert trial.counts["bit_errors"] == 0


def test_lmmse_on_dft_s_ofdm_has_the_error_of_the_one_tap_equalizer_despite_a_guard_band():
    link, key = link_of("dft-s-ofdm", TDL | {"speed": "0 km/h"}, {"fft_size": 160}), SlotKey(1, 3)
    trial = simulate(RECEIVERS.build({"kind": "lmmse", "csi": "perfect"}), link, key, 10)
    error = np.mean(0.1 / (0.1 + abs(link.draw(key).spectra(link.waveform)) ** 2))
    assert np.allclose(trial.detections[0].symbol_noise, error / (1 - error), rtol=1e-3)


def test_a_chirp_that_mixes_paths_is_warned_of_with_one_that_works():
    def warned(speed, **chirp):
        link = link_of("afdm", TDL | {"speed": speed}, chirp)
        return [each for each in link.warnings() if "chirp" in each]

    assert not warned("500 km/h")
    assert "Use a chirp from 3 to 19" in warned("2500 km/h")[0]  # 0.62 spacings, and 5 samples.
    assert "Use a chirp from 1 to 19" in warned("30 km/h", chirp=20)[0]
    assert not warned("2500 km/h", chirp=3) and not warned("2500 km/h", chirp=19)


def test_a_chirp_without_a_cyclic_prefix_is_refused():
    with pytest.raises(ValidationError, match="Use 4, or an even number"):
        link_of("afdm", band={"subcarriers": 95, "chirp": 3})


def test_the_peak_between_two_samples_is_found():
    waveform = link_of("ofdm").waveform
    half_a_sample_late = np.exp(-1j * np.pi * waveform.frequencies).astype(np.complex64)
    signal = waveform.modulate(np.broadcast_to(half_a_sample_late, (1, *waveform.shape)))
    assert papr_db(waveform, signal) == pytest.approx(10 * np.log10(96), abs=1e-3)


def test_ofdm_peaks_as_gaussian_noise_does_and_dft_s_ofdm_lower():
    """Of about 2.8 independent peaks a subcarrier, the highest has the mean ln(count) + γ."""
    ofdm, spread = (
        np.mean([statistics(link_of(kind, papr=True), index)["papr_db"] for index in range(20)])
        for kind in ("ofdm", "dft-s-ofdm")
    )
    assert ofdm == pytest.approx(10 * np.log10(np.log(2.8 * 96 * 14) + np.euler_gamma), abs=0.4)
    assert 2 < ofdm - spread < 4


def test_the_released_waveforms_record_it_only_on_request():
    assert not statistics(link_of("ofdm")) and not statistics(link_of("otfs"))
    assert "papr_db" in statistics(link_of("afdm"))
    assert not statistics(link_of("afdm", papr=False))
