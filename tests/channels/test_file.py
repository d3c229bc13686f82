import pickle

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.io import savemat

from channels import Link, SettingError, SlotKey
from channels.support.seeding import complex_normal
from tests.channels.links import OFDM, error_db

SAMPLE = 1 / (64 * 15e3)
GAINS = complex_normal(np.random.default_rng(0), (5, 2, 1, 3))
DELAYS = np.array([0, 1, 3]) * SAMPLE


def file_link(folder, name="paths.npz", antennas=None, settings=None, **arrays):
    arrays = {"gains": GAINS, "delays": DELAYS} | arrays
    arrays = {key: value for key, value in arrays.items() if value is not None}
    savemat(folder / name, arrays) if name.endswith(".mat") else np.savez(folder / name, **arrays)
    channel = {"kind": "file", "path": name} | (settings or {})
    link = {"waveform": OFDM, "channel": channel, "antennas": antennas or {"rx": 2}}
    return Link.model_validate(link, context={"folder": folder})


def test_slot_n_is_realization_n_at_a_mean_gain_of_one(tmp_path):
    link = file_link(tmp_path, gains=GAINS * 1e-25, delays=DELAYS + 5e-4)
    taps = np.stack([link.draw(SlotKey(9, index)).coefficients[0] for index in range(5)])
    expected = GAINS / np.sqrt(np.mean(abs(GAINS) ** 2) * 3)
    np.testing.assert_allclose(taps[..., [6, 7, 9]], expected, atol=1e-5)
    with pytest.raises(IndexError):
        link.draw(SlotKey(9, 5))


@pytest.mark.parametrize("step", [40, 1])
def test_instants_are_interpolated(tmp_path, step):
    def gain(samples):
        return np.exp(2j * np.pi * samples / 900)

    gains = gain(np.arange(0, 600, step)).reshape(1, 1, 1, 1, -1)
    link = file_link(tmp_path, antennas={"rx": 1}, gains=gains, delays=[0], time_step=step * SAMPLE)
    samples = np.arange(link.waveform.samples)
    assert error_db(link.draw(SlotKey(1, 0)).taps(samples)[:, 0, 0, 6], gain(samples)) < -80


def test_each_user_may_have_its_own_delays(tmp_path):
    delays = np.array([[[0, 1], [0, 4]]]) * SAMPLE
    link = file_link(tmp_path, antennas={"users": 2}, gains=np.ones((1, 1, 2, 2)), delays=delays)
    taps = link.draw(SlotKey(1, 0)).coefficients[0, 0]
    assert [np.flatnonzero(abs(each) > 0.1).tolist() for each in taps] == [[6, 7], [6, 10]]


def test_the_identity_is_the_content_not_the_path(tmp_path):
    first = file_link(tmp_path).identity()
    assert file_link(tmp_path, "other.mat").identity() == first
    assert file_link(tmp_path, gains=GAINS[::-1]).identity() != first


def test_the_content_travels_with_the_settings(tmp_path):
    link = file_link(tmp_path)
    (tmp_path / "paths.npz").unlink()
    copy, key = pickle.loads(pickle.dumps(link)), SlotKey(1, 2)
    assert copy == link and hash(copy) == hash(link)
    np.testing.assert_array_equal(copy.draw(key).coefficients, link.draw(key).coefficients)


def test_history_is_never_measured(tmp_path):
    with pytest.raises(SettingError, match="history_slots: 1"):
        file_link(tmp_path).check_history()
    link = file_link(tmp_path, settings={"history_slots": 2})
    history = {link.draw(SlotKey(1, n, history=True)).coefficients.tobytes() for n in range(9)}
    measured = {link.draw(SlotKey(1, n)).coefficients.tobytes() for n in range(3)}
    assert (link.channel.available_slots, len(history), len(history | measured)) == (3, 2, 5)


def test_repeated_realizations_are_reported(tmp_path):
    assert (
        "2 of the channel file's slots"
        in file_link(tmp_path, gains=GAINS[[0, 1, 0, 0]]).warnings()[0]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"antennas": {"rx": 4}}, r"shape \[5, 4, 1, 3\], or the link rx 2 and tx 1"),
        ({"gains": GAINS[0]}, "must have the axes"),
        ({"gains": None}, r"'gains' with 'delays'. It has: delays \[3\]"),
        ({"gains": GAINS * np.nan}, "NaN or infinite"),
        ({"gains": np.array([{}])}, "plain arrays"),
        ({"delays": np.zeros((4, 3))}, r"\[slots, paths\] = \[5, 3\]"),
        ({"delays": np.zeros((5, 2, 3))}, "for 2 users"),
        ({"delays": [0, 100, 300]}, "in seconds"),
        ({"delays": -DELAYS}, "negative"),
        ({"gains": GAINS[..., None].repeat(2, -1)}, "'time_step'"),
        ({"gains": GAINS[..., None].repeat(2, -1), "time_step": 1e-4}, "It needs 7"),
        ({"settings": {"history_slots": 5}}, "at most 4"),
        ({"settings": {"path": "missing.npz"}}, "no file"),
    ],
)
def test_a_wrong_file_is_refused_with_what_would_work(tmp_path, arguments, message):
    with pytest.raises(ValidationError, match=message):
        file_link(tmp_path, **arguments)
