"""Files that `array` and `axes` describe: frequency responses, taps, and files read in pieces."""

import pickle
import re
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.io import savemat

from channels import Link, SettingError, SlotKey
from channels.fading.files import arrays, named, pieces
from channels.support.seeding import complex_normal
from receivers import RECEIVERS, simulate
from receivers.domains import require_domain
from tests.channels.links import error_db
from tests.channels.test_layouts import save_v73, without_last_ones

GRID = {"kind": "ofdm", "subcarriers": 48, "symbols": 6, "cyclic_prefix": 12}
SAMPLE = 1 / (48 * 15e3)
AXES = ["rows", "symbols", "subcarriers", "rx", "tx"]


def responses(rows=5, symbols=1, rx=2, tx=1, lags=(0, 1.3, 3.6), subcarriers=48, seed=0):
    """H in the order of `AXES`, of paths at `lags` samples that turn slowly."""
    gains = complex_normal(np.random.default_rng(seed), (rows, rx, tx, len(lags)))
    turns = np.exp(0.01j * np.outer(range(symbols), range(len(lags))))
    phasors = np.exp(-2j * np.pi * np.outer(np.arange(subcarriers) - subcarriers // 2, lags) / 48)
    return np.einsum("nrtp,mp,kp->nmkrt", gains, turns, phasors)


def save(path, form, **values):
    path = path.with_suffix("." + form.split("-")[0])
    if form == "npy":
        np.save(path, values["H"])
    elif form == "npy-fortran":
        np.save(path, np.asfortranarray(values["H"]))
    elif form.startswith("npz"):
        (np.savez if form == "npz" else np.savez_compressed)(path, **values)
    elif form == "h5":
        with h5py.File(path, "w") as file:
            for name, each in values.items():
                file.create_dataset(name, data=each, chunks=(min(len(each), 2), *each.shape[1:]))
    else:
        trimmed = {name: without_last_ones(each) for name, each in values.items()}
        (savemat if form == "mat" else save_v73)(path, trimmed)
    return path


def link_on(folder, values, form="npz", link=None, more=None, **keys):
    path = save(Path(folder, "H"), form, H=values, **more or {})
    channel = {"kind": "file", "path": str(path), "axes": AXES} | keys
    return Link(**{"waveform": GRID, "channel": channel, "antennas": {"rx": 2}} | (link or {}))


def drawn(link, **key):
    rows = (link.draw(SlotKey(1, row, **key)) for row in range(link.available_slots))
    return np.array([each.frequency_response(link.waveform) for each in rows])


def unit(values):
    return values / np.mean(abs(values) ** 2) ** 0.5


def warned(link):
    return " ".join(link.channel.warnings_on(link.scene))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    sizes=st.tuples(st.integers(1, 3), st.sampled_from([1, 6]), *[st.integers(1, 3)] * 2),
    order=st.permutations(range(5)),
    form=st.sampled_from(["npy", "npy-fortran", "npz", "h5", "mat", "mat-7.3"]),
    squeezed=st.booleans(),
)
def test_any_order_of_axes_in_any_format_gives_h_itself(sizes, order, form, squeezed):
    values = responses(*sizes)
    axes = [AXES[at] for at in order if values.shape[at] > 1 or not squeezed]
    stored = values.transpose(order).squeeze() if squeezed else values.transpose(order)
    with tempfile.TemporaryDirectory() as folder:
        antennas = {"antennas": {"rx": sizes[2], "tx": sizes[3]}}
        link = link_on(folder, stored, form, antennas, axes=axes)
    assert link.simulate == "frequency"
    assert error_db(drawn(link), unit(values) * np.ones((6, 1, 1, 1))) < -100


def test_taps_and_paths_give_the_response_of_their_delays(tmp_path):
    gains, expected = complex_normal(np.random.default_rng(0), (5, 2, 3)), responses(lags=(0, 2, 4))
    spread = np.zeros((5, 2, 5), complex)
    spread[..., ::2] = gains
    delays = {"delays": np.array([0, 2, 4]) * SAMPLE}
    for link in (
        link_on(tmp_path, spread.T, axes=["taps", "rx", "rows"]),
        link_on(tmp_path, gains, axes=["rows", "rx", "taps"], sample_rate="360 kHz"),
        link_on(tmp_path, gains.T, "mat", more=delays, axes=["paths", "rx", "rows"]),
    ):
        assert link.simulate == "time"
        assert error_db(unit(drawn(link)[:, :1]), unit(expected)) < -80


def test_subcarriers_may_come_in_another_order_or_be_more(tmp_path):
    values = responses()
    first = link_on(tmp_path, values)
    for order, stored in (("fft", np.fft.ifftshift(values, 2)), ("falling", values[:, :, ::-1])):
        assert link_on(tmp_path, stored, subcarrier_order=order).identity() == first.identity()
    part = link_on(tmp_path, responses(subcarriers=64), first_subcarrier=8)
    assert error_db(drawn(part), drawn(first)) < -100


@pytest.mark.parametrize("estimator", ["ls", "interpolated", "taps"])
def test_shipped_estimators_have_no_floor(tmp_path, estimator):
    grid = {"kind": "nr", "resource_blocks": 4}
    parts = {"waveform": grid, "pilots": "dmrs", "modulation": "16qam"}
    link = link_on(tmp_path, responses(3, lags=(0, 0.4, 1.3)), link=parts)
    receiver = RECEIVERS.build({"kind": "lmmse", "csi": estimator})
    assert not any(simulate(receiver, link, SlotKey(1, n), 50).counts["bit_errors"] for n in (0, 1))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    rows=st.sampled_from([1, 3, 40]),
    lags=st.lists(st.floats(0.5, 8), max_size=5),
    seed=st.integers(0, 99),
)
def test_a_right_file_gives_no_warning(rows, lags, seed):
    with tempfile.TemporaryDirectory() as folder:
        assert not warned(link_on(folder, responses(rows, 6, lags=[0, *lags], seed=seed)))


