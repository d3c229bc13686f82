"""`taps` and `taps-dd` on the waveforms that are equalized in time."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import j0

from channels import ChannelResponse, Link, SettingError, SlotKey, transmit
from channels.support.seeding import complex_normal
from receivers import RECEIVERS, simulate
from receivers.detection.time_channel import sample_instants
from receivers.estimators.time_fit.echoes import pilot_echoes
from receivers.estimators.time_fit.learning import learn_from_pilots
from receivers.estimators.time_fit.weights import solve, time_prior
from receivers.harness.trial import observe, receive

WAVEFORMS = {
    "cp": {"kind": "otfs"},
    "rcp": {"kind": "otfs", "variant": "rcp"},
    "afdm": {"kind": "afdm"},
}
TAPS = RECEIVERS.build({"kind": "lmmse", "csi": "taps"})


def link_of(waveform="cp", speed=150, spread=40, size=48, grid=None, **changes):
    """A quarter of the papers' band, so 40 to 1,200 ns are their 10 to 300 ns."""
    channel = {"kind": "tdl", "profile": "C", "carrier": "4 GHz", "normalize": "slot"}
    return Link(
        waveform=WAVEFORMS[waveform] | {"subcarriers": 256, "cyclic_prefix": 56} | (grid or {}),
        pilots={"kind": "block", "size": size},
        channel=channel | {"speed": f"{speed} km/h", "delay_spread": f"{spread} ns"},
        **{"modulation": "16qam"} | changes,
    )


def totals(csi, link, snr_db, slots=3, kind="lmmse"):
    """All receivers get random pilots, so that their slots are the same."""
    receiver, trials = RECEIVERS.build({"kind": kind, "csi": csi}).for_link(link), []
    receiver.check(link)
    for key in (SlotKey(2, index) for index in range(slots)):
        trials.append(receive(receiver, transmit(link, link.draw(key), key, "random"), key, snr_db))
    return {name: sum(each.counts[name] for each in trials) for name in trials[0].counts}


def observed(link, snr_db, index=0):
    key = SlotKey(2, index)
    (reception,) = transmit(link, link.draw(key), key, "random").receptions
    return observe(TAPS.for_link(link), reception, key, snr_db), reception


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize(("speed", "spread"), [(0, 40), (500, 40), (150, 400), (500, 1200)])
def test_it_comes_near_perfect_csi(waveform, speed, spread):
    link = link_of(waveform, speed, spread, size=96 if spread > 400 else 48)
    perfect, taps, refitted = (
        totals(csi, link, 18, slots=2)["bit_errors"] for csi in ("perfect", "taps", "taps-dd")
    )
    assert perfect > 50
    assert taps < 1.8 * perfect
    assert refitted < min(1.4 * perfect, 1.05 * taps)


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_it_separates_streams(waveform):
    link = link_of(waveform, antennas={"tx": 2, "rx": 3})
    perfect, taps, refitted = (
        totals(csi, link, 14, slots=1) for csi in ("perfect", "taps", "taps-dd")
    )
    assert 100 < perfect["bit_errors"] < taps["bit_errors"] < 1.3 * perfect["bit_errors"]
    assert refitted["channel_error"] < 0.7 * taps["channel_error"]


def test_decisions_remove_the_floor_of_a_narrow_block():
    link = link_of(spread=1200, antennas={"rx": 2})
    taps, refitted = (totals(csi, link, 25, slots=1) for csi in ("taps", "taps-dd"))
    assert refitted["channel_error"] < 0.1 * taps["channel_error"]


@pytest.mark.parametrize("csi", ["taps", "taps-dd"])
def test_paths_are_dropped_where_the_pulse_is_another(csi):
    """Independent taps fill the filter. Least squares on them errs by taps / observations."""
    taps = complex_normal(np.random.default_rng(0), (4, 1, 1, 12)) / 12**0.5
    link = link_of(speed=0, size=64)
    receiver, ratios = RECEIVERS.build({"kind": "lmmse", "csi": csi}).for_link(link), []
    for index, each in enumerate(taps):
        key, response = SlotKey(2, index), ChannelResponse(each[None], link.waveform.samples, 6)
        counts = receive(receiver, transmit(link, response, key, "random"), key, 40).counts
        ratios.append(counts["channel_error"] / 1e-4)
    assert np.mean(ratios) < 12 / (14 * (64 - 12))


def test_unsure_decisions_do_not_spoil_the_estimate():
    link = link_of(speed=500, spread=300, size=24, modulation="qpsk")
    taps, refitted = (totals(csi, link, 6, slots=6) for csi in ("taps", "taps-dd"))
    assert refitted["channel_error"] < 0.85 * taps["channel_error"]


