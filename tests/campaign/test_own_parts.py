"""Campaigns whose link has parts from the user's files, against closed forms."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erfc

import campaign
from campaign.planning.plan import plan
from campaign.replay import replay
from campaign.storage.folder import Folder
from channels import Link, SlotKey
from tests.campaign.small import LINK, ZF, manifest, rayleigh_qpsk_ber, run

EXAMPLES = Path(__file__).parents[2] / "examples"
PARTS = """
from pathlib import Path
import numpy as np
from pydantic import PrivateAttr
from channels import BlockCode, ChannelResponse, Fading, Impairment, Pilots, Settings, Waveform
from receivers import ChannelEstimate, OfdmEstimator, SlotMetric

class Turn(Settings):
    quarters: int = 0

class Table(Fading):
    table: Path | None = None
    turn: Turn = Turn()
    wrong_from: int = 10**9

    def draw_ensemble(self, scene, key):
        from beside import SIGN
        gain = SIGN * 1j**self.turn.quarters * (np.load(self.table) if self.table else 1)
        rx = scene.rx + (key.index >= self.wrong_from)
        return ChannelResponse(np.full((1, rx, scene.tx, 1), gain), scene.samples)

class SingleCarrier(Waveform):
    def modulate(self, grid):
        return self.add_prefix(grid)
    def demodulate(self, samples, advance=0):
        return self.remove_prefix(samples, advance)

class Comb(Pilots):
    every: int = 2
    def mask(self, waveform, streams):
        return np.indices(waveform.shape)[1] % self.every == 0

class Repeat(BlockCode):
    def encode(self, messages):
        return np.tile(messages, 2)
    def decode(self, llrs):
        return llrs.reshape(len(llrs), 2, -1).sum(axis=1) > 0

class Hiss(Impairment):
    power: float
    def apply(self, signal, site):
        signal += site.generator().normal(size=(*signal.shape, 2)) @ [1, 1j] * (self.power / 2)**0.5
        return signal

class Known(OfdmEstimator):
    table: Path
    def estimate(self, slot, decide):
        slot.samples[:] = 0
        shape = (1, slot.format.waveform.subcarriers, len(slot.samples), 1)
        return ChannelEstimate(np.full(shape, np.load(self.table)), slot.noise_variance)

class Errors(SlotMetric):
    def measure(self, slot):
        wrong = (slot.detection.bits != slot.truth.bits).mean()
        slot.truth.bits[:] = 0
        return wrong

class Running(SlotMetric):
    _calls: int = PrivateAttr(0)
    def measure(self, slot):
        self._calls += 1
        return self._calls
