"""Whatever a user's code runs or reads decides its rows, and nothing else does."""

import importlib
import os
import shutil
import sys

import numpy as np
import pytest

import campaign
from campaign.planning.plan import plan
from tests.campaign.small import LINK, ZF, manifest, run

HEAD = """
import functools
from pathlib import Path
import numpy as np
from pydantic import Field, PrivateAttr
from receivers import Detection, Prepared, Receiver

def combined(slot):
    gain = slot.channel.frequency_response()[0, 0, :, 0]
    return slot.format.data(np.tensordot(gain.conj(), slot.grid, 1)[None] / np.vdot(gain, gain))
"""


def receiver(path, sign, fields="", before=""):
    """A receiver that is right where the expression `sign` is 1, and wrong where it is −1."""
    path.parent.mkdir(exist_ok=True)
    path.write_text(
        f"{HEAD}\n{before}\nclass Mine(Receiver):\n    csi: str = 'perfect'\n    {fields}\n"
        "    def detect(self, slot):\n"
        f"        return Detection(symbols=combined(slot) * ({sign}))\n"
    )
    return {"kind": f"{path}:Mine"}


def measure(folder, slots=6, fresh=(), **receivers):
    source = manifest(slots, receivers=receivers, sweep={"snr_db": [60]}, folder=str(folder))
    return run(source, folder / "runs", fresh=fresh)


def bers(result):
    return result.cube.ber.values.ravel().tolist()


CACHED = "load = functools.cache(np.load)"
WAYS_TO_READ = {
    "beside": ("np.load(Path(__file__).with_name('w.npy'))", "", ""),
    "computed name": ("np.load(Path(__file__).with_name('w' + '.npy'))", "", ""),
    "cached": ("load(Path(__file__).with_name('w' + '.npy'))", "", CACHED),
    "on import": ("W", "", "W = np.load(Path(__file__).with_name('w' + '.npy'))"),
    "text setting": ("np.load(self.w)", "w: str = 'FILE'", ""),
    "path setting": ("np.load(self.w)", "w: Path = Path('w.npy')", ""),
    "unseen reader": (
        "int(os.popen('tail -c 1 FILE | od -An -td1').read())",
        "w: str = 'FILE'",
        "import os",
    ),
    "when preparing": (
        "slot.prepared.arrays['w']",
        "def prepare(self, history):\n"
        "        return Prepared({'w': np.load(Path(__file__).parent / ('w' + '.npy'))})",
        "",
    ),
}


@pytest.mark.parametrize("way", WAYS_TO_READ)
def test_a_retrained_model_is_measured_anew_and_the_old_one_comes_back(way, tmp_path):
    weights = tmp_path / "w.npy"
    texts = (each.replace("FILE", str(weights)) for each in WAYS_TO_READ[way])
    mine = receiver(tmp_path / "rx.py", *texts)
    np.save(weights, np.int8(-1))
    old = measure(tmp_path, mine=mine)
    np.save(weights, np.int8(1))
    assert bers(old) == [1] and bers(measure(tmp_path, mine=mine)) == [0]
    assert bers(measure(tmp_path, 12, mine=mine)) == [0]
    np.save(weights, np.int8(-1))
    assert measure(tmp_path, mine=mine).per_slot.seconds.equals(old.per_slot.seconds)


def test_a_newer_checkpoint_in_a_folder_is_noticed(tmp_path):
    mine = receiver(tmp_path / "rx.py", "np.load(max(Path(__file__).parent.glob('*.npy')))")
    np.save(tmp_path / "1.npy", -1)
    assert bers(measure(tmp_path, mine=mine)) == [1]
    np.save(tmp_path / "2.npy", 1)
    assert bers(measure(tmp_path, mine=mine)) == [0]


@pytest.mark.parametrize("way", ["computed name", "path setting"])
def test_a_file_that_changes_during_a_run_fails_its_points_and_is_named(way, tmp_path):
    np.save(tmp_path / "w.npy", -1), np.save(tmp_path / "next.npy", 1)
    sign, fields, _ = WAYS_TO_READ[way]
    swap = "import os\nswap = lambda: os.system(f'cd {Path(__file__).parent}; cp next.npy w.npy')"
    mine = receiver(tmp_path / "rx.py", f"({sign}, swap())[0]", fields, swap)
    result = measure(tmp_path, mine=mine, ZF=ZF)
    assert result.cube.status.values.ravel().tolist() == ["failed", "budget"]
    assert "w.npy changed while" in result.failures[0]["message"]
    assert bers(measure(tmp_path, mine=mine)) == [0]


