"""Precoding for one user, against closed forms, Sionna and the standard's tables."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import j0
from sionna.phy.nr import PUSCHConfig

from channels import ChannelState, SlotKey, transmit
from channels.antennas import Array
from channels.fading.grid_response import GridResponse
from channels.precoding.codebook import Codebook
from channels.precoding.nr_codebooks import pusch, type_one
from channels.precoding.svd import Svd
from channels.support.seeding import complex_normal
from receivers import RECEIVERS, simulate
from tests.campaign.small import rayleigh_qpsk_ber
from tests.channels.links import OFDM, TDL, error_db, make_link, rates, send, standard_error, trials

TINY = {"kind": "ofdm", "subcarriers": 16, "symbols": 2, "cyclic_prefix": 12}
SPREAD = {
    "waveform": {"kind": "nr", "resource_blocks": 4, "transform_precoding": True},
    "pilots": "dmrs",
    "direction": "uplink",
}
PANELS = [(2, 1), (2, 2), (4, 1), (3, 2), (6, 1), (4, 2), (8, 1), (4, 3), (6, 2), (4, 4), (16, 1)]


def closed_loop(precoding, tx=4, rx=1, streams=1, **keys):
    keys = {"direction": "downlink", "antennas": {"tx": tx, "rx": rx}, "streams": streams} | keys
    return make_link(precoding=precoding, **keys)


def assert_mean_gain(link, expected, slots=600):
    """The power that arrives at an antenna, on the slot's first symbol."""
    channels = (send(link, index).receptions[0].channel for index in range(slots))
    gains = [(abs(each.frequency_response()[0]) ** 2).sum(axis=-1).mean() for each in channels]
    assert abs(np.mean(gains) - expected) < 3.5 * standard_error(gains) < 0.16 * expected


def dual(columns, rows):
    return Array(columns=columns, rows=rows, polarization="dual")


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.slow
def test_svd_into_one_antenna_has_the_error_rate_of_maximum_ratio_combining(direction):
    link = closed_loop({"kind": "svd", "csi": "perfect"}, waveform=TINY, direction=direction)
    errors = rates(trials(link, -2, 600))
    assert abs(errors.mean() - rayleigh_qpsk_ber(-2, 4)) < 3.5 * standard_error(errors) < 0.01


@pytest.mark.parametrize(
    ("precoding", "shape", "gain"),
    [
        ({"kind": "svd"}, {"tx": 2, "rx": 2}, 3.5 / 2),  # The larger eigenvalue has a mean of 3.5.
        # 1 + E|h1| E|h2| E cos(the phase error), which is uniform within ±45°.
        ({"kind": "codebook"}, {"tx": 2}, 1 + 0.5**0.5),
        ({"kind": "codebook"}, {"tx": 2, "direction": "uplink"}, 1 + 0.5**0.5),
        ({"kind": "codebook", "pmi": "random"}, {"tx": 8, "rx": 2, "streams": 2}, 1),
    ],
)
def test_the_gain_in_rayleigh_fading(precoding, shape, gain):
    assert_mean_gain(closed_loop(precoding | {"csi": "perfect"}, waveform=TINY, **shape), gain)


@pytest.mark.parametrize(("kind", "delay"), [("svd", 0.02), ("svd", 0.038), ("mrt", 0.02)])
def test_the_gain_of_an_old_sounding_follows_the_correlation_of_jakes(kind, delay):
    channel = {"kind": "tdl", "delays": ["0 ns"], "powers_db": [0], "doppler": "10 Hz"}
    precoding = {"kind": kind, "csi": "perfect", "delay": f"{delay} s"}
    link = closed_loop(precoding, waveform=TINY, channel=channel)
    assert_mean_gain(link, 1 + 3 * j0(2 * np.pi * 10 * delay) ** 2)


@pytest.mark.parametrize("part", ["precoding", "adaptation"])
def test_a_delay_of_one_slot_takes_the_choice_of_the_slot_before(part):
    def precoder(delay, position):
        own = {"kind": "svd"} if part == "precoding" else {"rank": True}
        keys = {part: own | {"csi": "perfect", "delay": f"{delay} s"}, "sequence": {"slots": 3}}
        link = make_link(antennas={"tx": 4}, channel=TDL | {"speed": "100 km/h"}, **keys)
        key = SlotKey(1, 0, position=position)
        return transmit(link, link.draw(key), key, "orthogonal", 9).receptions[0].channel.precoder

    slot = make_link().waveform.slot_duration
    assert error_db(precoder(slot, 2), precoder(0, 1)) < -60
    assert error_db(precoder(0, 2), precoder(0, 1)) > -30