"""
GRID = {"subcarriers": 64, "symbols": 4, "cyclic_prefix": 16}


@pytest.fixture
def study(tmp_path):
    (tmp_path / "parts.py").write_text(PARTS)
    (tmp_path / "beside.py").write_text("SIGN = 1")
    np.save(tmp_path / "one.npy", 1.0)

    def source(slots=20, link=(), **changes):
        own = {"waveform": {"kind": "ofdm", **GRID}, "channel": "parts.py:Table"} | dict(link)
        changes = {"sweep": {"snr_db": [0]}} | changes
        return manifest(slots, link=own, folder=str(tmp_path), **changes)

    return source


def holds(cube, expected, rate="ber"):
    half = 1.6 * (cube[f"{rate}_high"] - cube[f"{rate}_low"]).values.ravel() / 2
    return (abs(cube[rate].values.ravel() - expected) < half).all() and (half < expected).all()


def qpsk(snr):
    return erfc(np.sqrt(np.asarray(snr) / 2)) / 2


def test_every_part_at_once_with_a_swept_setting(study, tmp_path):
    link = {
        "waveform": {"kind": "parts.py:SingleCarrier", **GRID},
        "pilots": {"kind": "parts.py:Comb", "every": 4},
        "code": {"kind": "parts.py:Repeat", "rate": 0.5, "length": 32},
        "impairments": {"hiss": {"kind": "parts.py:Hiss", "power": 0}},
    }
    sweep = {"snr_db": [0], "link.impairments.hiss.power": [0, 1]}
    receivers = {"LMMSE": {"kind": "lmmse", "csi": "perfect"}}
    result = run(study(40, link, sweep=sweep, receivers=receivers), tmp_path)
    assert holds(result.cube, qpsk([1, 1 / 2])) and holds(result.cube, qpsk([2, 1]), "coded_ber")
    assert (result.cube.bits == 40 * 4 * 48 * 2).all()
    assert replay(Folder(result.path), "LMMSE", {"power": 1}).confirmed


def test_a_part_counts_by_its_code_its_settings_and_its_files(study, tmp_path):
    def key(folder=tmp_path, **settings):
        channel = {"kind": "parts.py:Table", "table": "one.npy"} | settings
        return plan(study(link={"channel": channel}) | {"folder": str(folder)}).layout.points[0].key

    keys = [key(), key(turn={"quarters": 1})]
    assert key(shutil.copytree(tmp_path, tmp_path / "moved")) == keys[0]
    np.save(tmp_path / "one.npy", -1.0)
    keys.append(key())
    (tmp_path / "beside.py").write_text("SIGN = -1")
    assert len({*keys, key()}) == 4


def test_a_file_that_the_code_names_is_hashed_and_any_other_is_refused(study, tmp_path):
    def key(name):
        read = f"np.load(Path(__file__).with_name({name}))"
        (tmp_path / "parts.py").write_text(PARTS.replace("gain = SIGN", f"gain = {read}"))
        return plan(study()).layout.points[0].key

    before = key("'one.npy'")
    np.save(tmp_path / "one.npy", -1.0)
    assert key("'one.npy'") != before
    with pytest.raises(campaign.InputError, match=r"reads .*one.npy.*setting of type pathlib.Path"):
        key("'one' + '.npy'")


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        ("absent.py:Table", "link.channel.kind: cannot read"),
        ("parts.py:Comb", "no class 'Comb' that extends channels.Fading"),
        ({"kind": "parts.py:Table", "tabel": 1}, "link.channel.tabel: .*Did you mean 'table'"),
        ({"kind": "parts.py:Table", "table": "no.npy"}, "link.channel.table: there is no file"),
        ({"kind": "parts.py:Table", "table": "beside.py"}, "ValueError in line 18 of parts.py"),
        ({"kind": "parts.py:Table", "table": "two.npy"}, "link.channel: .*SNR convention"),
        ({"kind": "parts.py:Table", "wrong_from": 0}, r"link.channel: .*not \[1, 2, 1, 1\]"),
    ],
)
def test_bad_input_is_refused_when_planning(study, tmp_path, channel, message):
    np.save(tmp_path / "two.npy", 2.0)
    with pytest.raises(campaign.InputError, match=message):
        plan(study(link={"channel": channel}))


def test_an_interferers_own_channel_is_tried_too(study, tmp_path):
    np.save(tmp_path / "two.npy", 2.0)
    loud = {"kind": "parts.py:Table", "table": "two.npy"}
    other = {"kind": "interferer", "sir_db": 0, "channel": loud}
    with pytest.raises(campaign.InputError, match=r"impairments.other.channel: .*SNR convention"):
        plan(study(link={"impairments": {"other": other}}))


def test_a_part_that_goes_wrong_later_fails_its_own_points_only(study, tmp_path):
    sweep = {"snr_db": [0], "link.channel.wrong_from": [70, 1000]}
    result = run(study(80, sweep=sweep, stop={"min_slots": 80, "max_slots": 80}), tmp_path)
    assert result.cube.status.values.ravel().tolist()[0] == "failed" and len(result.failures) == 1
    assert result.failures[0]["slot"] == 70 and "parts.py:Table" in result.failures[0]["message"]


def test_a_pickled_link_needs_no_file_and_a_missing_import_spoils_only_its_part(tmp_path):
    (tmp_path / "parts.py").write_text(f"import os\nassert 'BARE' not in os.environ\n{PARTS}")
    (tmp_path / "beside.py").write_text("SIGN = -1")
    channel = {"kind": f"{tmp_path}/parts.py:Table", "turn": {"quarters": 1}}
    link = Link.model_validate(LINK | {"channel": channel})
    pickled, code = pickle.dumps(link), link.channel.__origin__.code
    shutil.rmtree(tmp_path), code.forget()
    assert (pickle.loads(pickled).draw(SlotKey(0, 0)).coefficients == -1j).all()
    code.forget()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BARE", "1")
        broken = pickle.loads(pickled)
    with pytest.raises(ValueError, match=r"cannot be loaded on this node.*line 2"):
        broken.draw(SlotKey(0, 0))


def test_an_estimator_serves_the_shipped_detectors_and_spoils_nothing(study, tmp_path):
    csi = {"kind": "parts.py:Known", "table": "one.npy"}
    receivers = {kind: {"kind": kind, "csi": csi} for kind in ("zf", "lmmse", "sphere")}
    source = study(link={"pilots": "parts.py:Comb"}, receivers=receivers | {"bound": ZF})
    errors = run(source, tmp_path).cube.bit_errors.values
    assert (errors == errors[-1]).all() and errors[-1] > 0
    np.save(tmp_path / "one.npy", -1.0)
    assert (run(source, tmp_path).cube.ber.values[:3] > 0.8).all()


SUBCLASSES = """
from typing import ClassVar
from channels import Ofdm
from channels.fading.files.channel import FileChannel
from receivers.estimators.frequency_fit.empirical import Empirical