def test_a_log_that_the_receiver_writes_is_no_input(tmp_path):
    log = tmp_path / "log.txt"
    log.write_text("")
    mine = receiver(tmp_path / "rx.py", "open(self.log, 'a').write('x')", f"log: str = '{log}'")
    first = measure(tmp_path, mine=mine)
    assert measure(tmp_path, mine=mine).per_slot.seconds.equals(first.per_slot.seconds)


def test_a_moved_study_resumes(tmp_path):
    receiver(tmp_path / "a" / "rx.py", *WAYS_TO_READ["computed name"])
    np.save(tmp_path / "a" / "w.npy", 1)
    first = measure(tmp_path / "a", mine="rx.py:Mine")
    shutil.move(tmp_path / "a", tmp_path / "b")
    assert measure(tmp_path / "b", mine="rx.py:Mine").per_slot.seconds.equals(
        first.per_slot.seconds
    )


def test_equal_files_with_their_own_weights_or_modules_are_two_points(tmp_path):
    entries = {}
    for name, sign in (("good", 1), ("bad", -1)):
        entries[name] = receiver(tmp_path / name / "rx.py", *WAYS_TO_READ["beside"])
        entries[f"{name} model"] = receiver(
            tmp_path / name / "net.py",
            "lazy()",
            before="def lazy():\n    from model import S\n    return S",
        )
        np.save(tmp_path / name / "w.npy", sign)
        (tmp_path / name / "model.py").write_text("from parts.sign import S")
        (tmp_path / name / "parts").mkdir()
        (tmp_path / name / "parts" / "sign.py").write_text(f"S = {sign}")
    assert bers(measure(tmp_path, **entries)) == [0, 0, 1, 1]
    (tmp_path / "bad" / "parts" / "sign.py").write_text("S = +1")
    assert bers(measure(tmp_path, **entries)) == [0, 0, 1, 0]
    assert "model" not in sys.modules


def test_classes_of_one_name_and_hidden_settings_are_told_apart(tmp_path):
    receiver(tmp_path / "a.py", "self.sign", "sign: int = Field(1, exclude=True)")
    receiver(tmp_path / "b.py", "-self.sign", "sign: int = Field(1, exclude=True)")
    (tmp_path / "both.py").write_text("from a import Mine as A\nfrom b import Mine as B")
    result = measure(tmp_path, a="both.py:A", b="both.py:B", c={"kind": "both.py:A", "sign": -1})
    assert bers(result) == [0, 1, 1]


