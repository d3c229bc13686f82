"""A seeded sample of the audit, and the links on which release 0.2.0 failed."""

import numpy as np
import pytest

from campaign.planning.plan import plan
from channels import Link, Pilots, SettingError, SlotKey, transmit
from receivers import RECEIVERS, simulate
from receivers.compensation.offset import frequency_offset
from receivers.harness.trial import observe
from tests.audit.judge import SNRS, broken, margins, measure
from tests.audit.links import random_link
from tests.audit.others import otfs_margins, random_otfs_link, receiver_margins
from tests.campaign.small import manifest, run

TDLC = {"kind": "tdl", "profile": "TDLC300", "doppler": "100 Hz"}
CDL = {"kind": "cdl", "profile": "C", "delay_spread": "10 ns", "carrier": "4 GHz"}
OTFS = {
    "waveform": {"kind": "otfs", "subcarriers": 128, "cyclic_prefix": 24},
    "pilots": {"kind": "block", "size": 32},
    "modulation": "16qam",
    "channel": CDL | {"speed": "150 km/h", "normalize": "slot"},
}


def nr(blocks, spacing, positions=1, **settings):
    waveform = {"kind": "nr", "resource_blocks": blocks, "subcarrier_spacing": f"{spacing} kHz"}
    pilots = {"kind": "dmrs", "additional_position": positions}
    return {"waveform": waveform, "pilots": pilots} | settings


def total(settings, receiver, snr_db, slots, name):
    link, built = Link(**settings), RECEIVERS.build({"kind": "lmmse"} | receiver)
    return sum(simulate(built, link, SlotKey(1, n), snr_db).counts[name] for n in range(slots))


@pytest.mark.parametrize("seed", range(200, 216))
def test_no_random_link_embarrasses_an_estimator(seed):
    """All promises hold up to 20 dB. Beyond it, the genie's lead and the variance are reported."""
    found = measure(random_link(seed, most_blocks=32), slots=10)
    assert not broken(margins({key: each[SNRS <= 20] for key, each in found.items()}))
    assert not {promise for _, promise in broken(margins(found))} & {
        "rise of the NMSE",
        "behind ls",
    }


@pytest.mark.parametrize("seed", range(200, 204))
def test_nor_does_otfs_an_offset_or_a_code(seed):
    found = receiver_margins(link := random_link(seed, most_blocks=8), seed)
    if np.count_nonzero(Link(**link).pilot_mask.any(axis=1)) == 1:
        del found["interpolated", "cost of an offset"]  # Only the prefixes can show it.
    found |= otfs_margins(random_otfs_link(seed))
    assert not broken({key: float(each[SNRS <= 20].max()) for key, each in found.items()})


@pytest.mark.parametrize("seed", [5007, 5008, 5015, 5020, 5024])
def test_taps_on_otfs_stays_near_the_genie_at_any_snr(seed):
    found = otfs_margins(random_otfs_link(seed))
    assert not broken({key: float(each.max()) for key, each in found.items()})


@pytest.mark.parametrize("csi", ["interpolated", "taps", "taps-dd"])
@pytest.mark.parametrize(("blocks", "spacing"), [(8, 30), (4, 15)])
def test_small_allocations_have_no_floor(blocks, spacing, csi):
    code = {"kind": "nr", "mcs": 27, "table": 2, "decoder": "min-sum"}
    link = nr(blocks, spacing, code=code, antennas={"tx": 2, "rx": 4}, channel=TDLC)
    assert total(link, {"csi": csi}, 50, 24, "block_errors") == 0


@pytest.mark.parametrize(
    ("link", "hertz", "snr_db"),
    [
        (nr(11, 30), 3000, 0),
        (nr(25, 15, 2), -1740, -2.5),
        (nr(2, 15), 6000, 15),
    ],
    ids=["satellite", "train", "narrow"],
)
def test_the_offset_is_found_at_a_low_snr(link, hertz, snr_db):
    offset = {"lo": {"kind": "cfo", "offset": f"{hertz} Hz"}}
    link, receiver, found = Link(**link, channel="awgn", impairments=offset), {"kind": "zf"}, []
    for key in (SlotKey(1, n) for n in range(30)):
        (truth,) = transmit(link, link.draw(key), key, "orthogonal").receptions
        found.append(frequency_offset(observe(RECEIVERS.build(receiver), truth, key, snr_db)))
    errors = np.abs(np.array(found) * link.waveform.sample_rate / (2 * np.pi) - hertz)
    assert np.quantile(errors, 0.9) < 0.01 * link.waveform.subcarrier_spacing


@pytest.mark.parametrize("kind", ["otfs", "afdm", "dft-s-ofdm"])
def test_whitening_in_time_removes_an_interferer(kind):
    link = OTFS | {"waveform": OTFS["waveform"] | {"kind": kind}, "antennas": {"rx": 2}}
    link |= {"impairments": {"other": {"kind": "interferer", "sir_db": 8}}}
    if kind == "dft-s-ofdm":
        link |= {"pilots": {"kind": "block", "size": 2}, "channel": CDL | {"speed": "10 km/h"}}
    plain, white = (
        total(link, {"csi": "taps-dd", "whiten": each}, 25, 4, "bit_errors")
        for each in (False, True)
    )
    assert white < plain / 4


def test_taps_in_time_is_not_told_the_length_and_learns_it():
    link, key = Link(**OTFS), SlotKey(1, 1)
    receiver = RECEIVERS.build({"kind": "lmmse", "csi": "taps"}).for_link(link)
    (truth,) = transmit(link, link.draw(key), key, "random").receptions
    slot = observe(receiver, truth, key, 30)
    object.__setattr__(slot.format, "taps", 0)
    assert abs(receiver.csi.estimate(slot).lags[-1] + 1 - link.taps) <= 1


