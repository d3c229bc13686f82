import json
import shutil
import sys

import pytest

import campaign
from campaign.manifest import shipped
from scripts import studies, studies_page
from scripts.studies_findings import NOT_RUN, Study, ratios

DOCS = studies_page.DOCS
MANIFEST = """
name: ce-small
link:
  waveform: {kind: ofdm, subcarriers: 32, symbols: 4, cyclic_prefix: 0}
  pilots: {kind: block, size: 1}
  channel: rayleigh
sweep: {snr_db: [0, 5]}
receivers:
  LS: {kind: zf, csi: ls}
  bound: {kind: zf, csi: perfect}
stop: {min_slots: 40, max_slots: 40}
claims:
  - {receiver: bound, beats: LS, source: figure 1}
  - {receiver: LS, beats: bound, source: best baseline}
"""
TEMPLATE = """{{ tally("ce", "paper") }}; {{ tally("ce", "best baseline") }}
{{ studies["ce-small"].versus("bound", "LS", snr_db=5) }}
{{ studies["ce-small"].figure("small", "A caption.") }}
"""


def run(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["studies", *map(str, arguments)])
    studies.main()


@pytest.fixture
def small(tmp_path, monkeypatch):
    """The manifest of the only study, whose page is tmp_path/docs/page.md."""
    manifest = tmp_path / "manifests" / "ce-small.yaml"
    for path, text in ((manifest, MANIFEST), (tmp_path / "templates" / "page.md", TEMPLATE)):
        path.parent.mkdir()
        path.write_text(text)
    monkeypatch.setattr(shipped, "folder", lambda: manifest.parent)
    monkeypatch.setattr(studies_page, "TEMPLATES", tmp_path / "templates")
    monkeypatch.setattr(studies_page, "DOCS", tmp_path / "docs")
    campaign.run("ce-small", tmp_path / "runs", workers=0, mlflow=False, report=False)
    return manifest


def test_the_pages_are_those_of_the_shipped_studies_as_they_are(tmp_path, monkeypatch):
    shutil.copytree(DOCS / "studies", tmp_path / "studies")
    monkeypatch.setattr(studies_page, "DOCS", tmp_path)
    run(monkeypatch, "--write-only", "--out", tmp_path / "runs")
    for page in [*tmp_path.rglob("*.md"), tmp_path / "studies" / "findings.json"]:
        assert page.read_bytes() == (DOCS / page.relative_to(tmp_path)).read_bytes(), (
            f"{page.name} is stale. Run: make studies"
        )


def test_figures_are_kept_without_their_result_until_the_study_changes(
    small, tmp_path, monkeypatch, capsys
):
    page = tmp_path / "docs" / "page.md"
    run(monkeypatch, "--write-only", "--out", tmp_path / "runs")
    measured = page.read_text()
    ber = campaign.load(tmp_path / "runs" / "ce-small").cube.ber.sel(snr_db=5).values
    assert measured.startswith(f"1 holds; 1 fails\n{100 * (1 - ber[1] / ber[0]):.0f} % lower (")
    assert (tmp_path / "docs" / "figures" / "studies" / "small.png").exists()

    run(monkeypatch, "--write-only", "--out", tmp_path / "elsewhere")
    assert page.read_text() == measured

    small.write_text(MANIFEST + "seed: 2\n")
    run(monkeypatch, "--write-only", "--out", tmp_path / "runs")
    assert page.read_text().startswith(f"{NOT_RUN}; {NOT_RUN}\n{NOT_RUN}\n")
    assert "small.png" not in page.read_text()
    assert "ce-small has no finished result" in capsys.readouterr().out


def test_a_changed_verdict_asks_for_new_words(small, tmp_path, monkeypatch, capsys):
    run(monkeypatch, "--write-only", "--out", tmp_path / "runs")
    path = tmp_path / "docs" / "studies" / "findings.json"
    record = json.loads(path.read_text())
    record["ce-small"]["[claims]"][0]["outcome"] = "undecided"
    path.write_text(json.dumps(record))
    run(monkeypatch, "--write-only", "--out", tmp_path / "runs")
    assert "'bound beats LS in BER' went from undecided to holds" in capsys.readouterr().out


def test_a_crowded_figure_is_refused(small, tmp_path):
    study = Study("ce-small", tmp_path, campaign.load(tmp_path / "runs" / "ce-small"))
    with pytest.raises(ValueError, match="more than 6 curves"):
        study.figure("crowd", "", receiver=["LS"] * 7)


@pytest.mark.parametrize(
    ("found", "words"),
    [
        (([0.36, 0.82], [], []), "18 to 64 % lower"),
        (([0.6, 3.5], [], []), "from 40 % lower to 3.5 times as high"),
        (([0.39], [0.34], [0.45]), "61 % lower (55 to 66)"),
        (([1.1], [0.95], [1.3]), "10 % higher (−5 to 30)"),
        (([4, 213134], [], []), "4 to over 100 times as high"),
        (([float("inf")], [3.45], [float("inf")]), "over 100 times as high"),
        (([float("nan")], [0], [float("inf")]), "no errors in either"),
    ],
)
def test_ratios_are_worded_for_a_reader(found, words):
    assert ratios(*found) == words


def test_an_unknown_study_is_refused_by_name(monkeypatch, capsys):
    with pytest.raises(SystemExit):
        run(monkeypatch, "otfs-qspk")
    assert "no study or family is called otfs-qspk" in capsys.readouterr().err
