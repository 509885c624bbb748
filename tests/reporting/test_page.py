import html
import os
import re
import subprocess
import sys

import pandas as pd
import pytest

import bayestag as bt
from bayestag.reporting.page import rendering
from bayestag.reporting.page.script import script
from bayestag.reporting.results import Results

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HEADINGS = [
    "The answer",
    "Findings",
    "Estimates",
    "Reporting and tag loss",
    "The data",
    "The model and its priors",
    "Model comparison",
    "Residuals and checks",
    "Convergence",
    "How to reproduce this",
]


@pytest.fixture(scope="module")
def comparison(compared, by_fate):
    known = {"reporting": bt.Beta(mean=0.43, sd=0.05), "release_survival": 0.9, "F_live": "1"}
    models = bt.candidates(bt.InstantaneousRates, by_fate, F=["group", "year"], **known)
    return compared(models, method="pseudo-BMA")


@pytest.fixture(scope="module")
def written(comparison, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    bt.report(comparison, path, title="Bass & <b>")
    return path


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(rendering, "_picture", lambda _: {"kind": "text", "text": ""})


def rows(page):
    found = re.findall("<tr>(.*?)</tr>", page)
    return [list(map(html.unescape, re.findall("<t[dh].*?>(.*?)</t[dh]>", r))) for r in found]


def run(code):
    namespace = {}
    exec(code, namespace)
    return namespace


def code_in(page):
    return html.unescape(re.search("<code>(.*)</code>", page, re.DOTALL)[1])


def test_the_page_holds_the_data_the_averages_and_the_weights(written, comparison, by_fate):
    page = written.read_text("utf-8")
    assert re.findall("<h2>(.*)</h2>", page) == HEADINGS
    table = rows(page)
    counts = map(str, by_fate.counts[0, :, 1])
    assert ["<script>", "2001", "800", "released_alive", *counts] in table
    S = bt.summary(bt.average(comparison, "S")).query("year == 2003")
    cells = [f"{r.mean:.3f} ({r.lower_95:.3f} to {r.upper_95:.3f})" for r in S.itertuples()]
    assert table[table.index(["year", "S, <script>", "S, Île/Nord"]) + 3] == ["2003", *cells]
    for name, weight in comparison.table["weight"].items():
        assert any(row[0] == name and f"{weight:.3f}" in row for row in table)
    assert "its prior is 0.43 (sd 0.05)" in page
    assert "S_tag" not in page


def test_the_code_gives_the_same_numbers(written, comparison):
    again = run(code_in(written.read_text("utf-8")))
    pd.testing.assert_frame_equal(again["comparison"].table, comparison.table, check_exact=True)
    assert list(again["estimates"]) == ["S", "F_dead", "F", "F_live", "M"]
    for name, table in again["estimates"].items():
        assert table.equals(bt.summary(bt.average(comparison, name)))


def test_the_code_keeps_every_kind_of_argument():
    data = bt.load_dataset("latour_perfect")
    effort = pd.DataFrame({"year": data.years, "effort": [1, 1 / 3, 2, 1.5, 1]})
    model = bt.InstantaneousRates(
        data.chop(4).with_covariates(effort),
        F=bt.Param("offset(log(effort))", prior=bt.LogNormal.between(0.1, 0.7)),
        phi={int(data.years[1]): bt.Beta(mean=0.9, sd=0.03), "others": 1},
        season=[0.25, 0.75],
        evidence=[bt.PlantedTags(planted=50, reported=20), bt.RewardTags(data)],
    )
    fit = bt.fit(model, draws=50, chains=2, target_accept=0.9)
    assert run(script(Results(fit)))["fit"].summary().equals(fit.summary())


def test_pooled_survival_is_the_tags_until_it_is_corrected(by_fate, tmp_path, no_figures):
    fit, path = bt.fit(bt.Seber(by_fate, S="1", r="1"), draws=100, seed=1), tmp_path / "a.html"
    bt.report(fit, path)
    page = path.read_text("utf-8")
    assert f"Survival of the tag is {fit.summary('S')['mean'].item():.2f}" in page
    assert "biased low" in page
    assert "Model comparison" not in page
    given = {"reporting": bt.Beta(mean=0.5, sd=0.02), "release_survival": 0.9}
    bt.report(fit, path, overwrite=True, adjust=given)
    page, S = path.read_text("utf-8"), bt.summary(bt.adjust_for_release(fit, **given)["S"])
    assert f"<td>{S['mean'][0]:.3f} ({S['lower_95'][0]:.3f} to" in page
    assert "biased low" not in page
    assert run(code_in(page))["estimates"]["mean"][: len(S)].equals(S["mean"])


def test_an_old_file_is_kept(comparison, tmp_path, monkeypatch, no_figures):
    path = tmp_path / "a.html"
    path.write_text("old")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        bt.report(comparison, path)

    def disk_full(_):
        raise OSError("full")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="full"):
        bt.report(comparison, path, overwrite=True)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.html", "old")]


def test_report_is_the_function_whatever_is_imported_first():
    code = (
        "import bayestag.reporting.page.rendering as page, bayestag as bt\n"
        "assert bt.report is page.report and bt.report is page.report\n"
        "import bayestag.reporting.command\n"
        "from bayestag import report\n"
        "assert report is page.report"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_in_a_browser(browser, written):
    page, requests, complaints = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(written.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [written.as_uri()]
    assert not complaints
    assert page.inner_text("h1") == "Bass & <b>"
    assert page.get_by_role("cell", name="<script>", exact=True).first.is_visible()
    assert page.locator("script, b").count() == 0
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 9
    assert min(widths) > 300
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 672, "height": 1000})  # A4, within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 672
