import json
import subprocess
import sys
from pathlib import Path

import pytest

from campaign import cli
from tests.campaign.small import ZF, manifest, own, run

LABELS = ["[bold]a/b[/bold]", "受信機 :smile: 'x'"]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(*arguments, source=None):
        if source:
            Path("study.json").write_text(json.dumps(source))
        monkeypatch.setattr(sys, "argv", ["campaign", *arguments])
        with pytest.raises(SystemExit) as exit:
            cli.main()
        return exit.value.code, "".join(capsys.readouterr())

    return call


def test_run_prints_the_table_and_where_things_are(command):
    source = manifest(receivers=dict.fromkeys(LABELS, ZF))
    status, said = command("run", "study.json", "--workers", "0", "--no-mlflow", source=source)
    assert status == 0
    assert all(label in said for label in LABELS)
    places = [
        Path(line.split(maxsplit=1)[1]) for line in said.splitlines() if "runs/small/" in line
    ]
    assert [path.name for path in places if path.exists()] == [
        "ber.png",
        "report.html",
        "cube.zarr",
    ]
    assert LABELS[0] in command("show", "runs/small")[1]
    Path("runs/small/report.html").unlink()
    assert command("report", "runs/small")[0] == 0
    assert Path("runs/small/report.html").exists()
    status, said = command("replay", "runs/small", "--receiver", LABELS[1], "--at", "snr_db=5")
    assert status == 0, said


def test_a_failed_point_gives_status_1(command, tmp_path):
    source = manifest(receivers={"weak": own(tmp_path, fails_below=99)})
    status, said = command("run", "study.json", "--workers", "0", "--no-mlflow", source=source)
    assert (status, "too weak" in said) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "quickstrat"], "Did you mean 'quickstart'"),
        (["run", "quickstart", "--set", "link.channel.speed=30"], "--set link.channel.speed=30: "),
        (["check", "quickstart", "--set", "seed"], "KEY=VALUE"),
        (["show", "nowhere"], "nowhere"),
        (["export", "nowhere"], "nowhere"),
    ],
)
def test_bad_input_gives_status_2_and_no_files(command, tmp_path, arguments, message):
    status, said = command(*arguments)
    assert (status, message in said) == (2, True), said
    assert not list(tmp_path.iterdir())


def test_check_gives_the_points_and_their_cost(command):
    status, said = command("check", "study.json", "--time", source=manifest())
    assert (status, "2 points" in said, "Estimated cost" in said) == (0, True, True)


def test_list_gives_manifests_and_kinds(command):
    said = command("list")[1]
    assert all(name in said for name in ("quickstart", "otfs", "uma", "rc-attstructnet-df"))


def test_help_and_load_import_nothing_heavy_even_beside_a_user_s_channels(tmp_path):
    run(manifest(), tmp_path)
    (tmp_path / "channels.py").write_text("raise SystemExit('the wrong channels')")
    script = """
import sys, campaign, campaign.cli
campaign.cli.app(["--help"], standalone_mode=False)
assert "numpy" not in sys.modules
assert campaign.load("small").cube.slots.sum() == 40
sys.exit(", ".join({"torch", "ray", "mlflow", "sionna"} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
