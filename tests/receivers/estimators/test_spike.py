import re

import numpy as np
import pytest

from channels.support.settings import SettingError
from channels.transmission import transmit
from receivers import RECEIVERS
from receivers.detection.time_channel import sample_instants
from receivers.estimators.kinds import ESTIMATORS
from tests.receivers.otfs_slots import CDL, FRACTIONAL, KEY, WHOLE, otfs_link, paths_response, run


def estimate(csi, link, paths, snr_db):
    """The estimate, and its NMSE over every sample of the slot."""
    _, slot, reception = run(
        {"kind": "lmmse", "csi": csi}, link, paths_response(link, paths), snr_db
    )
    channel = ESTIMATORS.build(csi).estimate(slot)
    taps = reception.channel.response.taps(sample_instants(link.waveform).ravel())
    error = np.pad(taps, [(0, 0)] * 3 + [(0, 16)]).transpose(1, 0, 3, 2)
    error[:, :, channel.lags] -= channel.gains.reshape(len(error), len(taps), len(channel.lags), -1)
    return channel, np.sum(abs(error) ** 2) / np.sum(abs(taps) ** 2)


def check(csi, link):
    RECEIVERS.build({"kind": "lmmse", "csi": csi}).check(link)


@pytest.mark.parametrize("variant", ["cp", "rcp"])
@pytest.mark.parametrize("antennas", [{}, {"tx": 2, "rx": 2}])
@pytest.mark.parametrize(
    ("csi", "paths"),
    [
        ("spike", FRACTIONAL),
        ("bem", FRACTIONAL),
        ({"kind": "spike", "interpolation": "periodic"}, WHOLE),
    ],
)
def test_noiseless_estimates_follow_the_taps(variant, antennas, csi, paths):
    link = otfs_link(variant, subcarriers=128, symbols=14, antennas=antennas)
    channel, nmse = estimate(csi, link, paths, 80)
    assert list(channel.lags) == [0, 1, 3]
    assert nmse < 1e-4


def test_whole_doppler_shifts_cannot_describe_fractional_ones():
    link = otfs_link(subcarriers=128, symbols=14)
    assert estimate({"kind": "spike", "interpolation": "periodic"}, link, FRACTIONAL, 80)[1] > 5e-3


@pytest.mark.parametrize("spike_db", [20, 30])
@pytest.mark.parametrize(
    ("csi", "unknowns"), [("bem", 4), ({"kind": "spike", "interpolation": "periodic"}, 14)]
)
def test_error_is_the_noise_of_each_unknown_over_the_power_of_the_spike(spike_db, csi, unknowns):
    pilots = {"kind": "block", "size": 12, "spike_db": spike_db}
    link = otfs_link(symbols=14, pilots=pilots, antennas={"rx": 64})
    settings = ESTIMATORS.build(csi).model_copy(update={"threshold": 0})
    channel, nmse = estimate(settings, link, [(1, 0, 0)], 10)
    expected = 6 * unknowns * 0.1 / 10 ** (spike_db / 10)
    assert nmse == pytest.approx(expected, rel=0.15)
    assert channel.noise_variance - 0.1 == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
def test_the_spike_leaves_the_peak_power_about_as_random_pilots_do(modulation):
    link = otfs_link(subcarriers=1024, symbols=14, size=48, modulation=modulation, channel="awgn")
    spike, random = (
        abs(transmit(link, link.draw(KEY), KEY, filling).receptions[0].signal[0]) ** 2
        for filling in ("orthogonal", "random")
    )
    assert abs(10 * np.log10(spike[4 + 512] / random.max())) < 1.5


def test_one_tap_is_kept_when_all_drown_in_noise():
    channel, _ = estimate({"kind": "spike", "threshold": 50}, otfs_link(), WHOLE, -10)
    assert len(channel.lags) == 1


@pytest.mark.parametrize("csi", ["spike", "bem"])
def test_narrow_pilots_are_refused_with_a_size_that_works(csi):
    def link(size):
        return otfs_link(subcarriers=1024, size=size, channel=CDL | {"delay_spread": "300 ns"})

    with pytest.raises(SettingError, match="narrower than the channel") as caught:
        check(csi, link(48))
    assert caught.value.key == "link.pilots.size"
    size = int(re.search(r"at least (\d+)", caught.value.message)[1])
    check(csi, link(size))
    with pytest.raises(SettingError):
        check(csi, link(size - 1))


def test_bem_refuses_too_many_and_too_few_basis_functions():
    with pytest.raises(SettingError, match="at most 6"):
        check({"kind": "bem", "basis_functions": 7}, otfs_link())
    fast = otfs_link(subcarriers=1024, symbols=14, size=48, channel=CDL | {"speed": "500 km/h"})
    with pytest.raises(SettingError, match="cannot follow Doppler"):
        check("bem", fast)
