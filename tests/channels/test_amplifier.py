import numpy as np
import pytest

from channels.impairments.amplifier import Rapp
from channels.support.seeding import complex_normal
from tests.channels.links import OFDM, make_link, send

WIDE = OFDM | {"subcarriers": 1024, "symbols": 64}


def test_the_curve_is_rapps():
    signal = complex_normal(np.random.default_rng(0), (2, 1000)) * np.float32([[1], [5]])
    saturation = np.sqrt(10**0.6 * np.mean(abs(signal) ** 2, axis=1, keepdims=True))
    expected = signal / (1 + (abs(signal) / saturation) ** 6) ** (1 / 6)
    np.testing.assert_allclose(Rapp(backoff_db=6).distort(signal), expected, rtol=1e-5)


@pytest.mark.parametrize(("evm", "smoothness"), [(0.065, 3), (0.105, 3), (0.2, 1), (0.1, 100)])
def test_the_measured_evm_is_the_requested_one(evm, smoothness):
    signal = send(make_link(waveform=WIDE, channel="awgn", modulation="16qam")).receptions[0].signal
    error = Rapp(evm=evm, smoothness=smoothness).distort(signal) - signal
    assert np.linalg.norm(error) / np.linalg.norm(signal) == pytest.approx(evm, rel=0.03)


def test_perfect_csi_includes_the_amplifiers_linear_gain():
    link = make_link(waveform=WIDE, channel="awgn", amplifier={"kind": "rapp", "backoff_db": 0})
    reception = send(link).receptions[0]
    sent = reception.format.grid(reception.format.symbols(reception.bits))
    measured = np.vdot(sent, link.waveform.demodulate(reception.signal)) / np.vdot(sent, sent)
    assert abs(measured) < 0.98
    assert reception.channel.frequency_response().mean() == pytest.approx(measured, abs=1e-3)