H = responses(48)


@pytest.mark.parametrize(
    ("stored", "keys", "sign"),
    [
        (H.swapaxes(0, 2), {}, "not smooth over its subcarriers"),
        (responses(6, 6).swapaxes(0, 1), {}, "not smooth in time"),
        (np.fft.ifft(H, axis=2), {}, "whether these are taps"),
        (np.fft.ifftshift(H, 2), {}, "'fft' if the file starts"),
        (H, {"subcarrier_order": "fft"}, "Check 'subcarrier_order'"),
        (H[:, :, ::-1], {}, "'falling'"),
        (abs(H), {}, "only real values"),
        (H * (np.arange(48) > 3)[:, None, None], {}, "4 subcarriers that are 0"),
        (responses(lags=(21, 22)), {}, "outside the cyclic prefix"),
        (H[..., 0], {"axes": ["rows", "taps", "rx"]}, "as subcarriers are"),
        (np.fft.ifft(np.fft.ifftshift(H, 2), axis=2), {"axes": ["rows", "taps", "rx"]}, "IFFT"),
    ],
)
def test_a_wrong_order_is_named(tmp_path, stored, keys, sign):
    assert sign in warned(link_on(tmp_path, stored, **keys))


@pytest.mark.parametrize(
    ("shape", "form", "antennas", "axes"),
    [
        ((100, 2, 1, 48), "npy", {"rx": 2}, "rows, rx, subcarriers"),
        ((48, 2, 2, 48), "npz", {"rx": 2, "tx": 2}, "rows, rx, tx, subcarriers"),
        ((48, 6, 4, 2, 30), "mat", {"rx": 4, "tx": 2}, "subcarriers, symbols, rx, tx, rows"),
        ((300, 6, 4, 4), "mat", {}, "subcarriers, symbols, rx, tx"),
        ((2, 1, 72, 400), "mat-7.3", {"rx": 2}, "rx, subcarriers, rows"),
        ((500, 2, 9), "h5", {"rx": 2}, "rows, rx, taps"),
        ((8, 1), "mat", {}, "taps"),
    ],
)
def test_an_unknown_file_is_listed_with_a_proposal(tmp_path, shape, form, antennas, axes):
    others = {f"note_{number}": np.ones(2) for number in range(30)}
    with pytest.raises(ValidationError, match=re.escape(f"'array: H, axes: [{axes}]'")) as caught:
        link_on(tmp_path, np.ones(shape), form, {"antennas": antennas}, others, axes=None)
    assert f"H {[*shape]}" in str(caught.value) and len(caught.value.errors()[0]["msg"]) < 600


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"link": {"waveform": GRID | {"kind": "otfs"}}}, "the waveform 'otfs' needs time samples"),
        (
            {"link": {"impairments": {"x": {"kind": "cfo", "offset": "9 Hz"}}}},
            "'x' needs time samples",
        ),
        ({"link": {"simulate": "time"}}, "'simulate: time' needs"),
        ({"link": {"waveform": GRID | {"subcarriers": 64}}}, "48 subcarriers, and the link needs"),
        ({"link": {"waveform": GRID | {"subcarriers": 24}}}, "first_subcarrier: 12"),
        ({"link": {"sequence": {"slots": 2}}}, "6 symbols, and the link needs 12"),
        ({"more": {"G": np.ones(9)}}, "say which one"),
        ({"array": "G"}, r"no 'G'.*H \[5, 6, 48, 2, 1\]"),
        ({"axes": ["rows", "subcarriers"]}, "names 2 axes"),
        ({"axes": ["rows", "rows"]}, "each axis once"),
        ({"time_step": "1 ms"}, "one instant for each symbol"),
        ({"sample_rate": "1 MHz"}, "'taps'"),
    ],
)
def test_what_a_response_cannot_serve_is_refused(tmp_path, keys, message):
    with pytest.raises(ValidationError, match=message):
        link_on(tmp_path, responses(5, 6), **keys)


