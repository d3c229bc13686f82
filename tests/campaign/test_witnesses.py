"""Stored slots count as long as the model that gave them is the same, and no longer."""

import io
import shutil
import sys

import h5py
import numpy as np
import pytest
from rich.console import Console

import campaign
from campaign.execution import scheduler, witness
from tests.campaign.small import LINK, ZF, manifest
from tests.campaign.test_users_code import bers, receiver

HIDDEN = """
import os, h5py
def hidden(name="w"):
    with h5py.File(os.path.join(os.path.dirname(__file__), name + ".h" + "5")) as file:
        return file["w"][()]
"""


def hide(folder, value, name="w"):
    """Write a number that the receiver reads through compiled code, under a computed name."""
    with h5py.File(folder / f"{name}.h5", "w") as file:
        file["w"] = value


def measure(folder, mine="rx.py:Mine", slots=6, snrs=(60,), fresh=(), **changes):
    """Return the result, and what the run said."""
    changes = {"receivers": {"mine": mine}, "sweep": {"snr_db": list(snrs)}} | changes
    source, said = manifest(slots, folder=str(folder), **changes), io.StringIO()
    options = {"workers": 0, "mlflow": False, "report": False, "fresh": fresh}
    result = campaign.run(source, folder / "runs", console=Console(file=said), **options)
    return result, said.getvalue()


def same_rows(first, second):
    return first.per_slot.seconds.equals(second.per_slot.seconds)


def by_path_insert(folder, sign, patch):
    (folder / "lib").mkdir(exist_ok=True)
    (folder / "lib" / "far_model.py").write_text(f"S = {sign:+}")
    patch.setattr(sys, "path", list(sys.path))
    code = "import sys\nsys.path.insert(0, str(Path(__file__).parent / 'lib'))\nimport far_model"
    return receiver(folder / "rx.py", "far_model.S", before=code)


def by_companion_file(folder, sign, patch):
    (folder / "net.onnx").write_text("graph")
    hide(folder, sign, "net")
    return receiver(folder / "rx.py", "hidden(self.w.stem)", "w: Path = Path('net.onnx')", HIDDEN)


def by_link(folder, sign, patch):
    (version := folder / f"version{sign}").mkdir(exist_ok=True)
    hide(version, sign)
    (latest := folder / "models" / "latest").parent.mkdir(exist_ok=True)
    latest.unlink(missing_ok=True), latest.symlink_to(version)
    return receiver(
        folder / "rx.py", "hidden(f'{self.w}/latest/w')", "w: Path = Path('models')", HIDDEN
    )


def by_newest_folder(folder, sign, patch):
    (version := folder / f"version_{len(list(folder.glob('version_*')))}").mkdir()
    np.save(version / "w.npy", sign)
    return receiver(folder / "rx.py", "np.load(max(Path(__file__).parent.glob('version_*/w.npy')))")


def by_optional_file(folder, sign, patch):
    (folder / "tuned").touch() if sign > 0 else (folder / "tuned").unlink(missing_ok=True)
    return receiver(folder / "rx.py", "2 * Path(__file__).with_name('tu' + 'ned').exists() - 1")


def by_compiled_reader(folder, sign, patch):
    hide(folder, sign)
    return receiver(folder / "rx.py", "hidden()", before=HIDDEN)


def by_environment(folder, sign, patch):
    patch.setenv("SIGN", str(sign))
    return receiver(folder / "rx.py", "int(os.environ['SIGN'])", before="import os")


def by_prepare(folder, sign, patch):
    hide(folder, sign)
    fields = "def prepare(self, history): return Prepared({'w': hidden()})"
    return receiver(folder / "rx.py", "slot.prepared.arrays['w']", fields, HIDDEN)


ROUTES = [value for name, value in list(vars().items()) if name.startswith("by_")]


@pytest.mark.parametrize("route", ROUTES)
def test_a_model_that_changes_by_any_route_is_measured_anew(route, tmp_path, monkeypatch):
    old, _ = measure(tmp_path, route(tmp_path, -1, monkeypatch))
    new, said = measure(tmp_path, route(tmp_path, 1, monkeypatch), slots=12)
    assert (bers(old), bers(new)) == ([1], [0])
    assert "'mine' is measured anew, because" in said
    back, said = measure(tmp_path, route(tmp_path, -1, monkeypatch))
    assert same_rows(back, old) and "anew" not in said


@pytest.mark.parametrize(
    ("gain", "kept"), [(1 + 1e-6, True), (1.005, False), (np.exp(0.01j), False)]
)
def test_a_change_shows_where_there_are_no_errors_and_rounding_does_not(gain, kept, tmp_path):
    old, _ = measure(tmp_path, by_compiled_reader(tmp_path, 1, None))
    new, _ = measure(tmp_path, by_compiled_reader(tmp_path, gain, None))
    assert bers(old) == bers(new) == [0] and same_rows(old, new) == kept


