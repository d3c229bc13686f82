"""Campaigns on a user's channel file, against closed forms."""

import numpy as np
import pytest
from scipy.special import erfc

from campaign.planning.plan import plan
from channels import Link, SlotKey
from channels.fading.files.row_order import row_features, shows_order
from receivers import SlotDataset
from tests.campaign.small import ZF, manifest, own, rayleigh_qpsk_ber, run


def fading(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def on_file(folder, gains, delays=(0.0,), prefix=12, antennas=None, stop=None, snr=0, **channel):
    np.savez(folder / "h.npz", gains=gains, delays=delays)
    link = {
        "waveform": {"kind": "ofdm", "subcarriers": 64, "symbols": 4, "cyclic_prefix": prefix},
        "antennas": antennas or {},
        "channel": {"kind": "file", "path": str(folder / "h.npz"), **channel},
    }
    whole = {"min_slots": len(gains), "max_slots": len(gains)}
    return manifest(link=link, sweep={"snr_db": [snr]}, stop=whole if stop is None else stop)


RISING = np.geomspace(0.05, 3, 600).reshape(-1, 1, 1, 1)


def test_a_point_that_ends_early_samples_the_whole_of_an_ordered_file(tmp_path):
    source = on_file(tmp_path, RISING, stop={"precision": 0.15}, history_slots=50)
    truth = erfc(RISING[:550] / (2 * np.mean(RISING**2)) ** 0.5).mean() / 2
    result = run(source, tmp_path)
    assert result.cube.ber_low < truth < result.cube.ber_high and result.cube.slots < 300
    assert "read shuffled" in " ".join(plan(source).warnings)
    link = plan(source).spec(0).link
    past = {link.channel.row(link.scene, SlotKey(1, n, history=True)) for n in range(50)}
    assert past == set(range(550, 600)) and past.isdisjoint(result.per_slot.file_row.values)


def test_the_order_stays_where_it_does_no_harm_or_is_asked_for(tmp_path):
    def rows(gains, **options):
        return run(on_file(tmp_path, gains, **options), tmp_path).per_slot.file_row.values.tolist()

    early = {"min_slots": 5, "max_slots": 5}
    assert rows(RISING[::10]) == list(range(60))
    assert (
        rows(fading(600, 1, 1, 1), stop=early)
        == rows(RISING, stop=early, order="file")
        == [*range(5)]
    )
    assert "first rows" in " ".join(
        plan(on_file(tmp_path, RISING, stop=early, order="file")).warnings
    )


def test_random_files_seldom_seem_ordered_and_a_turning_beam_does():
    def ordered(gains):
        return shows_order(row_features(gains[..., None], np.zeros((200, 1, 1))))

    assert sum(ordered(fading(200, 2, 2, 1, seed=seed)) for seed in range(200)) <= 4
    assert ordered(np.exp(1j * np.outer(np.linspace(0, 3, 200), [0, 1]))[..., None, None])


def test_empty_rows_are_counted_with_a_warning_or_left_out(tmp_path):
    gains = fading(40, 1, 1, 1) * (np.arange(40) % 4 > 0).reshape(-1, 1, 1, 1)
    source = on_file(tmp_path, gains, snr=80)
    (warning,) = plan(source).warnings
    assert "10 of the 40 rows" in warning
    assert run(source, tmp_path).cube.ber.item() == pytest.approx(1 / 8, abs=0.01)
    cube = run(on_file(tmp_path, gains, snr=80, empty="skip", normalize="slot"), tmp_path).cube
    assert (cube.slots.item(), cube.ber.item()) == (30, 0)


def test_the_delay_of_padding_means_nothing_with_two_users(tmp_path):
    gains, delays = fading(8, 4, 2, 2), np.tile([[1e-6, 1.5e-6], [40e-6, 0]], (8, 1, 1))
    gains[:, :, 1, 1] = 0
    source = on_file(tmp_path, gains, delays, 14, {"tx": 1, "users": 2, "rx": 4}, snr=60)
    assert run(source, tmp_path).cube.ber.item() == 0 and not plan(source).warnings


def test_the_prefix_warning_reads_all_users_and_rows_and_names_a_prefix_that_does(tmp_path):
    delays = np.zeros((100, 2, 2))
    delays[70:, 1, 1] = 20.5 / 960e3

    def warnings(prefix):
        antennas = {"tx": 1, "users": 2, "rx": 2}
        return plan(on_file(tmp_path, fading(100, 2, 2, 2), delays, prefix, antennas)).warnings

    enough = int(warnings(12)[0].split("A prefix of ")[1].split()[0])
    assert warnings(enough - 1) and not warnings(enough)


def test_whole_sample_taps_that_fill_the_prefix_leave_no_floor(tmp_path):
    source = on_file(tmp_path, fading(400, 1, 1, 16), np.arange(16) / 960e3, 16, snr=33)
    cube = run(source, tmp_path).cube
    assert cube.ber_low < rayleigh_qpsk_ber(33, 1) < cube.ber_high and not plan(source).warnings


def test_importance_sampling_does_not_starve_on_a_short_file(tmp_path):
    source = on_file(
        tmp_path, fading(1500, 1, 1, 1), stop={"min_slots": 300, "max_slots": 300}, snr=30
    )
    assert run(source | {"sampling": "importance"}, tmp_path).cube.slots.item() == 300


def test_many_links_share_one_reading_of_the_file(tmp_path):
    source = on_file(tmp_path, fading(20, 1, 1, 3), [0, 1e-7, 7e-7])
    source["sweep"]["link.waveform.subcarriers"] = list(range(64, 76))
    links = [each.link for each in plan(source | {"receivers": {"ZF": ZF}}).groups]
    assert len(links) == 12 and len({id(link.channel.content) for link in links}) == 1
    link = Link.model_validate(source["link"])
    assert np.mean([link.draw(SlotKey(0, n)).gains for n in range(20)]) == pytest.approx(1, 1e-5)


def on_responses(folder, values, slots, snrs=(5,), **channel):
    np.save(folder / "H.npy", values)
    keys = {"kind": "file", "path": str(folder / "H.npy"), "axes": ["rows", "subcarriers"]}
    grid = {"kind": "ofdm", "subcarriers": 64, "symbols": 4, "cyclic_prefix": 12}
    link = {"waveform": grid, "channel": keys | channel}
    return manifest(slots, link=link, sweep={"snr_db": list(snrs)})


def qpsk_ber(values, snr_db):
    return (
        erfc(abs(values) * (10 ** (snr_db / 10) / 2 / np.mean(abs(values) ** 2)) ** 0.5).mean() / 2
    )


FEW = np.fft.fft(fading(3, 4), 64)


def agrees(result, truth):
    low, high = result.cube.ber_low.item(), result.cube.ber_high.item()
    return abs(result.cube.ber.item() - truth) < 0.8 * (high - low) < 0.3 * truth


@pytest.mark.parametrize("sampling", ["plain", "importance"])
@pytest.mark.parametrize("rows", [1, 3])
def test_a_repeated_file_gives_the_ber_of_its_own_responses(tmp_path, rows, sampling):
    source = on_responses(tmp_path, FEW[:rows], 200, repeat=True) | {"sampling": sampling}
    result = run(source, tmp_path)
    assert result.cube.slots == 200 and agrees(result, qpsk_ber(FEW[:rows], 5))
    assert set(result.per_slot.file_row.values) == set(range(rows))
    assert not any("file" in each for each in plan(source).warnings)


def test_find_searches_a_repeated_file(tmp_path):
    source = on_responses(tmp_path, FEW[:1], 200, repeat=True)
    level = float(qpsk_ber(FEW[:1], 8))
    source |= {"sweep": {"snr_db": {"find": {"ber": level}}}, "stop": {"max_slots": 200}}
    found = run(source, tmp_path).snr_at(ber=level)
    assert found.snr_db.item() == pytest.approx(8, abs=0.3)


def test_each_pass_through_a_repeated_file_has_every_row_and_its_order_is_hashed(tmp_path):
    rising = RISING[::20, 0, 0] * np.ones(64)
    sources = [on_responses(tmp_path, rising, 10, repeat=True, order=o) for o in (None, "file")]
    mixed, plain = (plan(source).spec(0).link for source in sources)
    rows = [mixed.channel.row(mixed.scene, SlotKey(1, n)) for n in range(60)]
    assert sorted(rows[:30]) == sorted(rows[30:]) == [*range(30)] and rows[:30] != rows[30:]
    assert plain.channel.row(plain.scene, SlotKey(1, 34)) == 4
    assert mixed.identity() != plain.identity()
    assert "first rows" in " ".join(plan(sources[1]).warnings)


def test_a_repeated_file_trains_on_its_own_rows_with_a_warning(tmp_path):
    source = on_responses(tmp_path, FEW[:1], 5, repeat=True)
    first, second = (SlotDataset(source["link"], 10, channel=True)[n] for n in (0, 1))
    assert (first["channel"] == second["channel"]).all() and (first["bits"] != second["bits"]).any()
    source["receivers"] = {"mine": own(tmp_path, "Learner")}
    assert "the very rows" in " ".join(plan(source).warnings)
