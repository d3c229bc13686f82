"""`campaign ui`, and a researcher's walk through it in headless Chromium."""

import contextlib
import re
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import psutil
import pytest

import campaign
from campaign.errors import InputError
from campaign.presentation.style import COLOURS
from campaign.tracking import ui
from campaign.tracking.runs import Runs
from campaign.tracking.store import Store
from campaign.tracking.sync import sync
from campaign.tracking.view import is_understood
from tests.campaign.tracking.campaigns import reservoir, stored

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync", "--no-proxy-server"),
    *("--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PLOTTED = """plot => ({
    scale: plot.layout.yaxis.type,
    curves: Object.fromEntries(plot.data.map(curve => [curve.name, [curve.x, curve.y]])),
})"""


def test_no_store_or_a_taken_port_is_explained(out, tmp_path, reserved):
    with pytest.raises(InputError, match="no MLflow store"):
        ui(tmp_path, 0)
    reserved.listen()
    with pytest.raises(InputError, match=r"in use.*--port"):
        ui(out, reserved.getsockname()[1])


@contextlib.contextmanager
def served(out):
    script = "from campaign.cli import main; main()"
    command = [sys.executable, "-c", script, "ui", "--out", out, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield next(line.strip() for line in server.stdout if line.startswith("http"))
            process = psutil.Process(server.pid)
            assert {each.laddr.ip for each in process.net_connections()} == {"127.0.0.1"}
            assert not process.children()
            server.terminate()
            assert server.wait(120) == 0
        finally:
            server.kill()


@pytest.mark.skipif(not is_understood(), reason="this MLflow has no saved views")
@pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on the PATH")
def test_receivers_of_two_campaigns_are_compared(out):
    from playwright.sync_api import expect, sync_playwright

    expected = {}
    for name, label, radius in (("first", "calm", 0.25), ("second", "<i>lively</i>", 0.75)):
        folder = stored(
            out, reservoir(name, **{label: {"spectral_radius": radius}}) | {"seed": len(name)}
        )
        sync(folder, Runs(Store(out)), running=False)
        cube = campaign.load(folder.path).cube
        expected[f"{label} ({name})"] = [[0, 2.5, 5, 10, 15], cube["ber"].values[0].tolist()]
    expect.set_options(timeout=60_000)
    with served(out) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        page, hosts = browser.new_page(viewport={"width": 1600, "height": 900}), set()
        page.set_default_timeout(60_000)
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        page.goto(url)

        plot = page.locator(".js-plotly-plot").first
        expect(plot.locator(".scatterlayer .trace:has(.point)")).to_have_count(2)
        assert plot.evaluate(PLOTTED) == {"scale": "log", "curves": expected}
        colours = plot.evaluate("plot => plot.data.map(curve => curve.marker?.color)")
        assert set(COLOURS[:2]) <= set(colours)
        expect(page.get_by_text("<i>lively</i> (second) (ber)")).to_be_visible()

        page.locator("label:has(input[value=TABLE])").click()
        page.get_by_role("columnheader").get_by_text("summary/seconds_per_slot").click()
        page.wait_for_url(re.compile("orderByKey=metrics.*seconds_per_slot"))
        for name in expected:
            page.get_by_role("row").filter(has_text=name).get_by_role("checkbox").first.check()
        page.get_by_role("button", name="Compare", exact=True).click()

        def row(name):
            return page.get_by_role("row").filter(has=page.get_by_text(name, exact=True))

        expect(row("link.modulation")).to_have_count(1)
        page.get_by_text("Show diff only").first.click()
        expect(row("link.modulation")).to_have_count(0)
        radii = row("receiver.spectral_radius").locator("td").all_inner_texts()
        assert sorted(radii) == ["0.25", "0.75"]

        page.goto(url)
        page.get_by_placeholder("Search metric charts").fill("delay_spectral_radius")
        chart = page.locator(".js-plotly-plot:has(.barlayer .point)").first
        bars = chart.evaluate("plot => plot.data.flatMap(bar => bar.x)")
        assert sorted(bars) == pytest.approx([0.25, 0.75], rel=1e-4)
        browser.close()
    assert hosts - {None} == {"127.0.0.1"}