def test_svd_on_each_subcarrier_leaves_the_singular_values_and_no_crosstalk():
    link = closed_loop({"kind": "svd", "csi": "perfect", "subband": 1}, 4, 3, 2, channel=TDL)
    effective = send(link).receptions[0].channel.frequency_response()[0]
    values = np.linalg.svdvals(link.draw(SlotKey(1, 0)).frequency_response(link.waveform)[0])
    assert error_db(effective.conj().mT @ effective, values[:, :2, None] ** 2 * np.eye(2) / 2) < -90


@pytest.mark.parametrize(
    ("ports", "layers", "count"),
    [(2, 1, 6), (2, 2, 3), (4, 1, 28), (4, 2, 22), (4, 3, 7), (4, 4, 5)],
)
def test_the_codebook_of_the_pusch_is_sionnas(ports, layers, count):
    config = {"precoding": "codebook", "num_antenna_ports": ports, "num_layers": layers}
    theirs = [PUSCHConfig(**config, tpmi=tpmi).precoding_matrix for tpmi in range(count)]
    np.testing.assert_allclose(pusch(ports, layers), theirs, atol=1e-7)


@pytest.mark.parametrize(("n1", "n2"), PANELS)
def test_type_one_has_orthonormal_layers_and_the_standards_number_of_beams(n1, n2):
    assert type_one(dual(n1, n2), 1).shape[:2] == (4 * n1 * (4 * n2 if n2 > 1 else 1), 4)
    for layers in range(1, min(2 * n1 * n2, 8) + 1):
        book = type_one(dual(n1, n2), layers)
        assert abs(layers * book.conj().mT @ book - np.eye(layers)).max() < 1e-5


def test_type_one_follows_the_tables_of_ts_38_214():
    def v(first, m, n1=4):  # N2 = 2, and the halved beam has N1 / 2 columns
        return np.exp(
            2j * np.pi * np.add.outer(first * np.arange(n1) / (4 * n1), [0, m / 8])
        ).ravel()

    two = type_one(Array(columns=2), 2)[0] * 2
    np.testing.assert_allclose(two, [[[1, 1], [1, -1]], [[1, 1], [1j, -1j]]])
    a, b = v(5, 3), v(5 + 8, 3)  # i11 = 5, i12 = 3, i13 = 3, i2 = 1
    found = type_one(dual(4, 2), 2).reshape(16, 8, 4, 2, 16, 2)[5, 3, 3, 1] * 32**0.5
    assert error_db(found.T, np.block([[a, 1j * a], [b, -1j * b]])) < -120
    c, t = v(5, 3, 2), np.exp(0.75j * np.pi)
    found = type_one(dual(4, 2), 3).reshape(8, 8, 4, 2, 16, 3)[5, 3, 3, 1] * 48**0.5
    layers = [[1, t, 1j, 1j * t], [1, -t, 1j, -1j * t], [1, t, -1j, -1j * t]]
    assert error_db(found.T, np.kron(layers, c)) < -120


@pytest.mark.parametrize(("columns", "rows"), [(4, 2), (2, 4), (1, 4)])
def test_a_beam_of_the_codebook_matches_a_plane_wave_on_the_array(columns, rows):
    across, down = np.indices((columns, rows)).reshape(2, -1)
    wave = np.kron([1, -1j], np.exp(2j * np.pi * (across / 8 + 3 * down / 8)))
    state = ChannelState(channel=wave[None, None], streams=1, subband=1, array=dual(columns, rows))
    assert abs(wave @ Codebook().weights(state)[0, :, 0]) ** 2 == pytest.approx(len(wave))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(1, 4), st.integers(1, 14), st.sampled_from([1e-5, 0.1, 10]), st.integers(0, 99))
def test_the_best_matrices_share_their_beams_and_have_the_most_rate(streams, subband, noise, seed):
    channel, array = complex_normal(np.random.default_rng(seed), (14, 4, 8)), dual(2, 2)
    state = ChannelState(
        channel=channel, streams=streams, subband=subband, noise_variance=noise, array=array
    )

    def rate(band, matrices):
        effective = band.astype(complex) @ matrices[..., None, :, :]
        error = np.linalg.inv(np.eye(streams) + effective.conj().mT @ effective / noise)
        return -np.log(error.diagonal(0, -1, -2).real).sum(axis=(-1, -2))

    bands = np.split(channel, range(subband, 14, subband))
    best = sum(rate(band, type_one(array, streams)).max(axis=1) for band in bands).max()
    assert sum(map(rate, bands, Codebook().weights(state))) == pytest.approx(best)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from(["svd", "codebook"]),
    st.sampled_from(["uplink", "downlink"]),
    st.sampled_from(["time", "frequency"]),
    st.integers(1, 4),
    st.integers(1, 70),
)
def test_the_true_channel_explains_the_signal_at_unit_power(kind, direction, domain, layers, width):
    width = None if (kind, direction) == ("codebook", "uplink") else width
    keys = {"channel": TDL, "direction": direction, "simulate": domain}
    link = closed_loop({"kind": kind, "subband": width}, 4, 4, layers, **keys)
    (sent,) = send(link).receptions
    form, precoder = sent.format, sent.channel.precoder
    assert np.linalg.norm(precoder, axis=(1, 2)) ** 2 == pytest.approx(layers, rel=1e-4)
    assert form.taps == link.taps
    assert form.precoder_group == (width if width and width < 64 else None)
    grid = form.grid(form.symbols(sent.bits))
    expected = np.einsum("skrt,tsk->rsk", sent.channel.frequency_response(), grid)
    found = form.waveform.demodulate(sent.signal, 6) if domain == "time" else sent.signal
    assert error_db(found, expected) < -90