def test_a_module_that_was_imported_before_it_was_fixed_runs_as_it_is_now(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    receiver(tmp_path / "fixed_later.py", "-1")
    importlib.import_module("fixed_later")
    receiver(tmp_path / "fixed_later.py", "+1")
    assert bers(measure(tmp_path, mine="fixed_later:Mine")) == [0]


def test_a_path_counts_by_its_content_and_must_exist(tmp_path):
    mine = receiver(tmp_path / "rx.py", "1", "w: tuple[Path, ...]")

    def key(name):
        source = manifest(receivers={"mine": mine | {"w": [name]}}, folder=str(tmp_path))
        return plan(source).layout.points[0].key

    for name, text in (("a", "1"), ("b", "1"), ("c", "2")):
        (tmp_path / name).write_text(text)
    assert key("a") == key("b") != key("c")
    with pytest.raises(campaign.InputError, match=r"receivers.mine.w: there is no file .*/d'"):
        key("d")


def test_fresh_measures_one_receiver_anew(tmp_path, monkeypatch):
    mine = receiver(tmp_path / "rx.py", "int(os.environ['SIGN'])", before="import os")
    monkeypatch.setenv("SIGN", "-1")
    old = measure(tmp_path, mine=mine, ZF=ZF)
    os.environ["SIGN"] = "1"
    new = measure(tmp_path, fresh="mine", mine=mine, ZF=ZF)
    assert bers(old) == [1, 0] and bers(new) == [0, 0]
    assert new.per_slot.seconds[6:].equals(old.per_slot.seconds[6:])
    with pytest.raises(campaign.InputError, match="there is no receiver 'other'"):
        measure(tmp_path, fresh="other", mine=mine)


@pytest.mark.parametrize(
    "base", ["classical.lmmse import Lmmse", "structured.rc_struct import RcStructDf"]
)
def test_a_subclass_of_a_shipped_receiver_prepares_for_each_of_its_settings(base, tmp_path):
    (tmp_path / "sub.py").write_text(f"""{HEAD}
from receivers.{base} as Base
class Sub(Base):
    value: float
    def prepare(self, history):
        return Prepared({{"value": np.array(self.value)}})
    def detect(self, slot):
        notes = {{"seen": slot.prepared.arrays["value"]}}
        return Detection(bits=np.zeros(slot.format.bits_shape), diagnostics=notes)
""")
    link = {"waveform": {"subcarriers": 128, "symbols": 4}, "pilots": {"kind": "block", "size": 2}}
    entries = {str(v): {"kind": "sub.py:Sub", "value": v, "link": link} for v in (1, 2)}
    assert measure(tmp_path, **entries).cube.seen.values.ravel().tolist() == [1, 2]


SPOILERS = {
    "points": "torch.from_numpy(slot.format.constellations[0].points).mul_(-1)",
    "channel": "torch.from_numpy(slot.channel.response.coefficients).mul_(-1)",
    "mask": "torch.from_numpy(slot.format.pilot_mask).fill_(True)",
    "dtype": "torch.set_default_dtype(torch.float16)",
}


@pytest.mark.filterwarnings("ignore:The given NumPy array is not writable")
@pytest.mark.parametrize("spoiler", SPOILERS)
def test_what_one_receiver_writes_reaches_no_other(spoiler, tmp_path):
    import torch

    mine = receiver(tmp_path / "rx.py", f"({SPOILERS[spoiler]}, 1)[1]", before="import torch")
    assert bers(measure(tmp_path, first=ZF, mine=mine, last=ZF | {"kind": "lmmse"}))[::2] == [0, 0]
    assert torch.get_default_dtype() == torch.float32


def test_attributes_and_prepared_arrays_are_new_in_each_slot(tmp_path):
    fields = """_flips: list = PrivateAttr([1])
    def prepare(self, history): return Prepared({'w': -np.ones(1)})
    def flip(self, slot):
        self._flips.append(-1)
        return float(torch.from_numpy(slot.prepared.arrays['w']).mul_(-1)) * self._flips[-2]"""
    mine = receiver(tmp_path / "rx.py", "self.flip(slot)", fields, "import torch")
    assert bers(measure(tmp_path, mine=mine)) == [0]


def test_a_cached_model_that_goes_on_learning_fails_with_the_cause(tmp_path):
    before = "model = functools.cache(list)"
    mine = receiver(tmp_path / "rx.py", "model().append(1) or len(model())", before=before)
    assert "keeps state between slots" in measure(tmp_path, mine=mine).failures[0]["message"]


def test_a_network_built_in_prepare_follows_the_seed_whatever_is_drawn_meanwhile(tmp_path):
    fields = """draws: int
    def prepare(self, history):
        [history.response(index) for index in range(self.draws)]
        return Prepared({}, {'w': Statistic(float(torch.rand(1)))})"""
    mine = receiver(
        tmp_path / "rx.py", "1", fields, "import torch\nfrom receivers import Statistic"
    )
    link = LINK | {
        "channel": {"kind": "tdl", "profile": "A", "delay_spread": 0, "carrier": "1 GHz"}
    }
    entries = {str(draws): mine | {"draws": draws} for draws in (0, 3)}
    first, second = (
        run(
            manifest(1, seed=seed, link=link, receivers=entries), tmp_path / str(seed)
        ).weights.w.values
        for seed in (1, 2)
    )
    assert first[0] == first[1] != second[0] == second[1]
