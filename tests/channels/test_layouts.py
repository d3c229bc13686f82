"""Each tool's layout gives the channel that the sum over its paths says."""

import pickle
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.io import savemat

from channels import Link, SlotKey
from channels.support.seeding import complex_normal

GRID = {"kind": "ofdm", "subcarriers": 64, "symbols": 2, "cyclic_prefix": 24}
SAMPLE = 1 / (64 * 15e3)
SAMPLES = 2 * 88


def save_v73(path, arrays):
    """As MATLAB writes it: HDF5 behind a header, axes reversed, complex numbers as pairs."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            values = np.atleast_2d(values).T
            if np.iscomplexobj(values):
                values = np.rec.fromarrays([values.real, values.imag], names="real,imag")
            file[name] = values
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def without_last_ones(values):
    while isinstance(values, np.ndarray) and values.ndim > 2 and values.shape[-1] == 1:
        values = values[..., 0]
    return values


def link_on(folder, arrays, form="npz", antennas=None, direction="uplink", **keys):
    path = folder / f"h.{'npz' if form == 'npz' else 'mat'}"
    if form == "npz":
        np.savez(path, **arrays)
    else:
        save = savemat if form == "v7" else save_v73
        save(path, {name: without_last_ones(each) for name, each in arrays.items()})
    channel = {"kind": "file", "path": str(path), **keys}
    return Link(waveform=GRID, channel=channel, antennas=antennas or {}, direction=direction)


def assert_taps(link, gains, lags):
    """`gains` [rows, rx, tx, paths] at whole `lags` that broadcast to them, the first at 0."""
    expected = np.einsum("nrtp,nrtpl->nrtl", gains, np.eye(9)[np.broadcast_to(lags, gains.shape)])
    expected /= np.sqrt(np.mean(np.sum(abs(expected) ** 2, axis=-1)))
    assert link.available_slots == len(gains)
    for row, taps in enumerate(expected):
        found = np.pad(link.draw(SlotKey(0, row)).coefficients[0], [(0, 0), (0, 0), (0, 9)])
        np.testing.assert_allclose(found[..., 6:15], taps, atol=1e-4)


def random(*shape):
    return complex_normal(np.random.default_rng(1), shape)


LAYOUTS = {
    "sionna": lambda g, d: {"a": g[:, :, None, :, :, None], "tau": d[:, 0, :1]},
    "sionna, each antenna": lambda g, d: {"a": g[:, :, None, :, :, None], "tau": d[:, :, None]},
    "quadriga": lambda g, d: {"coeff": np.moveaxis(g, 0, 3), "delay": d[:, 0, 0].T},
    "quadriga, each antenna": lambda g, d: {
        "coeff": np.moveaxis(g, 0, 3),
        "delay": np.moveaxis(d, 0, 3),
    },
    "deepmimo": lambda g, d: {"channel": g, "delay": d[:, 0, 0]},
}


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    shape=st.tuples(*[st.integers(1, 3)] * 4),
    layout=st.sampled_from(sorted(LAYOUTS)),
    form=st.sampled_from(["npz", "v7", "v7.3"]),
)
def test_every_layout_in_every_format(shape, layout, form):
    each_antenna = shape if "antenna" in layout else (shape[0], 1, 1, shape[3])
    lags = np.broadcast_to(np.random.default_rng(2).integers(9, size=each_antenna), shape)
    with tempfile.TemporaryDirectory() as folder:
        arrays = LAYOUTS[layout](random(*shape), lags * SAMPLE + 1e-6)
        link = link_on(Path(folder), arrays, form, {"rx": shape[1], "tx": shape[2]})
    assert_taps(link, random(*shape), lags - lags.min(axis=(1, 2, 3), keepdims=True))


def test_sionna_with_several_of_both_sides_needs_rows(tmp_path):
    a, lags = random(3, 2, 2, 1, 2, 1), np.random.default_rng(0).integers(9, size=(3, 2, 2))
    lags[..., 0] = 0
    arrays = {"a": a, "tau": lags * SAMPLE}
    with pytest.raises(ValidationError, match=r"3 receivers and 2 transmitters.*'rows: receivers'"):
        link_on(tmp_path, arrays)
    link = link_on(tmp_path, arrays, antennas={"rx": 2, "users": 2}, rows="receivers")
    assert_taps(link, a[:, :, :, 0, :, 0], lags[:, None])
    link = link_on(tmp_path, arrays, antennas={"rx": 2}, rows="pairs")
    pairs = [(r, t) for r in range(3) for t in range(2)]
    assert_taps(link, np.array([a[r, :, t, ..., 0] for r, t in pairs]), lags.reshape(6, 1, 1, 2))
    down = {"antennas": {"rx": 2, "users": 3}, "direction": "downlink", "rows": "transmitters"}
    with pytest.raises(ValidationError, match="several users in the downlink need"):
        link_on(tmp_path, arrays, **down)  # The file fits: only the precoder is missing.


def test_sionna_as_unnamed_drjit_tensors_with_instants(tmp_path):
    a = np.exp(0.1j * np.arange(12)).reshape(1, 1, 1, 1, 1, 12)
    arrays = {"arr_0": np.stack([a.real, a.imag]), "arr_1": np.zeros((1, 1, 1))}
    with pytest.raises(ValidationError, match=r"time_step.*1 / sampling_frequency"):
        link_on(tmp_path, arrays)
    link = link_on(tmp_path, arrays, time_step=f"{20 * SAMPLE} s")
    assert link.draw(SlotKey(0, 0)).taps([150])[0, 0, 0, 6] == pytest.approx(np.exp(0.75j), 1e-3)
    in_file = link_on(tmp_path, arrays | {"sampling_frequency": 1 / (20 * SAMPLE)})
    assert in_file.channel.content.time_step == pytest.approx(20 * SAMPLE)


def test_each_user_counts_from_its_own_first_path_at_any_antenna(tmp_path):
    lags = np.array([[[[0, 1], [2, 0]], [[3, 1], [1, 4]]]])
    arrays = {"gains": random(1, 2, 2, 2), "delays": (lags + np.array([[5], [700]])) * SAMPLE}
    assert_taps(link_on(tmp_path, arrays, antennas={"rx": 2, "users": 2}), arrays["gains"], lags)


@pytest.mark.parametrize("padding", [0, np.nan])
def test_nan_delays_are_padding_and_nothing_else(tmp_path, padding):
    gains, delays = random(2, 1, 1, 2), np.array([[0, 3], [5, np.nan]]) * SAMPLE
    with pytest.raises(ValidationError, match="NaN for a path that has a gain, in row 1"):
        link_on(tmp_path, {"channel": gains, "delay": delays})
    gains[1, ..., 1] = padding
    link = link_on(tmp_path, {"channel": gains, "delay": delays})
    assert_taps(link, np.nan_to_num(gains), np.array([[0, 3], [0, 0]])[:, None, None])


def turning(samples):
    """[snapshots, paths, tx, rx]: two paths, each with its own Doppler shift at each antenna."""
    rates = np.array([[1, 2], [-3, 4]])[:, None] / 1000
    return np.exp(1j * np.multiply.outer(samples, rates)) / 2**0.5


@pytest.mark.parametrize("form", ["v7", "v7.3"])
def test_matlabs_recording_is_cut_into_slots_that_span_no_reset(tmp_path, form):
    first, second = np.arange(0, 500, 25), np.arange(0, 200, 25)
    gains = np.concatenate([turning(first), turning(second + 7000)])
    info = {"info": {"PathDelays": [0, 2 * SAMPLE]}}
    arrays = {"pathGains": gains, "sampleTimes": np.append(first, second) * SAMPLE}
    arrays |= info if form == "v7" else {"info/PathDelays": info["info"]["PathDelays"]}
    link = pickle.loads(pickle.dumps(link_on(tmp_path, arrays, form, {"rx": 2})))
    assert link.available_slots == 3 and "one recording" in link.warnings()[0]
    for row, start in enumerate((0, 200, 7000)):
        found = link.draw(SlotKey(0, row)).taps(np.arange(SAMPLES))[..., [6, 8]]
        expected = turning(start + np.arange(SAMPLES))
        np.testing.assert_allclose(found.transpose(0, 3, 2, 1), expected, atol=1e-3)


def test_snapshots_without_times_are_ambiguous(tmp_path):
    gains = turning(np.arange(0, 400, 25))
    arrays, options = {"pathGains": gains, "pathDelays": [0, SAMPLE]}, ("v7", {"rx": 2})
    with pytest.raises(ValidationError, match=r"time_step.*'rows: snapshots'"):
        link_on(tmp_path, arrays, *options)
    assert_taps(link_on(tmp_path, arrays, *options, rows="snapshots"), gains.swapaxes(1, 3), [0, 1])
    assert link_on(tmp_path, arrays, *options, time_step=f"{25 * SAMPLE} s").available_slots == 2
    assert link_on(tmp_path, arrays, *options, time_step="1 s").available_slots == 16
    with pytest.raises(ValidationError, match="needs 176 snapshots in a row"):
        link_on(tmp_path, arrays, *options, time_step=f"{SAMPLE} s")


def test_quadrigas_snapshots_become_moving_slots_with_a_time_step(tmp_path):
    coeff = turning(np.arange(0, 400, 25)).transpose(3, 2, 1, 0)
    delay = np.array([[0] * 16, [1] * 8 + [3] * 8]) * SAMPLE
    arrays = {"c": {"coeff": coeff, "delay": delay}}
    link = link_on(tmp_path, arrays, "v7", {"rx": 2}, time_step=f"{25 * SAMPLE} s")
    found = link.draw(SlotKey(0, 1)).taps([60])[0, :, 0][:, [6, 9]]
    np.testing.assert_allclose(found, turning(260)[:, 0].T, atol=1e-3)


def test_what_was_understood_is_described(tmp_path):
    gains = np.ones((4, 2, 1, 2)) * np.array([1, 1, 1, 0]).reshape(4, 1, 1, 1)
    link = link_on(tmp_path, {"gains": gains, "delays": [1e-6, 1.2e-6]}, antennas={"rx": 2})
    text = link.channel.describe(link.scene)
    for fact in ("4, of which 1 are empty", "1 transmit and 2 receive", "100.0 ns RMS", "200 ns"):
        assert fact in text


def test_quadrigas_delays_may_be_slightly_negative(tmp_path):
    gains, lags = random(3, 2, 1, 2), np.array([[[0, 3]], [[1, 2]]]) * np.ones((3, 1, 1, 1), int)
    arrays = LAYOUTS["quadriga, each antenna"](gains, lags * SAMPLE - 1e-10)
    assert_taps(link_on(tmp_path, arrays, "v7", {"rx": 2}), gains, lags)


@pytest.mark.parametrize("form", ["cells", "structs", "mat_save", "octave"])
def test_quadrigas_channels_are_joined_whatever_their_number_of_paths(tmp_path, form):
    gains, lags = random(2, 2, 1, 3), np.array([0, 2, 5])
    gains[1, ..., 2] = 0
    coeffs, delays = np.empty((2, 2), object)
    coeffs[:], delays[:] = [gains[0], gains[1, ..., :2]], [lags * SAMPLE, lags[:2] * SAMPLE]
    path, arrays = tmp_path / "h.mat", {"coeff": coeffs, "delay": delays}
    if form == "structs":
        arrays = {"c": np.rec.fromarrays([coeffs, delays], names="coeff,delay")}
    if form == "mat_save":
        arrays = {f"channel_{n + 1:05}_Coeffs": each for n, each in enumerate(coeffs)}
        arrays |= {f"channel_{n + 1:05}_Delays": each for n, each in enumerate(delays)}
    savemat(path, arrays)
    if form == "octave":
        with h5py.File(path, "w") as file:
            pairs = np.rec.fromarrays([gains.real, gains.imag], names="real,imag")
            for name, values in (("coeff", np.moveaxis(pairs, 0, 3)), ("delay", lags * SAMPLE)):
                file[f"{name}/value"], file[f"{name}/type"] = values.T, "matrix"
                file[name].attrs["OCTAVE_NEW_FORMAT"] = 1
    link = Link(waveform=GRID, channel={"kind": "file", "path": str(path)}, antennas={"rx": 2})
    assert_taps(link, gains, lags)


def test_octaves_text_format_is_answered_with_the_command_to_save(tmp_path):
    (path := tmp_path / "h.mat").write_text("# Created by Octave\n# name: coeff\n")
    with pytest.raises(ValidationError, match="-v7"):
        Link(waveform=GRID, channel={"kind": "file", "path": str(path)})


def test_sionnas_batch_axis_holds_the_rows(tmp_path):
    gains, lags = random(4, 2, 1, 2), np.array([0, 3])
    arrays = {"a": gains.reshape(4, 1, 2, 1, 1, 2, 1), "tau": np.tile(lags * SAMPLE, (4, 1, 1, 1))}
    assert_taps(link_on(tmp_path, arrays, antennas={"rx": 2}), gains, lags)


def test_deepmimo_with_fewer_paths_than_delays_or_with_subcarriers(tmp_path):
    delays = np.tile(np.arange(20) * SAMPLE, (9, 1))
    arrays = {"channel": random(9, 1, 1, 2), "delay": delays}
    assert_taps(link_on(tmp_path, arrays), arrays["channel"], [0, 1])
    response = np.fft.fft(random(9, 1, 1, 3), 64)
    assert link_on(tmp_path, arrays | {"channel": response}).simulate == "frequency"
    few = link_on(tmp_path, arrays | {"channel": response[..., :12]})
    assert "as subcarriers are" in few.channel.warnings_on(few.scene)[0]


@pytest.mark.parametrize("given", [{}, {"sampling_frequency": 15e3}])
def test_one_instant_for_each_symbol_is_that_of_its_middle(tmp_path, given):
    a = np.exp(0.05j * np.arange(6)).reshape(1, 1, 1, 1, 1, 6)
    channel = {"kind": "file", "path": str(tmp_path / "h.npz")}
    np.savez(channel["path"], a=a, tau=np.zeros((1, 1, 1)), **given)
    grid = GRID | {"cyclic_prefix": 8}
    for waveform, slots in ((grid | {"symbols": 6}, 1), (grid | {"symbols": 3}, 2)):
        link = Link(waveform=waveform, channel=channel, sequence={"slots": slots})
        keys = (SlotKey(0, 0, position=each) for each in range(slots))
        found = [link.draw(key).frequency_response(link.waveform)[:, 9, 0, 0] for key in keys]
        np.testing.assert_allclose(np.ravel(found), a.ravel(), atol=1e-3)


@pytest.mark.parametrize("step", [25, 160])
@pytest.mark.parametrize("recorded", [True, False])
def test_recordings_and_instants_go_on_through_a_sequence(tmp_path, recorded, step):
    channel = {"kind": "file", "path": str(tmp_path / "h.npz"), "time_step": f"{step * SAMPLE} s"}
    gains, delays = turning(np.arange(0, 1700, step)), [0, 2 * SAMPLE]
    own = {"pathGains": gains} if recorded else {"gains": gains.T[None]}
    np.savez(channel["path"], delays=delays, **own)
    link = Link(waveform=GRID, channel=channel, antennas={"rx": 2}, sequence={"slots": 4})
    assert link.available_slots == 1 + (recorded and step == 25)
    for position in range(4):
        found = link.draw(SlotKey(0, 0, position=position)).taps(range(SAMPLES))[..., [6, 8]]
        expected = turning(position * SAMPLES + np.arange(SAMPLES))
        np.testing.assert_allclose(found.transpose(0, 3, 2, 1), expected, atol=5e-3)
    with pytest.raises(ValidationError, match=r"a row needs|end before the last slot"):
        Link(waveform=GRID, channel=channel, antennas={"rx": 2}, sequence={"slots": 12})


def test_sparse_snapshots_stand_still_through_a_sequence_with_a_warning(tmp_path):
    channel = {"kind": "file", "path": str(tmp_path / "h.npz"), "time_step": f"{300 * SAMPLE} s"}
    np.savez(channel["path"], pathGains=turning(np.arange(9) * 300), delays=[0, SAMPLE])
    link = Link(waveform=GRID, channel=channel, antennas={"rx": 2}, sequence={"slots": 4})
    assert link.available_slots == 9 and "stands still" in link.channel.warnings_on(link.scene)[0]
