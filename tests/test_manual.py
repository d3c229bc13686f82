"""Follows pages of the manual: writes their files, and runs their code and commands."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from campaign.planning.plan import plan

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
PRINTED = re.compile(r"^```\n\n```text\n(.*?)^```", re.MULTILINE | re.DOTALL)
"""A block of text right after a block of Python is what that prints."""

PAGES = {
    "how-to/figures.md": ["speed.pdf", "both.pdf", "against.pdf", "rates.tex", "antennas.pdf"],
    "how-to/ablation.md": ["ablation.pdf"],
    "how-to/long-runs.md": ["so-far.png"],
    "how-to/robustness.md": ["gains.tex", "gains.pdf", "cost.pdf"],
    "sequences.md": ["learning.pdf"],
    "tutorial.md": ["ber.pdf", "ber.tex", "runs/first/report.html", "runs/driving/report.html"],
}
"""Each page, with files that following it must leave."""
SLOW = {"tutorial.md", "how-to/long-runs.md", "how-to/robustness.md"}
"""These start Ray, many commands or a search."""


def follow(page):
    names = {}
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh":
            for words in (shlex.split(line, comments=True) for line in text.splitlines()):
                if words[:1] == ["campaign"] and words[1] != "ui":  # The UI runs until Ctrl-C.
                    subprocess.run([sys.executable, "-m", *words], check=True)


@pytest.mark.parametrize(
    "page", [pytest.param(page, marks=[pytest.mark.slow] * (page in SLOW)) for page in PAGES]
)
def test_a_page_makes_what_it_promises(page, tmp_path, monkeypatch, capsys):
    import matplotlib

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    with matplotlib.rc_context():
        follow(ROOT / "docs" / page)
    assert all(Path(name).stat().st_size > 100 for name in PAGES[page])
    printed = capsys.readouterr().out
    for text in PRINTED.findall((ROOT / "docs" / page).read_text(encoding="utf-8")):
        assert " ".join(text.split()) in " ".join(printed.split())


@pytest.mark.parametrize("page", ["README.md", "docs/how-to/find-the-snr.md"])
def test_the_first_manifest_of_a_page_plans(page, tmp_path):
    blocks = BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))
    path = tmp_path / "first.yaml"
    path.write_text(next(text for language, _, text in blocks if language == "yaml"))
    assert plan(path).layout.points