def test_a_stored_frequency_response_is_sounded_about_as_well_as_its_taps():
    link = closed_loop("svd", 4, 2, channel=TDL, waveform=OFDM | {"subcarriers": 256})
    key, grid = SlotKey(1, 0), link.waveform
    truth = (response := link.draw(key)).frequency_response(grid)[0]
    stored = GridResponse.of(truth.transpose(1, 2, 0)[None], grid.samples, 6)
    assert error_db(Svd(csi="perfect").sound(stored, grid, key, 0.1), truth) < -100
    errors = [error_db(Svd().sound(each, grid, key, 0.1), truth) for each in (response, stored)]
    assert errors[0] < errors[1] < min(errors[0] + 4, -17)  # Least squares has -10 dB.


@pytest.mark.parametrize("csi", ["pilots", "interpolated", "taps", "taps-dd"])
@pytest.mark.parametrize("subband", [None, 48])
def test_the_estimators_lose_little_behind_a_strong_beam(csi, subband):
    keys = {
        "waveform": {"kind": "nr", "resource_blocks": 16, "subcarrier_spacing": "30 kHz"},
        "pilots": {"kind": "dmrs", "additional_position": 1},
        "channel": {"kind": "tdl", "profile": "TDLA30"},
    }
    link = closed_loop({"kind": "svd", "subband": subband}, 16, 2, 2, **keys)
    receiver = RECEIVERS.build({"kind": "lmmse", "csi": csi})
    estimated = [simulate(receiver, link, SlotKey(1, index), -2) for index in range(3)]
    assert 0 < rates(estimated).mean() < rates(trials(link, -3.5, 3)).mean()


@pytest.mark.parametrize(
    ("precoding", "keys", "message"),
    [
        ({"kind": "svd", "delay": "1 ms"}, {}, "new in each slot"),
        (None, {"adaptation": {"rank": True, "delay": "1 ms"}}, "new in each slot"),
        ({"kind": "svd", "delay": "-1 ms"}, {"channel": TDL}, "delay"),
        ("svd", {"antennas": {"tx": 4, "users": 2}}, "serves one user"),
        ("svd", {"streams": 2}, "carry at most 1"),
        ("svd", {"waveform": OFDM | {"kind": "otfs"}}, "needs OFDM"),
        ("bd", {"direction": "uplink"}, "use svd or codebook"),
        ("codebook", {"tx": 6}, "no panel for these 6"),
        ("codebook", {"tx": 1}, "no panel for these 1"),
        ("codebook", {"tx": 16, "rx": 9, "streams": 9}, "up to 8 streams"),
        ("codebook", {"tx": 8, "direction": "uplink"}, "2 or 4 transmit antennas"),
        ({"kind": "codebook", "subband": 12}, {"direction": "uplink"}, "the whole band"),
        ("codebook", SPREAD, "a codebook of their own"),
    ],
)
def test_what_cannot_be_precoded_is_refused(precoding, keys, message):
    with pytest.raises(ValueError, match=message):
        closed_loop(precoding, **keys)


@pytest.mark.parametrize(
    ("streams", "subband", "remedy"), [(1, 1, "no pilot.*Use 2"), (2, 10, "whole resource blocks")]
)
def test_an_estimator_refuses_a_subband_that_its_pilots_do_not_fit(streams, subband, remedy):
    keys = {"waveform": {"kind": "nr", "resource_blocks": 2}, "pilots": "dmrs"}
    link = closed_loop({"kind": "svd", "subband": subband}, 4, 2, streams, **keys)
    with pytest.raises(ValueError, match=rf"link\.precoding\.subband.*{remedy}"):
        RECEIVERS.build("lmmse").for_link(link).check(link)


@pytest.mark.parametrize("precoding", ["codebook", {"kind": "svd", "subband": 24}])
def test_transform_precoding_passes_through_a_precoder(precoding):
    link = closed_loop(precoding, 2, 2, channel=TDL, modulation="64qam", **SPREAD)
    assert simulate(RECEIVERS.build("lmmse"), link, SlotKey(1, 0), 40).counts["bit_errors"] == 0
