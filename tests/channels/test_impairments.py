"""Each impairment against its closed form, and the chain that joins them."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from channels import Impairment, Site, SlotKey
from channels.impairments.adc import Adc
from channels.impairments.mixer import IqImbalance
from channels.kinds import WAVEFORMS
from channels.support.seeding import complex_normal
from receivers import RECEIVERS, simulate
from tests.channels.links import OFDM, TDL, error_db, make_link, send, standard_error, trials

WIDE = {"kind": "ofdm", "subcarriers": 256, "symbols": 40, "cyclic_prefix": 16}
ALL = {
    "offset": {"kind": "cfo", "offset": "200 Hz"},
    "jitter": {"kind": "phase-noise", "linewidth": "10 Hz"},
    "mixer": {"kind": "iq-imbalance", "gain_db": 0.3, "phase": "2 deg"},
    "converter": {"kind": "adc", "bits": 6},
    "neighbour": {"kind": "interferer", "sir_db": 30},
}
NEUTRAL = {
    "offset": {"kind": "cfo", "offset": "0 Hz"},
    "jitter": {"kind": "phase-noise", "linewidth": "0 Hz"},
    "mixer": {"kind": "iq-imbalance", "gain_db": 0, "phase": "0 deg"},
    "converter": {"kind": "adc", "bits": 24},
    "neighbour": {"kind": "interferer", "sir_db": 300},
}


def impaired(impairment, **link):
    return make_link(**{"waveform": WIDE, "channel": "awgn"} | link, impairments={"it": impairment})


def grids(link, index=0, noise_variance=0.0):
    """What one antenna receives, what perfect CSI expects there, and what was sent."""
    (reception,) = send(link, index).receptions
    form = reception.format
    sent = form.grid(form.symbols(reception.bits))[0]
    received = form.waveform.demodulate(reception.samples(noise_variance), form.timing_offset)[0]
    return received, reception.channel.frequency_response()[..., 0, 0] * sent, sent


def power(values):
    return float(np.mean(np.abs(values) ** 2))


@pytest.mark.parametrize("share", [0.02, -0.1, 0.3])
def test_an_offset_leaves_the_dirichlet_gain_and_makes_the_rest_interference(share):
    received, expected, sent = grids(impaired({"kind": "cfo", "offset": f"{15000 * share} Hz"}))
    kept = np.sinc(share) / np.sinc(share / 256)
    centres = 16 + 127.5 + 272 * np.arange(40)
    gain = kept * np.exp(2j * np.pi * share * centres / 256)
    np.testing.assert_allclose(expected, gain[:, None] * sent, atol=1e-5)
    assert power(received - expected) == pytest.approx(1 - kept**2, rel=0.04)


def test_the_phase_of_phase_noise_is_a_wiener_process():
    link = impaired({"kind": "phase-noise", "linewidth": "100 Hz"}, waveform=OFDM)
    sites = (Site(link, SlotKey(1, index), "it") for index in range(1500))
    phases = np.unwrap(np.angle([link.impairments["it"].gain(site) for site in sites]))
    rate = 2 * np.pi * 100 / link.waveform.sample_rate
    assert not phases[:, 0].any()
    assert power(np.diff(phases)) == pytest.approx(rate, rel=0.01)
    for sample in (50, 500):
        assert power(phases[:, sample]) == pytest.approx(rate * sample, rel=0.11)


def test_perfect_csi_leaves_of_phase_noise_only_the_interference_between_subcarriers():
    link = impaired({"kind": "phase-noise", "linewidth": "100 Hz"})
    left = [power(np.subtract(*grids(link, index)[:2])) for index in range(12)]
    assert abs(np.mean(left) - np.pi * 100 / 15e3 / 3) < 3 * standard_error(left)


@settings(max_examples=15, deadline=None)
@given(st.floats(0.1, 6), st.sampled_from([1, -1]), st.integers(-30, 30))
def test_iq_imbalance_has_the_textbook_image_rejection(gain_db, sign, degrees):
    mixer = {"kind": "iq-imbalance", "gain_db": sign * gain_db, "phase": f"{degrees} deg"}
    received, expected, sent = grids(impaired(mixer, waveform=OFDM))
    g, cosine = 10 ** (sign * gain_db / 20), np.cos(np.radians(degrees))
    rejection = (1 + g**2 + 2 * g * cosine) / (1 + g**2 - 2 * g * cosine)
    assert power(expected) / power(received - expected) == pytest.approx(rejection, rel=1e-3)
    assert power(expected) + power(received - expected) == pytest.approx(1, rel=1e-4)
    image = (received - expected)[:, 1:] / sent[:, :0:-1].conj()
    np.testing.assert_allclose(image, image[0, 0], atol=1e-5)


@pytest.mark.parametrize(
    ("bits", "step", "error"),
    # Max's optimal uniform quantizers of a Gaussian. One bit has the error 1 − 2/π.
    [(1, 1.596, 1 - 2 / np.pi), (2, 0.9957, 0.1188), (3, 0.5860, 0.03744), (4, 0.3352, 0.01154)],
)
def test_the_quantizer_has_bussgangs_gain_and_distortion_at_any_level(bits, step, error):
    adc, levels = Adc(bits=bits), np.float32([[1e-3], [30]])
    signal = complex_normal(np.random.default_rng(0), (2, 100_000))
    output = adc.apply(signal * levels, None) / levels
    assert adc.step == pytest.approx(step, rel=1e-3)
    assert adc.bussgang_gain == pytest.approx(1 - error, abs=1e-4)
    for before, after in zip(signal, output, strict=True):
        assert len(np.unique(after.real)) == 2**bits
        assert np.vdot(before, after).real / np.vdot(before, before).real == pytest.approx(
            1 - error, abs=3e-3
        )
        assert power(after - (1 - error) * before) == pytest.approx(error * (1 - error), rel=0.03)


@pytest.mark.parametrize("bits", [3, 12, 13])
def test_a_chosen_backoff_sets_the_full_scale_and_the_gain(bits):
    adc = Adc(bits=bits, backoff_db=3)
    signal = complex_normal(np.random.default_rng(0), (1, 100_000))
    output = adc.apply(signal, None)
    assert output.real.max() == pytest.approx(10**0.15 * 0.5**0.5 * (1 - 2.0**-bits), rel=0.01)
    assert np.vdot(signal, output).real / signal.size == pytest.approx(adc.bussgang_gain, abs=6e-3)


def test_the_converter_follows_the_noise_and_perfect_csi_knows_its_gain():
    received, expected, sent = grids(impaired({"kind": "adc", "bits": 1}), noise_variance=1.0)
    gain = 2 / np.pi
    np.testing.assert_allclose(expected, gain * sent, atol=1e-4)
    assert power(received - expected) == pytest.approx(gain**2 + 2 * gain * (1 - gain), rel=0.03)


@pytest.mark.parametrize(
    "link",
    [
        {"channel": "awgn", "antennas": {"tx": 2, "rx": 2}},
        {"channel": TDL, "antennas": {"tx": 2, "rx": 4}},
        {"channel": TDL, "antennas": {"rx": 4}, "waveform": OFDM | {"fft_size": 128}},
    ],
)
def test_the_measured_sir_is_the_one_asked_for_and_the_interferer_fades_on_its_own(link):
    clean = make_link(**link)
    disturbed = make_link(**link, impairments={"it": {"kind": "interferer", "sir_db": 7}})
    wanted, added = [], []
    for index in range(120):
        before, after = (send(each, index).receptions[0].signal for each in (clean, disturbed))
        wanted.append(power(clean.waveform.demodulate(before)))
        added.append(power(clean.waveform.demodulate(after - before)))
    assert abs(np.mean(added) - 10**-0.7) < 3 * standard_error(added)
    assert np.std(added) > 0.2 * np.mean(added)
    assert link["channel"] == "awgn" or abs(np.corrcoef(wanted, added)[0, 1]) < 0.3


@pytest.mark.parametrize("label", NEUTRAL)
def test_a_neutral_impairment_changes_no_count(label):
    link = {"pilots": {"kind": "block", "size": 1}, "antennas": {"rx": 2}, "modulation": "16qam"}
    links = make_link(**link), make_link(**link, impairments={label: NEUTRAL[label]})
    for csi in ("perfect", "taps"):
        receiver = RECEIVERS.build({"kind": "lmmse", "csi": csi})
        clean, neutral = (simulate(receiver, each, SlotKey(1, 0), 8).counts for each in links)
        assert clean["bit_errors"] > 0
        assert neutral == pytest.approx(clean, rel=1e-4)


def test_slots_stay_paired_with_the_clean_link_and_with_each_other():
    def reception(*labels):
        link = make_link(impairments={label: ALL[label] for label in labels})
        return send(link).receptions[0]

    clean, everything = reception(), reception(*ALL)
    np.testing.assert_array_equal(everything.bits, clean.bits)
    np.testing.assert_array_equal(everything.noise, clean.noise)
    np.testing.assert_array_equal(everything.signal, reception("neighbour").signal)
    np.testing.assert_array_equal(reception("jitter", "converter").signal, clean.signal)
    turn = reception("jitter").samples(0.1) / clean.samples(0.1)
    both = reception("jitter", "offset").samples(0.1)
    np.testing.assert_allclose(both, reception("offset").samples(0.1) * turn, atol=1e-5)
    np.testing.assert_array_equal(reception(*reversed(ALL)).samples(0.1), everything.samples(0.1))
    copy = pickle.loads(pickle.dumps(everything))
    np.testing.assert_array_equal(copy.samples(0.1), everything.samples(0.1))


def test_the_stages_act_in_the_order_of_the_hardware():
    link = make_link(impairments=ALL, amplifier={"kind": "rapp", "backoff_db": 6})
    order = [
        label for stage in ("transmitter", "air", "receiver") for label, _ in link.stages(stage)
    ]
    assert order == ["amplifier", "neighbour", "jitter", "offset", "mixer", "converter"]


@pytest.mark.parametrize("kind", WAVEFORMS.places)
def test_mild_impairments_leave_every_waveform_error_free_with_perfect_csi(kind):
    waveform = {"kind": "nr", "resource_blocks": 4} if kind == "nr" else OFDM | {"kind": kind}
    turning = ALL | {"offset": {"kind": "cfo", "offset": "600 Hz"}}  # Over 90° within the slot.
    link = make_link(waveform=waveform, antennas={"rx": 4}, channel=TDL, impairments=turning)
    assert sum(trial.counts["bit_errors"] for trial in trials(link, 30, 2)) == 0


def test_each_user_of_a_downlink_has_its_own_oscillator():
    link = make_link(
        antennas={"tx": 4, "rx": 1, "users": 2},
        direction="downlink",
        precoding="bd",
        impairments=ALL,
    )
    first, second = (each.channel.response.rotation for each in send(link).receptions)
    assert np.abs(first - second).max() > 0.01


def test_the_interferers_channel_goes_on_fading_between_retransmissions():
    def moved(speed):
        link = make_link(
            waveform={"kind": "nr", "resource_blocks": 4},
            pilots="dmrs",
            code={"kind": "nr", "mcs": 4},
            harq={"transmissions": 2},
            impairments={"it": ALL["neighbour"] | {"channel": TDL | {"speed": speed}}},
        )
        silence, powers = np.zeros((1, link.waveform.samples), np.complex64), []
        for key in (SlotKey(1, 0), SlotKey(1, 0, retransmission=1)):
            heard = link.impairments["it"].apply(silence, Site(link, key, "it"))
            powers.append(power(link.waveform.demodulate(heard)))
        return abs(np.log(powers[0] / powers[1]))

    assert moved("0 km/h") < 0.01 < 0.1 < moved("30 km/h")


class TransmitGains(Impairment):
    stage = "transmitter"

    def gain(self, site):
        return np.array([[0.5j], [2]])


class Truncating(Impairment):
    def apply(self, signal, site):
        return signal[:, 1:]


def test_a_users_own_gain_reaches_perfect_csi():
    link = make_link(antennas={"tx": 2, "rx": 3}, impairments={"mine": TransmitGains()})
    (reception,) = send(link).receptions
    form = reception.format
    sent = form.waveform.modulate(form.grid(form.symbols(reception.bits)))
    assert error_db(reception.channel.response.apply(sent), reception.signal) < -100


def test_a_users_stage_that_changes_the_shape_is_named():
    with pytest.raises(ValueError, match=r"'mine' must return \[antennas, samples\]"):
        send(make_link(impairments={"mine": Truncating()})).receptions[0].samples(0.1)


def test_a_link_without_impairments_keeps_its_identity():
    assert make_link(impairments={"gone": None}).identity() == make_link().identity()
    assert "impairments" not in make_link().identity()
    assert len({make_link(impairments=ALL), make_link(impairments=ALL), make_link()}) == 2


@pytest.mark.parametrize(
    ("impairment", "message"),
    [
        ({"kind": "cfo", "offset": 300}, "needs a unit. Write it like '300 Hz'"),
        ({"kind": "cfo", "offset": "3 MHz"}, "below half the sample rate, 1.92 MHz"),
        ({"kind": "phase-noise", "linewidth": 100}, "needs a unit"),
        ({"kind": "phase-noise", "linewidth": "-1 Hz"}, "not negative"),
        ({"kind": "iq-imbalance", "phase": 5}, "needs a unit. Write it like '5 deg'"),
        ({"kind": "iq-imbalance", "phase": "5 rad"}, "from -60 deg to 60 deg"),
        ({"kind": "adc", "bits": 0}, "from 1 to 24 bits, not 0"),
        ({"kind": "rapp"}, "unknown kind of impairment"),
    ],
)
def test_bad_settings_are_refused_with_values_that_work(impairment, message):
    with pytest.raises(ValidationError, match=message):
        impaired(impairment, antennas={"tx": 2, "rx": 2})


@pytest.mark.parametrize("unlabelled", [ALL["offset"], [ALL["offset"]], "cfo"])
def test_impairments_need_labels(unlabelled):
    with pytest.raises(ValidationError, match="give each impairment a label"):
        make_link(impairments=unlabelled)


def test_an_oscillator_beyond_what_receivers_follow_is_warned_of():
    assert not make_link(impairments=ALL).warnings()
    assert "less than 7.5 kHz" in impaired({"kind": "cfo", "offset": "-8 kHz"}).warnings()[0]
    assert "150 Hz would" in impaired({"kind": "phase-noise", "linewidth": "2 kHz"}).warnings()[0]


def test_iq_imbalance_leaves_i_and_skews_q():
    direct, image = IqImbalance(gain_db=2, phase="10 deg").factors
    i, q, gain, phase = 0.6, -0.8, 10**0.1, np.radians(10)
    expected = (i + 1j * gain * (q * np.cos(phase) - i * np.sin(phase))) / np.sqrt(
        (1 + gain**2) / 2
    )
    assert direct * (i + 1j * q) + image * (i - 1j * q) == pytest.approx(expected)