def test_the_result_warns_of_a_baseline_that_fails(tmp_path):
    link = nr(4, 15, channel=TDLC | {"doppler": "300 Hz"}, modulation="64qam")
    receivers = {"held": {"kind": "lmmse", "csi": "pilots"}, "sound": {"kind": "lmmse"}}
    result = run(manifest(12, link=link, receivers=receivers, sweep={"snr_db": [5, 40]}), tmp_path)
    text = " ".join(repr(result).split())
    assert "Gains over held" in text and "over 10 times what" in text
    assert result.cube.error_over_stated.sel(receiver="sound").max() < 5


@pytest.mark.parametrize(
    ("link", "receiver", "better"),
    [
        (nr(4, 15, channel=TDLC, code={"kind": "nr", "mcs": 5}), "sphere", "soft: true"),
        (OTFS, "lmmse", "csi: taps-dd"),
        (OTFS | {"code": {"kind": "ldpc", "rate": 0.5}}, "lmmse", "interleaver: nr"),
        (
            OTFS | {"impairments": {"lo": {"kind": "cfo", "offset": "7 kHz"}}},
            {"kind": "lmmse", "csi": "taps"},
            "wider subcarrier spacing",
        ),
    ],
)
def test_planning_names_the_better_setting(link, receiver, better):
    receiver = {"kind": receiver} if isinstance(receiver, str) else receiver
    assert any(
        better in each for each in plan(manifest(link=link, receivers={"R": receiver})).warnings
    )


@pytest.mark.parametrize(("blocks", "snr_db", "warned"), [(2, 40, 1), (2, 30, 0), (4, 40, 0)])
def test_planning_names_the_estimator_for_the_smallest_allocations(blocks, snr_db, warned):
    link, receivers = nr(blocks, 15, channel=TDLC), {"R": {"kind": "lmmse"}}
    planned = plan(manifest(link=link, receivers=receivers, sweep={"snr_db": [0, snr_db]}))
    assert sum("csi: empirical" in each for each in planned.warnings) == warned


def test_a_stream_without_pilots_is_refused():
    class EveryThird(Pilots):
        def mask(self, waveform, streams):
            return np.indices(waveform.shape).sum(axis=0) % 3 == 0

    link = nr(1, 15, channel="rayleigh", antennas={"tx": 3, "rx": 3}) | {"pilots": EveryThird()}
    with pytest.raises(SettingError, match="stream 1 of 3 has no pilot"):
        total(link, {}, 10, 1, "bits")


def test_moving_taps_is_not_misled_by_the_aliases_of_staggered_pilots():
    waveform = {"kind": "ofdm", "subcarriers": 256, "cyclic_prefix": 24}
    channel = OTFS["channel"] | {"delay_spread": "300 ns", "travel": "horizontal"}
    link = Link(
        waveform=waveform, pilots={"kind": "stairwise", "overhead": 3 / 32}, channel=channel
    )
    receiver = RECEIVERS.build({"kind": "lmmse", "csi": "moving-taps"})
    for index in range(24):
        counts = simulate(receiver, link, SlotKey(1, index), 11.5).counts
        assert counts["channel_error"] < 0.03 * counts["channel_power"]


@pytest.mark.parametrize(
    "link",
    [
        nr(4, 15) | {"pilots": {"kind": "dmrs", "type": 2, "additional_position": 3}},
        {"waveform": {"kind": "ofdm", "subcarriers": 256, "cyclic_prefix": 26}},
        {"waveform": {"kind": "ofdm", "subcarriers": 48, "cyclic_prefix": 14}},
    ],
)
def test_moving_taps_bears_data_beside_its_pilots_and_few_pilots(link):
    link = {
        "pilots": "scattered",
        "channel": TDLC | {"profile": "TDLB100", "doppler": "650 Hz"},
    } | link
    moving, still = (
        total(link, {"csi": csi}, 25, 4, "channel_error") for csi in ("moving-taps", "taps")
    )
    assert moving < 1.3 * still < 0.1


def test_an_interferer_is_not_taken_for_motion():
    """Four pilots at an SIR of 0 dB leave least squares an NMSE of 0.5, on 512 subcarriers. Fitting
    at most 64 taps divides that by 8."""
    link = Link(
        waveform={"kind": "ofdm", "subcarriers": 512, "symbols": 20, "cyclic_prefix": 32},
        pilots={"kind": "block", "size": 4},
        modulation="16qam",
        antennas={"tx": {"polarization": "dual"}, "rx": {"columns": 2, "polarization": "dual"}},
        channel={"kind": "uma", "carrier": "2.5 GHz", "speed": "30 km/h", "normalize": "slot"},
        impairments={"neighbour": {"kind": "interferer", "sir_db": 0}},
    )
    receiver = RECEIVERS.build({"kind": "lmmse", "csi": "taps-dd", "whiten": True})
    for index in (4, 15):
        counts = simulate(receiver, link, SlotKey(17, index), 20).counts
        assert counts["channel_error"] < 0.5 / 8 * counts["channel_power"]


@pytest.mark.parametrize("seed", [1050, 1066, 1134], ids=["cdl-d", "tdl-e", "moving"])
def test_few_pilots_bear_a_line_of_sight_and_show_the_motion(seed):
    assert not broken(margins(measure(random_link(seed))))
