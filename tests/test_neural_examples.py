"""The tutorial's own code, and the DeepRx and Optuna examples in miniature."""

import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import special

from campaign.planning.plan import plan
from tests.campaign.small import run

ROOT = Path(__file__).parents[1]


def script(folder, *arguments):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.fixture(autouse=True)
def _this_project(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)


@pytest.mark.slow
def test_the_tutorial_learns_to_demap_qpsk(tmp_path):
    page = (ROOT / "docs/how-to/neural-receiver.md").read_text()
    for name, text in re.findall(r"```\w+\n# (\w+\.\w+)\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).write_text(text)
    script(tmp_path, "train.py")
    cube = run(tmp_path / "neural.yaml", tmp_path / "runs").cube.sel(receiver="neural")
    ideal = special.ndtr(-(10 ** (cube["snr_db"].values / 20)))
    np.testing.assert_allclose(cube["ber"], ideal, rtol=0.2)


@pytest.mark.slow
def test_deeprx_beats_least_squares_after_a_short_training(tmp_path):
    own = shutil.copytree(ROOT / "examples/deeprx", tmp_path / "deeprx")
    script(tmp_path, own / "train.py", "--steps", 80)
    few = {"sweep.snr_db": [16], "sweep.link.channel.speed": ["120 km/h"]}
    few |= {"stop.min_slots": 16, "stop.max_slots": 16}
    ber = run(own / "deeprx.yaml", tmp_path / "runs", overrides=few).cube["ber"]
    assert ber.sel(receiver="DeepRx").item() < 0.6 * ber.sel(receiver="LS").item()
    assert plan(own / "robustness.yaml").layout.grid.shape[:2] == (3, 12)


def test_the_tuned_width_also_wins_on_fresh_slots(tmp_path):
    example = runpy.run_path(str(ROOT / "examples/tune_with_optuna.py"))
    width = example["tune"](trials=3, slots=8, out=tmp_path)
    options = {"out": tmp_path, "workers": 0, "mlflow": False, "report": False}
    ber = example["measure"](width, slots=8, **options).cube["ber"].sel(receiver="mine", snr_db=5)
    assert ber.sel(width=width) < ber.sel(width=1)
