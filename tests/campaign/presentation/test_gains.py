"""What referees ask for: gains, their figure and LaTeX, the cost, and rates along a sequence."""

import dataclasses
import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.figure import Figure

import campaign
from campaign.analysis.gains import leading_gains
from campaign.errors import InputError
from campaign.grid import Axis
from campaign.presentation.report import write
from campaign.storage.folder import Folder
from tests.campaign.analysis.simulated import BURSTS, SPEED, counted, decade_each_10_db, store
from tests.campaign.small import LINK, ZF, manifest, run
from tests.campaign.test_find import true_snr

AWKWARD = "[α] <4_rx> 50% & $co"


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    """The channel's normalization is swept, and `floor` never reaches the level."""
    folder = tmp_path_factory.mktemp("searched")
    receivers = {
        "two": ZF,
        "floor": ZF | {"link": {"impairments": {"other": {"kind": "interferer", "sir_db": -3}}}},
        AWKWARD: ZF | {"link": {"antennas": {"rx": 4}}},
    }
    sweep = {"snr_db": {"find": {"ber": 0.05}, "within_db": 0.7}}
    sweep["link.channel.normalize"] = ["ensemble", "slot"]
    return run(manifest(sweep=sweep, stop={}, receivers=receivers), folder)


def texts(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_gains_hold_the_closed_form_and_agree_with_compare(searched):
    table = searched.gains(over="two", ber=0.05).set_index(["receiver", "normalize"])
    row, paired = table.loc[AWKWARD, "ensemble"], searched.compare(AWKWARD, "two", ber=0.05)
    assert row.gain_low < true_snr(0.05, 2) - true_snr(0.05, 4) < row.gain_high
    assert row.gain_high == paired.gain_high.sel(normalize="ensemble") and row.status == "found"
    assert table.loc["floor"].gain_db.isna().all()
    assert set(table.loc["floor"].status) == {"never reaches"}
    reverse = searched.gains(over="floor", receiver="two")
    assert set(reverse.status) == {"baseline never reaches"} and reverse.snr_db.notna().all()


def test_on_given_snrs_a_gain_is_exact_and_a_short_grid_is_named(tmp_path):
    result = store(tmp_path, decade_each_10_db, "AB", [0, 10, 20], [SPEED])
    table = result.gains(over="B", ber=2e-3)
    assert table.speed.tolist() == [30, 150]
    assert table.gain_db.tolist() == pytest.approx([10 * np.log10(2)] * 2)
    short = result.gains(over="B", ber=1.5e-4).status.tolist()
    assert short == ["baseline never reaches up to 20 dB", "neither reaches up to 20 dB"]
    assert leading_gains(result) is None
    for bad, message in [
        ({}, "name one rate"),
        ({"ber": 0.1, "ser": 0.1}, "name one rate"),
        ({"ber": 0.1, "over": "C"}, "no receiver 'C'"),
        ({"ber": 0.1, "sped": 30}, "sped"),
        ({"ber": 0.1, "snr_db": 0}, "all SNRs"),
    ]:
        with pytest.raises(InputError, match=message):
            result.gains(**bad)


def test_gains_lead_the_output_and_equal_warnings_are_one(searched):
    text = repr(searched)
    assert text.splitlines()[2] == "Gains over two at BER 0.05, in dB"
    assert text.count("Warning:") == 1 and "Each of 2 curves floors above BER 0.05" in text
    assert re.search(r"CPU time to detect a slot +two [\d.]+ [mµ]s", text)
    names = [path.stem for path in write(searched, Folder(searched.path))]
    assert names[0] == "gains" and "cost_cpu_seconds" in names
    page = Folder(searched.path).report.read_text("utf-8")
    assert (
        re.findall("<h2>(.*)</h2>", page)[0].startswith("Gains over two") and "<4_rx>" not in page
    )


def test_a_slip_comes_first_and_replaces_the_advice_of_a_search(searched):
    cube = searched.cube.assign_attrs(slips=json.dumps(["The LLRs have the opposite sign."]))
    text = " ".join(repr(dataclasses.replace(searched, cube=cube)).split())
    assert text.split("Warning: ")[1].startswith("The LLRs") and "another level" not in text
    assert "another level" in " ".join(repr(searched).split())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_tables_compile_as_latex(searched, tmp_path):
    answers = searched.snr_at(ber=0.05), searched.compare("two", "floor", ber=0.05)
    tables = [searched.gains(), searched.table(), *(each.to_dataframe() for each in answers)]
    body = "\n".join(each.to_latex() for each in tables)
    assert not re.search(r"\d\.\d{6}|nan", body, re.IGNORECASE)
    head = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{head}\n{body}\\end{{document}}", "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout


def test_the_figures_fit_a_column_and_name_what_they_cannot_show(searched):
    figure = searched.plot_gains(preset="ieee")
    assert figure.get_figwidth() == 3.5 and "does not reach it" in texts(figure)
    marks = [line.get_xdata()[0] for line in figure.axes[0].lines if line.get_marker() == "^"]
    assert marks == searched.gains(receiver=AWKWARD).gain_db.tolist()
    figure = searched.plot_cost(normalize="slot")
    assert texts(figure)[1] == "floor: never reaches"
    seconds, snr = figure.axes[0].lines[0].get_xydata()[0]
    assert snr == searched.snr_at(ber=0.05).snr_db.sel(receiver="two", normalize="slot")
    assert seconds in searched.cost.cpu_seconds.sel(receiver="two", normalize="slot")
    ax = Figure().subplots()
    assert searched.plot_gains(ax=ax) is ax.figure
    with pytest.raises(InputError, match="no cost 'flops'"):
        searched.plot_cost("flops")


def test_the_figure_of_a_search_falls_and_its_marks_lie_apart(searched):
    panel = searched.plot(receiver="two", normalize="ensemble").axes[0]
    snrs, rates = panel.lines[0].get_data()
    assert len(snrs) > 2 and np.diff(snrs).min() > 0.4 and (np.diff(rates) < 0).all()


@pytest.mark.parametrize("panels", [3, 8, 12, 30])
def test_no_preset_is_taller_than_a_page(tmp_path, panels):
    swept = Axis("rx", tuple(range(panels)), "", "link.antennas.rx")
    result = store(tmp_path, lambda *_: counted(BURSTS[:4]), "AB", [0, 5], [swept])
    width, height = result.plot(preset="ieee").get_size_inches()
    assert height <= 9 and width == (3.5 if panels <= 12 else 7.16)


def test_a_receiver_of_decoded_bits_has_tables_and_figures_without_a_ber(tmp_path):
    def rows(label, snr):
        lost = np.arange(100) < (40 if snr == 0 else 4)
        return counted(np.zeros(100), 0, blocks=np.ones(100), block_errors=lost)

    result = store(tmp_path, rows, "AB", [0, 5])
    assert repr(result).splitlines()[2].split()[2] == "BLER"
    assert re.search(r"4\.00e-1\*.* budget", repr(result))
    assert [path.stem for path in write(result, Folder(tmp_path))] == ["bler"]
    assert result.table().ber.isna().all() and result.plot().axes


def test_sequences_have_a_learning_curve_and_are_counted_as_such(searched, tmp_path):
    result = run(manifest(12, link=LINK | {"sequence": {"slots": 3}}), tmp_path)
    assert "24 sequences" in repr(result) and "slots" not in repr(result)
    figure = result.plot(x="position")
    assert [panel.get_title() for panel in figure.axes] == ["SNR 0 dB", "SNR 5 dB"]
    assert figure.axes[0].lines[0].get_ydata().mean() == pytest.approx(result.cube.ber[0, 0])
    assert "ber_by_position" in [path.stem for path in write(result, Folder(result.path))]
    both = campaign.load(result.path, searched.path)
    ours = {"campaign": str(result.path), "receiver": "ZF", "normalize": "ensemble", "snr_db": 5}
    assert (both.positions.ber.sel(ours).values == result.positions.ber[0, 1].values).all()
    assert both.cost.cpu_seconds.sel(ours) == result.cost.cpu_seconds[0, 1]
    assert both.positions.ber.sel(receiver="two").isnull().all()
    with pytest.raises(InputError, match="no sequences"):
        searched.plot(x="position")
