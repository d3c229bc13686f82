from dataclasses import replace

import numpy as np
import pytest
import torch
from sionna.phy.channel import ApplyTimeChannel, cir_to_time_channel

from channels import SlotKey
from channels.fading.tr38901.base import seed_sionna
from channels.fading.tr38901.clustered import LINKS_IN_BATCH
from channels.support.seeding import complex_normal
from tests.channels.links import (
    CDL,
    DUAL,
    OFDM,
    TDL,
    UMA,
    error_db,
    make_link,
    send,
    standard_error,
)

SECTOR = {"rows": 2, "columns": 2, "pattern": "38.901"}
UMI = UMA | {"kind": "umi"}


def sionna_paths(link, key, instants, rate):
    """Stock Sionna's gains [rx, their antennas, tx, their antennas, paths, instants] and delays
    [rx, tx, paths] for the slot `key`."""
    channel, users = link.channel, link.antennas.users
    model = channel.model_for(link.scene)
    slots = 1 if channel.kind == "tdl" else LINKS_IN_BATCH // users
    batch, place = divmod(key.index, slots)
    seed_sionna(replace(key, index=batch))
    if channel.kind in ("uma", "umi"):
        channel.drop(model, slots, users)
        return (each[place] for each in model(instants, rate))
    gains, delays = (each.split(users)[place] for each in model(slots * users, instants, rate))
    uplink = link.direction == "uplink"
    return torch.cat(list(gains), 2 * uplink), torch.cat(list(delays), int(uplink))


def sionna_taps(link, key, instants, rate):
    gains, delays = sionna_paths(link, key, instants, rate)
    return cir_to_time_channel(
        link.waveform.sample_rate, gains[None], delays[None], -6, link.taps - 7
    )


def unscaled(ours, theirs):
    """`ours` times the positive number that normalization has divided by."""
    return ours * np.linalg.norm(theirs) / np.linalg.norm(ours)


@pytest.mark.parametrize(
    "channel",
    [
        CDL | {"speed": "150 km/h"},
        CDL | {"profile": "D", "speed": "500 km/h"},
        TDL | {"profile": "A", "speed": "500 km/h"},
        UMA | {"speed": "500 km/h"},
    ],
    ids=lambda channel: f"{channel['kind']} {channel['speed']}",
)
def test_the_fast_channel_equals_sionnas_time_channel(channel):
    waveform = {"kind": "ofdm", "subcarriers": 16, "symbols": 14, "cyclic_prefix": 2}
    link, key = (
        make_link(waveform=waveform, channel=channel | {"normalize": "slot"}),
        SlotKey(3, 37),
    )
    samples = link.waveform.samples
    signal = complex_normal(np.random.default_rng(0), (1, samples))
    taps = sionna_taps(link, key, samples + link.taps - 1, link.waveform.sample_rate)
    theirs = ApplyTimeChannel(samples, link.taps)(torch.tensor(signal)[None, None], taps)
    theirs = theirs.numpy()[0, 0, :, :samples]
    assert error_db(unscaled(link.draw(key).apply(signal), theirs), theirs) < -80


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize(
    "channel",
    [UMA, UMI | {"los": True}, CDL | {"profile": "E", "speed": "90 km/h"}, TDL],
    ids=lambda channel: channel["kind"],
)
def test_arrays_and_users_see_sionnas_taps(channel, direction):
    link = make_link(
        channel=channel | {"normalize": "slot"},
        antennas={"tx": SECTOR | {"polarization": "dual"}, "rx": DUAL, "users": 2},
        direction=direction,
        precoding="bd" if direction == "downlink" else None,
    )
    key, waveform = SlotKey(5, 21), link.waveform
    theirs = sionna_taps(link, key, 3, waveform.sample_rate / 200).numpy()[0]
    theirs = theirs.reshape(link.scene.rx, link.scene.tx, 3, -1).transpose(2, 0, 1, 3)
    ours, axis = link.draw(key).taps([0, 200, 400]), 2 if direction == "uplink" else 1
    for our_user, their_user in zip(
        np.split(ours, 2, axis), np.split(theirs, 2, axis), strict=True
    ):
        assert error_db(unscaled(our_user, their_user), their_user) < -80


