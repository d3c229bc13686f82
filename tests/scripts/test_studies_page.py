import sys

import pytest

from campaign.manifest import shipped
from scripts import studies, studies_page
from tests.campaign.analysis.simulated import SPEED, decade_each_10_db, store

STUDIES = [name for name in shipped.manifests() if studies_page.family(name)]
PAGE = (studies_page.DOCS / "studies.md").read_text(encoding="utf-8")


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setattr(studies_page, "DOCS", tmp_path)
    (tmp_path / "figures").mkdir()
    (tmp_path / "studies.md").write_text(PAGE, encoding="utf-8")
    return tmp_path / "studies.md"


def test_a_fresh_clone_writes_the_page_as_it_is(page, tmp_path, monkeypatch):
    monkeypatch.setattr(studies, "OUT", tmp_path / "runs")
    monkeypatch.setattr(sys, "argv", ["studies", "--write-only"])
    studies.main()
    assert page.read_text(encoding="utf-8") == PAGE, "run: python -m scripts.studies --write-only"


def test_a_result_adds_its_section_and_its_verdicts_and_keeps_the_rest(page, tmp_path):
    claims = ({"receiver": "A", "beats": "B"}, {"receiver": "B", "beats": "A"})
    stated = {"name": "ce-new", "claims": claims}
    result = store(tmp_path / "ce-new", decade_each_10_db, "AB", [0, 10], [SPEED], **stated)
    studies_page.write([*STUDIES, "ce-new", "ce-never-run"], {"ce-new": result})
    kept, section = page.read_text(encoding="utf-8").split("\n### `ce-new`\n")
    assert section.count("**holds**") == section.count("**fails**") == 1
    assert "ce-never-run" not in section

    lines = zip(PAGE.splitlines(), kept.splitlines(), strict=True)
    (changed,) = [(old, new) for old, new in lines if old != new]
    before, after = ([int(count) for count in row.split("|")[2:6]] for row in changed)
    assert [new - old for old, new in zip(before, after, strict=True)] == [1, 1, 1, 0]


def test_an_unknown_study_is_refused_by_name(page, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["studies", "otfs-qspk"])
    with pytest.raises(SystemExit):
        studies.main()
    assert "no study or family is called otfs-qspk" in capsys.readouterr().err
