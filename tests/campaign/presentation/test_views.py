"""Figures, the report and the terminal's table, of a result with awkward labels."""

import re
from html.parser import HTMLParser

import numpy as np
import pytest

from campaign.presentation.report import write
from campaign.storage.folder import Folder
from tests.campaign.analysis.simulated import SPEED, counted, store

LABELS = ["<script>alert(1)</script>", "_a/b $\\x$ [bold]", "受信機 {{ 7*7 }}"]
ERRORS = {0: np.tile([50, 150], 50), 5: np.repeat([10, 0], [5, 95]), 10: np.zeros(100)}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """At 0 dB all slots have errors, at 5 dB five, at 10 dB none. One point has failed."""
    return store(
        tmp_path_factory.mktemp("views"),
        lambda label, speed, snr: counted(ERRORS[snr]),
        LABELS,
        ERRORS,
        [SPEED],
        failing=[(2, 1, 0)],
        claims=({"receiver": LABELS[0], "beats": LABELS[1]},),
    )


def test_the_figure_marks_thin_evidence_and_upper_bounds(result):
    figure = result.plot(receiver=LABELS[0])
    assert [panel.get_title() for panel in figure.axes] == ["speed 30 km/h", "speed 150 km/h"]
    panel = figure.axes[0]
    assert panel.get_yscale() == "log" and len(panel.collections) == 1
    _, solid, hollow, bound = panel.lines
    assert solid.get_xydata().tolist() == [[0, 0.01]]
    assert hollow.get_xydata().tolist() == [[5, 5e-5]] and hollow.get_markerfacecolor() == "white"
    assert bound.get_ydata() == pytest.approx(1 - 0.025 ** (1 / 100))


def test_a_receiver_keeps_its_colour_in_any_selection(result):
    alone, together = result.plot(receiver=LABELS[2]), result.plot()
    assert alone.axes[0].lines[0].get_color() == together.axes[0].lines[8].get_color()
    assert len(together.legends[0].get_texts()) == len(LABELS) + 2


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_stands_alone_and_labels_stay_text(result):
    folder = Folder(result.path)
    write(result, folder)
    assert {path.name for path in folder.figures.iterdir()} == {"ber.png", "ber.svg", "ber.pdf"}
    for html in (folder.report.read_text(encoding="utf-8"), result._repr_html_()):
        page = Page(html)
        assert "script" not in page.tags
        assert all(link.startswith("data:") for link in page.links)
        assert all(text in page.text for text in (*LABELS, "ValueError: <boom>", "undecided"))


def test_the_table_has_labels_intervals_and_failures(result):
    text = repr(result)
    assert all(label in text for label in LABELS)
    assert re.search(r"5 dB +5\.00e-5\* ", text) and re.search(r"10 dB +0\*? +0 to 3\.62e-2", text)
    assert "failed in slot 100" in text