class Grid(Ofdm):
    domain: ClassVar[str] = "time-frequency"
    def modulate(self, grid):
        return super().modulate(grid)

class Rows(FileChannel):
    note: list[int] = [1]

class Learned(Empirical):
    def prepare(self, history):
        return super().prepare(history)
"""


def test_subclasses_of_shipped_parts_from_a_module_count_as_those_do(study, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own_subclasses.py").write_text(SUBCLASSES)
    gains = np.random.default_rng(0).normal(size=(30, 1, 1, 2))
    np.savez(tmp_path / "h.npz", gains=gains, delays=[0, 1e-6])

    def errors(waveform, channel, csi):
        link = {
            "waveform": {"kind": waveform, **GRID},
            "pilots": {"kind": "block", "size": 1},
            "channel": {"kind": channel, "path": "h.npz", "history_slots": 20},
        }
        source = study(10, link, receivers={"LMMSE": {"kind": "lmmse", "csi": csi}})
        return run(source, tmp_path).cube.bit_errors.item()

    own = errors(*(f"own_subclasses:{name}" for name in ("Grid", "Rows", "Learned")))
    assert own == errors("ofdm", "file", "empirical") > 0


def test_a_metric_sees_the_truth_and_gets_students_interval(study, tmp_path):
    from scipy import stats

    source = study(receivers={"ZF": ZF, "LMMSE": ZF | {"kind": "lmmse"}})
    run(source, tmp_path)  # These rows lack the metric, and must not be reused.
    result = run(source | {"metrics": {"wrong": "parts.py:Errors"}}, tmp_path)
    cube, slots = result.cube, result.per_slot.bit_errors.values[:20] / 512
    assert holds(cube, qpsk(1)) and np.allclose(cube.wrong, cube.ber)
    limits = stats.t.interval(0.95, 19, slots.mean(), stats.sem(slots))
    assert (cube.wrong_low[0].item(), cube.wrong_high[0].item()) == pytest.approx(limits)


def test_a_metric_with_state_or_a_taken_name_is_refused(study, tmp_path):
    failures = run(study(metrics={"n": "parts.py:Running"}), tmp_path).failures
    assert "Keep no state" in failures[0]["message"]
    with pytest.raises(campaign.InputError, match="'ber' means something else"):
        plan(study(metrics={"ber": "parts.py:Errors"}))


def test_the_examples_against_closed_forms(tmp_path):
    """On each subcarrier two Rayleigh rays are one. BMI is that of BPSK at the same SNR."""
    delay = f"{3 / 960e3} s"
    link = {
        "waveform": {"kind": "ofdm", **GRID},
        "pilots": {"kind": "block", "size": 1},
        "channel": {"kind": "two_ray.py:TwoRay", "delay": delay},
    }
    window = {"kind": "zf", "csi": {"kind": "delay_window.py:DelayWindow", "taps": 5}}
    source = manifest(
        300,
        folder=str(EXAMPLES),
        link=link,
        sweep={"snr_db": [0]},
        receivers={"ZF": ZF, "window": window},
        metrics={"bmi": "mutual_information.py:BitwiseMutualInformation"},
    )
    cube = run(source, tmp_path).cube
    assert holds(cube.sel(receiver="ZF"), rayleigh_qpsk_ber(0, 1))
    assert holds(cube.sel(receiver="window"), 8 / 64, "channel_nmse")
    rng = np.random.default_rng(0)
    mean = 2 * rng.exponential(size=10**5)
    bmi = 1 - np.log2(1 + np.exp(-rng.normal(mean, np.sqrt(2 * mean)))).mean()
    assert holds(cube.sel(receiver="ZF"), bmi, "bmi")


@pytest.mark.slow
def test_the_example_with_sionnas_polar_code_corrects_errors(tmp_path):
    few = {"stop.min_slots": 2, "stop.max_slots": 2, "sweep.snr_db": [12]}
    result = run(EXAMPLES / "own-parts.yaml", tmp_path, overrides=few)
    window = result.cube.sel(receiver="window")
    assert (window.ber > 0).all() and (window.bler == 0).all() and (window.bmi_low < 1).all()