def test_a_receiver_in_time_is_told_what_a_response_lacks(tmp_path):
    with pytest.raises(SettingError, match="a stored frequency response cannot give"):
        require_domain(RECEIVERS.build("rc"), link_on(tmp_path, responses(5, 6)))


def test_symbols_go_on_through_a_sequence_and_through_harq(tmp_path):
    values = unit(responses(2, 70))
    link = link_on(tmp_path, values, link={"sequence": {"slots": 3}})
    assert error_db(drawn(link, position=2), values[:, 12:18]) < -100
    harq = {"transmissions": 2, "round_trip": "4 ms"}
    parts = {"waveform": {"kind": "nr", "resource_blocks": 4, "subcarrier_spacing": "15 kHz"}}
    parts |= {"pilots": "dmrs", "code": {"kind": "nr", "mcs": 2}, "harq": harq}
    link = link_on(tmp_path, values, link=parts)
    assert error_db(drawn(link, retransmission=1), values[:, 56:]) < -100


@pytest.fixture
def small_memory(monkeypatch):
    """Arrays count as large from 40 kB on, and cannot be used whole."""

    def shrink():
        monkeypatch.setattr(named, "LARGE", 40_000)
        monkeypatch.setattr(pieces, "LARGE", 40_000)
        monkeypatch.setattr(pieces, "_PASS_BYTES", 20_000)
        monkeypatch.setattr(arrays, "free_memory", lambda: 160_000)

    return shrink


@pytest.mark.parametrize("form", ["npy", "npy-fortran", "npz", "h5", "mat-7.3"])
def test_a_file_in_pieces_gives_the_same_slots_and_hash(tmp_path, small_memory, form):
    values, order = responses(101), slice(None, None, -1 if "-" in form else 1)
    whole = link_on(tmp_path, values, "npz-compressed")
    small_memory()
    unused = {"other": np.ones((9000, 2))}
    stored = values.transpose(range(5)[order])
    link = link_on(tmp_path, stored, form, more=unused, array="H", axes=AXES[order])
    assert "in pieces" in link.channel.describe(link.scene) and link.identity() == whole.identity()
    sent = pickle.dumps(link)
    assert len(sent) < 20_000
    np.testing.assert_array_equal(drawn(pickle.loads(sent)), drawn(whole))


def test_workers_without_the_disk_get_the_rows_if_they_fit(tmp_path, small_memory, monkeypatch):
    small_memory()
    content = link_on(tmp_path, responses(101)).channel.content
    monkeypatch.undo()
    expected, sent = content.gains[:], content.in_memory()
    (tmp_path / "H.npz").unlink()
    np.testing.assert_array_equal(sent.gains[:], expected)
    with pytest.raises(SettingError, match="disk that all nodes share"):
        content.gains[5:6]


def test_paths_are_read_in_pieces_too_and_a_changed_file_is_noticed(tmp_path, small_memory):
    rng = np.random.default_rng(0)
    more = {"gains": complex_normal(rng, (400, 2, 1, 8)), "delays": rng.random((400, 8)) * 1e-6}
    whole = link_on(tmp_path, np.ones(1), "npz-compressed", more=more, axes=None)
    small_memory()
    link = link_on(tmp_path, np.ones(1), more=more, axes=None)
    assert "in pieces" in link.channel.describe(link.scene) and link.identity() == whole.identity()
    assert error_db(drawn(link), drawn(whole)) < -120
    (tmp_path / "H.npz").write_bytes(b"other")
    with pytest.raises(SettingError, match="has changed"):
        link.draw(SlotKey(1, 7))


@pytest.mark.parametrize(
    ("form", "order", "remedy"),
    [
        ("npz-compressed", range(5), "np.savez without compression"),
        ("mat", range(5), "-v7.3"),
        ("npy", (2, 1, 0, 3, 4), "rows must lie along the first axis"),
        ("npy", (3, 1, 2, 0, 4), "rows must lie along the first axis"),
    ],
)
def test_what_cannot_be_read_in_pieces_is_refused(tmp_path, small_memory, form, order, remedy):
    small_memory()
    stored = responses(101).transpose(order).copy()
    with pytest.raises(ValidationError, match=f"of memory free.*{remedy}"):
        link_on(tmp_path, stored, form, axes=[AXES[at] for at in order])