@pytest.mark.parametrize("kind", ["mpa", "lsmr"])
def test_it_serves_the_other_otfs_detectors(kind):
    counts = totals("taps", link_of(modulation="qpsk"), 20, slots=1, kind=kind)
    assert counts["bit_errors"] < 1e-3 * counts["bits"]


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_the_fit_is_the_lmmse_estimate_of_a_model_found_by_sending(waveform):
    link = link_of(waveform, size=8, grid={"subcarriers": 32, "symbols": 4, "cyclic_prefix": 14})
    (slot, _), shape = observed(link, 20), link.waveform
    echoes, rng = pilot_echoes(slot, link.taps), np.random.default_rng(0)
    prior = time_prior(shape, 0.1, rng.random(link.taps), np.full(link.taps, 1e3))
    precision = rng.random(echoes.still.shape[1:])
    fit = solve(prior, *echoes.normal_equations(prior, precision))

    sent, columns = shape.modulate(slot.format.pilots[0]), []
    for lag, term in zip(prior.tap, prior.term, strict=True):
        echo = shape.remove_prefix(np.r_[np.zeros(lag), sent][: len(sent)]) * prior.terms[term]
        columns.append(echoes.seen(echo[:, echoes.columns]).ravel())
    model, spread = np.transpose(columns), prior.powers[prior.tap] * prior.shares[prior.term]
    covariance = model * spread @ model.conj().T + np.diag(1 / precision.ravel())
    expected = spread * (model.conj().T @ np.linalg.solve(covariance, echoes.received.ravel()))
    assert np.allclose(fit.weights[:, 0], expected, atol=1e-4)


@settings(max_examples=15)
@given(st.floats(0, 0.45), st.integers(1, 20))
def test_the_prior_has_the_correlation_of_jakes(doppler, symbols):
    waveform = link_of(
        size=2, grid={"subcarriers": 8, "cyclic_prefix": 2, "symbols": symbols}
    ).waveform
    prior = time_prior(waveform, doppler, np.ones(1), np.full(1, 1e9))
    terms, instants = prior.terms.reshape(len(prior.terms), -1), sample_instants(waveform).ravel()
    cycles = doppler * symbols * np.subtract.outer(instants, instants) / (waveform.samples - 1)
    assert np.allclose(terms.T * prior.shares @ terms, j0(2 * np.pi * cycles), atol=2e-3)


@pytest.mark.parametrize("speed", [0, 100, 500])
def test_it_measures_the_doppler_spread_and_an_unannounced_noise(speed):
    link = link_of(speed=speed, spread=200)
    slot, _ = observed(link, 30)
    slot.samples[:] += 0.1 * complex_normal(np.random.default_rng(0), slot.samples.shape)
    learned = learn_from_pilots(slot)
    cycles = link.channel.max_doppler * (256 + 56) / link.waveform.sample_rate
    assert learned.doppler == pytest.approx(cycles, rel=0.35, abs=1e-3)
    assert learned.noise_variance == pytest.approx(0.011, rel=0.2)


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_the_stated_noise_is_the_measured_one(waveform):
    link = link_of(waveform, speed=300, spread=200, size=24)
    (detection,) = simulate(TAPS, link, SlotKey(2, 0), 10).detections
    _, reception = observed(link, 10)
    error = detection.symbols - reception.format.symbols(reception.bits)
    assert np.mean(abs(error) ** 2) == pytest.approx(detection.symbol_noise.mean(), rel=0.15)


@pytest.mark.parametrize("csi", ["taps", "taps-dd"])
@pytest.mark.parametrize("noise_variance_db", [-30, 300])
def test_a_slot_without_signal_gives_guesses(csi, noise_variance_db):
    link, key = link_of(), SlotKey(2, 0)
    receiver = RECEIVERS.build({"kind": "lmmse", "csi": csi}).for_link(link)
    silence = transmit(link, link.draw(key).scaled(0), key, "random")
    counts = receive(receiver, silence, key, noise_variance_db).counts
    assert counts["bit_errors"] / counts["bits"] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    ("link", "message", "remedy"),
    [
        ({"spread": 1200, "size": 40}, "size of at least 41", {"size": 41}),
        (
            {"waveform": "afdm", "spread": 400, "size": 20, "grid": {"chirp": 3}},
            "least 45",
            {"size": 45},
        ),
        ({"speed": 2000}, "at least 21 kHz", {"grid": {"subcarrier_spacing": "21 kHz"}}),
        (
            {"waveform": "afdm", "grid": {"symbols": 1}},
            "at least 3 symbols",
            {"grid": {"symbols": 3}},
        ),
    ],
)
def test_what_it_cannot_follow_is_refused_with_numbers_that_work(link, message, remedy):
    with pytest.raises(SettingError, match=message):
        totals("taps", link_of(**link), 10)
    assert totals("taps", link_of(**link | remedy), 20, slots=1)["bits"]


@pytest.mark.parametrize("band", [{}, {"fft_size": 320, "dc_null": True}])
def test_moving_taps_follow_ofdm_at_high_speed(band):
    settings = link_of(speed=500, spread=300, antennas={"rx": 2}).model_dump(exclude_unset=True)
    settings["waveform"] = {"kind": "ofdm", "subcarriers": 256, "cyclic_prefix": 24} | band
    link = Link(**settings | {"pilots": {"kind": "stairwise", "overhead": 0.1}})
    moving, plain = (totals(csi, link, 22, slots=2) for csi in ("moving-taps", "interpolated"))
    assert moving["channel_error"] < min(
        0.02 * moving["channel_power"], 0.7 * plain["channel_error"]
    )
