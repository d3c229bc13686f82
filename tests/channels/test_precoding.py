import numpy as np
import pytest
import torch
from scipy.linalg import null_space
from sionna.sys import EESM

from channels import SlotKey
from channels.precoding.adaptation import Adaptation
from channels.precoding.eesm import choose_constellation, effective_sinr, mcs_table
from tests.channels.links import DUAL, OFDM, TDL, UMA, error_db, make_link, rates, send, trials


def downlink(precoding, rx=3, **settings):
    antennas = {"tx": {"rows": 4, "columns": 4}, "rx": rx, "users": 2}
    settings = {"channel": TDL} | settings
    return make_link(direction="downlink", antennas=antennas, precoding=precoding, **settings)


def interference_db(reception):
    slot = reception.format
    sent = slot.grid(slot.symbols(reception.bits))
    own = np.einsum("skrt,tsk->rsk", reception.channel.frequency_response(), sent)
    return error_db(slot.waveform.demodulate(reception.signal, slot.timing_offset), own)


@pytest.mark.parametrize("channel", [TDL, UMA | {"speed": "0 km/h"}], ids=["tdl", "uma"])
def test_block_diagonalization_with_true_csi_leaves_no_interference(channel):
    link = downlink({"kind": "bd", "csi": "perfect"}, streams=2, channel=channel)
    assert [interference_db(each) < -90 for each in send(link).receptions] == [True, True]


def test_block_diagonalization_takes_the_strongest_modes_of_the_null_space():
    link = downlink({"kind": "bd", "csi": "perfect"}, streams=2)
    channel = link.draw(SlotKey(1, 0)).frequency_response(link.waveform)[0, 9].astype(complex)
    expected = np.linalg.svdvals(channel[:3] @ null_space(channel[3:]))[:2] / 4**0.5
    effective = send(link).receptions[0].channel.frequency_response()[0, 9]
    np.testing.assert_allclose(np.linalg.svdvals(effective), expected, rtol=1e-4)


def test_the_precoded_channel_keeps_a_short_impulse_response():
    link = downlink("bd", streams=2, waveform=OFDM | {"subcarriers": 256, "cyclic_prefix": 32})
    spectrum = send(link).receptions[0].channel.frequency_response()[0]
    profile = (abs(np.fft.ifft(spectrum, axis=0)) ** 2).sum(axis=(1, 2))
    assert profile[32:-32].sum() < 0.01 * profile.sum()


def test_interference_from_estimated_csi_falls_with_the_snr():
    link = downlink("bd", streams=2)
    low, high = (interference_db(send(link, snr_db=snr).receptions[0]) for snr in (10, 30))
    assert high == pytest.approx(low - 20, abs=4)


@pytest.mark.parametrize("rx", [1, 3, {"rows": 2, "columns": 2}])
def test_mrt_matches_the_channel_at_unit_power_with_orthogonal_pilots(rx):
    link = downlink({"kind": "mrt", "csi": "perfect"}, rx, pilots={"kind": "block", "size": 2})
    receptions = send(link).receptions
    precoder = np.concatenate([each.channel.precoder for each in receptions], axis=-1)
    matched = link.draw(SlotKey(1, 0)).frequency_response(link.waveform)[0].conj().swapaxes(1, 2)
    matched /= np.linalg.norm(matched, axis=(0, 1)) / len(matched) ** 0.5
    assert error_db(precoder, matched) < -100
    senders = sum((each.format.pilots != 0).sum(axis=0) for each in receptions)
    np.testing.assert_array_equal(senders, link.pilot_mask)


def test_users_of_a_downlink_have_their_own_bits_and_noise():
    link = downlink("bd", streams=2)
    first, second = send(link).receptions
    assert np.mean(first.bits != second.bits) == pytest.approx(0.5, abs=0.05)
    assert abs(np.vdot(first.noise, second.noise)) < 0.1 * first.noise.size
    assert trials(link, 30, 1)[0].counts["bits"] == 2 * first.bits.size
    assert rates(trials(link, 30, 2)).max() == 0


@pytest.mark.parametrize(("noise_variance", "rank"), [(10, 1), (0.1, 2), (1e-5, 3)])
def test_the_rank_maximizes_equation_a_1(noise_variance, rank):
    channel = np.broadcast_to(np.diag([0.1, 2, 1]).astype(np.complex64), (100, 3, 3))
    precoder = Adaptation(rank=True).precoder(channel, noise_variance, max_rank=3)
    np.testing.assert_allclose(abs(precoder[90]), np.eye(3)[:, [1, 2, 0][:rank]], atol=1e-6)


def test_the_effective_sinr_is_sionnas():
    sinr = np.random.default_rng(0).exponential(20, 48).astype(np.float32)
    schemes, beta, _ = mcs_table()
    grid = torch.tensor(sinr).reshape(1, -1, 1, 1).expand(1, -1, len(schemes), 1)
    theirs = EESM()(grid, mcs_index=torch.tensor(schemes, dtype=torch.int32))
    np.testing.assert_allclose(effective_sinr(sinr, beta), theirs, rtol=1e-4)


@pytest.mark.parametrize(("sinr_db", "bits"), [(-20, 2), (2, 2), (7, 4), (13, 6), (60, 6)])
def test_the_constellation_grows_with_the_sinr(sinr_db, bits):
    assert choose_constellation(np.full(8, 10 ** (sinr_db / 10))).bits_per_symbol == bits


def test_adaptation_follows_the_snr_and_records_the_same_keys_in_every_slot():
    link = make_link(
        channel=UMA,
        antennas={"tx": DUAL, "rx": DUAL},
        adaptation={"rank": True, "modulation": True, "subband": 8},
    )
    low, high = ([each.measures for each in trials(link, snr, 8)] for snr in (0, 25))
    assert len({tuple(each) for each in low + high}) == 1
    for name in ("rank", "modulation_bits", "goodput"):
        assert np.mean([each[name] for each in low]) < np.mean([each[name] for each in high])
    for each in low:
        assert each["condition_after"] < each["condition_before"]
        assert each[f"rank_{each['rank']:.0f}"] == sum(each[f"rank_{n}"] for n in range(1, 5)) == 1


def test_streams_of_different_constellations_are_coded_and_counted():
    link = make_link(
        antennas={"tx": 4, "rx": 4},
        adaptation={"rank": True, "modulation": True},
        code={"kind": "ldpc", "rate": 0.3125, "length": 512},
    )
    widths = [
        each.bits_per_symbol for each in send(link, snr_db=7).receptions[0].format.constellations
    ]
    counts = trials(link, 7, 1)[0].counts
    assert len(set(widths)) > 1
    assert counts["bits"] == 384 * sum(widths)
    assert (counts["blocks"], counts["block_errors"]) == (counts["bits"] // 512, 0)