@pytest.mark.parametrize(
    "settings",
    [
        {"channel": "awgn", "antennas": {"tx": 3, "rx": 3}},
        {"channel": "rayleigh", "antennas": {"tx": 2, "rx": 4, "users": 2}},
        {"channel": TDL | {"profile": "D"}, "antennas": {"tx": 2, "rx": 2}},
        {"channel": CDL, "antennas": {"tx": DUAL, "rx": DUAL}},
        {"channel": CDL | {"profile": "A"}, "antennas": {"tx": DUAL, "rx": SECTOR}},
        {"channel": CDL | {"profile": "D"}, "antennas": {"tx": SECTOR}, "direction": "downlink"},
        {"channel": UMA, "antennas": {"tx": 2, "rx": {"rows": 4, "columns": 4}, "users": 2}},
        {"channel": UMA | {"normalize": "ensemble"}, "antennas": {"tx": DUAL, "rx": SECTOR}},
        {"channel": UMI | {"normalize": "ensemble", "los": True}, "antennas": {"rx": DUAL}},
        {"amplifier": {"kind": "rapp", "backoff_db": 0}, "antennas": {"tx": 4, "rx": 4}},
        {"waveform": OFDM | {"kind": "otfs"}, "channel": TDL, "antennas": {"rx": 4}},
    ],
)
def test_the_measured_snr_is_the_requested_one(settings):
    link = make_link(**settings)
    receptions = [send(link, index).receptions[0] for index in range(128)]
    signal = [np.mean(abs(each.signal[:, link.taps :]) ** 2) for each in receptions]
    noise = np.mean([abs(each.samples(0.1) - each.signal) ** 2 for each in receptions])
    assert noise == pytest.approx(0.1, rel=0.01)
    assert np.mean(signal) == pytest.approx(1, abs=3.5 * standard_error(signal) + 0.005)


def test_slot_normalization_gives_each_user_unit_power():
    gains = (
        make_link(channel=UMA, antennas={"tx": 2, "rx": DUAL, "users": 3}).draw(SlotKey(1, 4)).gains
    )
    assert [each.mean() for each in np.split(gains, 3, axis=1)] == pytest.approx([1] * 3, rel=1e-5)


@pytest.mark.parametrize("channel", ["rayleigh", TDL, UMA], ids=["rayleigh", "tdl", "uma"])
def test_a_draw_depends_on_its_key_alone(channel):
    link, key = make_link(channel=channel), SlotKey(1, 40)
    first = link.draw(key).coefficients
    others = [SlotKey(1, 41), SlotKey(2, 40), SlotKey(1, 40, history=True)]
    for other in others + [SlotKey(1, 100 + 32 * batch) for batch in range(17)]:
        assert error_db(link.draw(other).coefficients, first) > -20
    np.testing.assert_array_equal(link.draw(key).coefficients, first)


def test_other_waveforms_see_the_same_paths():
    channel, key = CDL | {"speed": "150 km/h"}, SlotKey(1, 2)
    ofdm = make_link(channel=channel).draw(key)
    otfs = make_link(channel=channel, waveform=OFDM | {"kind": "otfs", "variant": "rcp"}).draw(key)
    assert error_db(otfs.taps([0, 300]), ofdm.taps([0, 300])) < -80


@pytest.mark.parametrize(
    ("channel", "subcarriers", "prefix", "warns"),
    [(UMA, 512, 32, False), (UMA, 512, 16, True), (CDL, 1024, 72, False), (CDL, 1024, 8, True)],
)
def test_a_short_prefix_warns_only_if_it_matters(channel, subcarriers, prefix, warns):
    waveform = OFDM | {"subcarriers": subcarriers, "cyclic_prefix": prefix}
    assert bool(make_link(channel=channel, waveform=waveform).warnings()) == warns


def test_the_warning_states_the_measured_interference():
    link = make_link(channel=TDL, waveform=OFDM | {"subcarriers": 256, "cyclic_prefix": 7})
    residuals = []
    for reception in (send(link, index).receptions[0] for index in range(100)):
        slot = reception.format
        expected = reception.channel.frequency_response()[..., 0, 0] * slot.grid(
            slot.symbols(reception.bits)
        )
        residuals.append(
            np.mean(abs(link.waveform.demodulate(reception.signal, 6) - expected) ** 2)
        )
    stated = float(link.warnings()[0].split("about ")[1].split()[0])
    assert 10 * np.log10(np.mean(residuals)) == pytest.approx(stated, abs=1.5)