def test_a_model_for_each_snr_is_checked_at_each(tmp_path):
    sign = "hidden(str(round(-10 * np.log10(slot.noise_variance))))"
    receiver(tmp_path / "rx.py", sign, before=HIDDEN)
    for snr in (50, 55, 60):
        hide(tmp_path, 1, snr)
    measure(tmp_path, snrs=(50, 55, 60))
    hide(tmp_path, -1, 55)
    assert bers(measure(tmp_path, snrs=(50, 55, 60))[0]) == [0, 1, 0]


def test_a_file_that_matters_only_in_a_rare_slot_is_caught_by_its_hash(tmp_path):
    sign = "np.load(Path(__file__).with_name('w.npy')) if slot.rng.random() < 0.03 else 1"
    receiver(tmp_path / "rx.py", sign)
    np.save(tmp_path / "w.npy", 1)
    measure(tmp_path, slots=100)
    np.save(tmp_path / "w.npy", -1)
    result, said = measure(tmp_path, slots=100)
    assert 0 < bers(result)[0] < 0.1 and "w.npy has changed" in said


PARTS = f"""{HIDDEN}
import numpy as np
from channels import ChannelResponse, Fading, Impairment
from receivers import ChannelEstimate, OfdmEstimator, SlotMetric
class Turned(Fading):
    def draw_ensemble(self, scene, key):
        return ChannelResponse(np.full((1, scene.rx, 1, 1), hidden()), scene.samples)
class Offset(Impairment):
    def apply(self, signal, site):
        return signal + 0.01 * hidden()
class Known(OfdmEstimator):
    def estimate(self, slot, decide):
        return ChannelEstimate(np.full((1, 16, 2, 1), hidden()), slot.noise_variance)
class Constant(SlotMetric):
    def measure(self, slot):
        return float(hidden())
"""


@pytest.mark.parametrize(
    "changes",
    [
        {"link": LINK | {"channel": "parts.py:Turned"}},
        {"link": LINK | {"impairments": {"dc": "parts.py:Offset"}}},
        {
            "receivers": {
                "mine": {
                    "kind": "zf",
                    "csi": "parts.py:Known",
                    "link": {"pilots": {"kind": "block", "size": 1}},
                }
            }
        },
        {"metrics": {"own": "parts.py:Constant"}},
    ],
    ids=["channel", "impairment", "estimator", "metric"],
)
def test_parts_are_witnessed_too(changes, tmp_path):
    (tmp_path / "parts.py").write_text(PARTS)
    hide(tmp_path, 1)
    old, _ = measure(tmp_path, ZF, **changes)
    (tmp_path / "parts.py").write_text(f"# A comment.\n{PARTS}")
    assert same_rows(measure(tmp_path, ZF, **changes)[0], old)
    hide(tmp_path, -1)
    new, said = measure(tmp_path, ZF, **changes)
    assert not same_rows(new, old) and "its model has changed" in said


def comment(folder, patch):
    for file in (folder / "rx.py", folder / "kit" / "model.py"):
        file.write_text(f'"""Now documented."""\n# A comment.\n\n{file.read_text()}')


def unrelated_script(folder, patch):
    (folder / "kit" / "plots.py").write_text("print('never imported')")


def figure_beside_checkpoints(folder, patch):
    (folder / "models" / "loss.pdf").write_text("%PDF")


def other_working_folder(folder, patch):
    patch.chdir(folder / "kit")


def moved(folder, patch):
    return shutil.move(folder, folder.with_name("moved"))


def nothing(folder, patch):
    """Only the log has grown."""


@pytest.mark.parametrize(
    "change",
    [comment, unrelated_script, figure_beside_checkpoints, other_working_folder, moved, nothing],
)
def test_what_leaves_the_model_alone_costs_no_slot(change, tmp_path, monkeypatch):
    folder = tmp_path / "study"
    for name in ("kit", "models"):
        (folder / name).mkdir(parents=True)
    (folder / "kit" / "__init__.py").touch()
    (folder / "kit" / "model.py").write_text("S = 1\nNOTES = 'notes.txt'")
    (folder / "notes.txt").touch(), np.save(folder / "models" / "1.npy", 1)
    fields = """models: Path = Path('models')
    log: Path = Path('calls.log')
    def prepare(self, history): return Prepared({'one': np.ones(1)})"""
    sign = "S * np.load(max(self.models.glob('*.npy'))) * open(self.log, 'a').write('x')"
    receiver(folder / "rx.py", sign, fields, "from kit.model import S")
    monkeypatch.chdir(folder)
    old, _ = measure(folder, slots=100, snrs=(0, 60))
    calls = len((folder / "calls.log").read_text())
    folder = change(folder, monkeypatch) or folder
    new, said = measure(folder, slots=100, snrs=(0, 60))
    assert same_rows(new, old) and "Warning" not in said
    assert len((folder / "calls.log").read_text()) - calls <= 4


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"seed": 2}, "seed is 2 and was 1"),
        ({"link": LINK | {"modulation": "16qam"}}, "link.modulation is 16qam and was qpsk"),
        ({"metrics": {"own": "parts.py:Constant"}}, "other metrics"),
        ({}, "the code of rx.py has changed"),
    ],
)
def test_the_run_gives_the_true_reason(changes, reason, tmp_path):
    (tmp_path / "parts.py").write_text(PARTS), hide(tmp_path, 1)
    measure(tmp_path, receiver(tmp_path / "rx.py", "1"))
    mine = receiver(tmp_path / "rx.py", "1" if changes else "1.0")
    assert reason in measure(tmp_path, mine, **changes)[1]


@pytest.mark.parametrize("own", [False, True])
def test_fresh_on_a_narrower_grid_reaches_the_other_snrs(own, tmp_path):
    mine = receiver(tmp_path / "rx.py", "1") if own else ZF
    old, _ = measure(tmp_path, mine, snrs=(0, 5))
    narrow, _ = measure(tmp_path, mine, snrs=(0,), fresh="mine")
    new, _ = measure(tmp_path, mine, snrs=(0, 5))
    assert new.per_slot.seconds[:6].equals(narrow.per_slot.seconds)
    assert not np.isin(new.per_slot.seconds, old.per_slot.seconds).all(where=np.arange(12) > 5)
    assert same_rows(measure(tmp_path, mine, snrs=(0, 5))[0], new)


def after_tasks(patch, count, action):
    """Run `action` once, when the scheduler has recorded `count` times."""
    record, calls = scheduler.Scheduler.record, iter(range(10**9))

    def recording(self, ended):
        record(self, ended)
        if next(calls) == count:
            action()

    patch.setattr(scheduler, "_TASK_SECONDS", 1e-9)
    patch.setattr(scheduler.Scheduler, "record", recording)


@pytest.mark.parametrize("new_process", [False, True])
def test_a_model_that_changes_during_the_run_is_never_shown(new_process, tmp_path, monkeypatch):
    mine = by_compiled_reader(tmp_path, -1, None)

    def retrain():
        hide(tmp_path, 1)
        if new_process:
            witness._in_this_process.clear()

    after_tasks(monkeypatch, 5, retrain)
    result, _ = measure(tmp_path, mine, slots=20)
    expected = "differs between the workers" if new_process else "changed while the campaign"
    assert np.isnan(bers(result)[0]) and expected in result.failures[0]["message"]
    assert bers(measure(tmp_path, mine, slots=20)[0]) == [0]


def test_a_parts_file_that_changes_during_the_run_fails_its_points(tmp_path, monkeypatch):
    (tmp_path / "parts.py").write_text(
        "from pathlib import Path\nimport numpy as np\nfrom channels import Impairment\n"
        "class Offset(Impairment):\n    w: Path = Path('w.npy')\n"
        "    def apply(self, signal, site):\n        return signal + 1e-9 * np.load(self.w)"
    )
    np.save(tmp_path / "w.npy", 1)
    after_tasks(monkeypatch, 5, lambda: np.save(tmp_path / "w.npy", 2))
    link = LINK | {"impairments": {"dc": "parts.py:Offset"}}
    result, _ = measure(tmp_path, ZF, slots=20, link=link)
    assert "w.npy changed while" in result.failures[0]["message"]


def test_unseeded_noise_resumes_with_a_warning_and_a_gross_change_still_shows(tmp_path):
    noise = "hidden() + 0.01 * np.random.default_rng().normal(size=(1, 32))"
    receiver(tmp_path / "rx.py", noise, before=HIDDEN), hide(tmp_path, 1)
    old, _ = measure(tmp_path)
    new, said = measure(tmp_path)
    assert same_rows(new, old) and "answers one slot differently each time" in said
    hide(tmp_path, -1)
    assert bers(measure(tmp_path)[0]) == [1]


def test_a_model_that_cannot_run_now_loses_nothing(tmp_path):
    old, _ = measure(tmp_path, by_compiled_reader(tmp_path, 1, None))
    (tmp_path / "w.h5").rename(tmp_path / "away")
    broken, said = measure(tmp_path)
    assert broken.failures and "now raises FileNotFoundError" in said
    (tmp_path / "away").rename(tmp_path / "w.h5")
    assert same_rows(measure(tmp_path)[0], old)
