"""What the report adds for a panel."""

import html
import re

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import bayestag as bt
from bayestag.cli import main
from bayestag.models.model import resolved
from bayestag.reporting.advice import Advice
from bayestag.reporting.analysis import results_of
from bayestag.reporting.page import rendering
from bayestag.reporting.page.equations import equations
from bayestag.reporting.results import Results
from bayestag.reporting.wording.answer import answer

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
YEARS = (2001, 2008)


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr(rendering, "_picture", lambda _: {"kind": "text", "text": ""})


@pytest.fixture(scope="module")
def fit():
    truth = {"F": [0.1] * 7 + [0.3], "M": 0.2, "reporting": 0.5}
    data = bt.simulate(bt.InstantaneousRates(bt.TagData.plan(5000, YEARS), **truth), seed=1)
    return bt.fit(bt.InstantaneousRates(data, reporting=0.5), seed=1)


def text_of(path):
    return html.unescape(path.read_text("utf-8"))


def test_the_page_opens_with_the_last_year_and_its_chance_of_breaking_the_limit(fit, tmp_path):
    bt.report(fit, tmp_path / "a.html", reference={"F": 0.3, "S": 0.7}, retrospective=2)
    page, last = text_of(tmp_path / "a.html"), fit.idata.posterior.sel(year=2008)
    opening = page[page.index("<h2>The answer") : page.index("<h2>Findings")]
    assert re.search(rf"Fishing mortality \(F\) is {last['F'].mean():.3f} .* in 2008", opening)
    assert f"above the reference point of 0.3 is {(last['F'] > 0.3).mean():.0%} in 2008" in opening
    assert "below the reference point of 0.7 is over 99% in 2008" in opening
    assert "No rate has a retrospective pattern" in opening
    assert '<td class="number">2001</td><td>under 1%</td>' in page
    for name in ("Z", "u"):
        row = fit.summary(name).iloc[-1]
        assert "{mean:.3f} ({lower_95:.3f} to {upper_95:.3f})".format_map(row) in page


def test_other_assumptions_move_the_answer_as_the_equations_say(fit):
    table = Advice(Results(fit)).assumptions.map(lambda text: float(text.split()[0]))
    change = table - table.loc["as fitted"]
    # Shedding comes wholly out of M. Tags lost at once are tags not reported.
    assert_allclose(change.loc["10% more shed a year", ["F", "M"]], [0, np.log(0.9)], atol=0.004)
    F = table.loc["as fitted", "F"]
    assert table.loc["10% more lost at tagging", "F"] == pytest.approx(F / 0.9, rel=0.04)
    assert table.loc["reporting of 0.7", "F"] == pytest.approx(F * 0.5 / 0.7, rel=0.06)


def test_with_fleets_a_limit_on_f_is_for_their_total():
    plan = bt.TagData.plan(5000, (2001, 2004), fleets=["nets", "lines"])
    truth = {"F": {"nets": 0.2, "lines": 0.2}, "M": 0.2, "reporting": 0.5}
    data = bt.simulate(bt.InstantaneousRates(plan, **truth), seed=1)
    fit = bt.fit(bt.InstantaneousRates(data, F="fleet", reporting=0.5), seed=1)
    said = " ".join(answer(Advice(Results(fit), {"F": 0.3})))
    tested = "total fishing mortality (F_total)"
    assert f"{tested} was above the reference point of 0.3 is over 99%" in said


def test_a_failed_check_is_in_the_answer(latour):
    assert "points to incomplete mixing" in " ".join(answer(Advice(Results(latour("nonmixing")))))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reference": 0.3}, "takes limits above 0 by rate"),
        ({"reference": {"F": -1}}, "takes limits above 0"),
        ({"reference": {"S": 70}}, "it is below 1"),
        ({"reference": {"f": 0.1}}, "names f. There is no estimate of f"),
        ({"retrospective": 7}, "at most 6"),
        ({"retrospective": 0}, "retrospective"),
    ],
)
def test_a_request_without_meaning_is_refused(fit, tmp_path, options, words):
    with pytest.raises(bt.ModelError, match=words):
        bt.report(fit, tmp_path / "a.html", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--reference F=0.3 --out a.html", "needs --reporting"),
        ("--reference S=0.3", "need --out"),
        ("--reference F --reporting 0.5 --out a.html", "such as F=0.3"),
        ("--retrospective 9 --out a.html", "at most 3"),
    ],
)
def test_the_command_refuses_before_it_fits(flags, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, ["analyze", "latour_perfect", *flags.split()])
    assert (result.exit_code, result.stdout) == (1, "")
    assert words in result.stderr


def test_the_command_has_the_flags(tmp_path):
    flags = f"--reporting 0.5 --reference F=0.1 --retrospective 2 --out {tmp_path / 'a.html'}"
    assert CliRunner().invoke(main, ["analyze", "latour_perfect", *flags.split()]).exit_code == 0
    page = text_of(tmp_path / "a.html")
    assert "above the reference point of 0.1 is over 99%" in page
    assert "<h2>Retrospective" in page


LIVE = {"reporting": 0.4, "release_survival": 0.8}


@pytest.mark.parametrize("d", [1, 0.5])
@pytest.mark.parametrize(
    ("family", "values"),
    [
        (bt.Brownie, {"S": 0.6, "f": 0.1, "shedding": 0.1}),
        (bt.Seber, {"S": 0.6, "r": 0.2}),
        (bt.Seber, {"S": 0.6, "r": 0.2, "shedding": 0.1}),
        (bt.InstantaneousRates, {"F": 0.3, "M": 0.2, "reporting": 0.4}),
        (
            bt.InstantaneousRates,
            {
                "F": 0.3,
                "M": 0.2,
                "shedding": 0.1,
                "F_live": 0.2,
                "reporting_live": 0.3,
                "season": 0.25,
                **LIVE,
            },
        ),
        (bt.CatchAndRelease, {"S": 0.6, "f_kill": 0.1, "f_live": 0.05, "shedding": 0.1, **LIVE}),
    ],
)
def test_the_printed_equations_give_the_models_chances(family, values, d):
    has_fates = "release_survival" in values
    plan = bt.TagData.plan(100, (2001, 2002), fates=has_fates)
    model = family(plan, phi=0.9, intervals=d, **values)
    known = {**values, "d": d, "exp": np.exp, "log": np.log}
    for line in equations(model)["equation"][:-2]:
        exec(line.replace("×", "*").replace("−", "-").replace("^", "**"), known)
    g = np.array([known["g"], known["g_live"]] if has_fates else [known["g"]])
    chances = resolved(model).probabilities(np.empty(0))[0, :-1]
    assert_allclose(chances, 0.9 * np.append(g, known["T"] * g))


def test_the_answer_says_whose_fishing_mortality_it_gives(fit):
    data = bt.load_dataset("simulated_ages")
    model = bt.InstantaneousRates(data, selectivity="age", full_age=4, reporting=0.3)
    words = " ".join(answer(Advice(Results(bt.fit(model, seed=1, draws=300)), {"u": 0.3})))
    assert "that of a fully selected fish" in words
    assert "The chance that the exploitation rate was" in words
    assert "fully selected" not in " ".join(answer(Advice(Results(fit))))


def test_a_fixed_rate_has_no_estimate_to_report(fit, tmp_path):
    for asked in ({"reference": {"reporting": 0.4}}, {"parameters": ["F", "reporting"]}):
        with pytest.raises(bt.ModelError, match="no estimate of reporting"):
            bt.report(fit, tmp_path / "a.html", **asked)


def test_the_means_under_other_assumptions_leave_out_new_tags():
    model = bt.InstantaneousRates(bt.TagData.plan(5000, (2001, 2005)), F="new", reporting=0.5)
    F = bt.Param("new", prior={"new": 0.1, "old": 0.5})
    fit = bt.fit(model.replace(data=bt.simulate(model, F=F, M=0.2, seed=1)), seed=1, draws=500)
    mean = Advice(Results(fit)).assumptions.loc["as fitted", "F"].split()[0]
    assert float(mean) == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("last", [0, 0.01])
def test_a_closure_in_the_last_year_is_not_called_mass_death(last):
    plan = bt.InstantaneousRates(bt.TagData.plan(1000, (2018, 2023)), reporting=0.5)
    data = bt.simulate(plan, F=[0.3] * 5 + [last], M=0.2, seed=2)
    analysis = bt.analyze(data, reporting=0.5, seed=1)
    table = analysis.estimates
    assert table.query("year == 2023")["mean"].isna().all()
    assert table.query("year < 2023 and parameter == 'M'")["mean"].between(0.05, 0.6).all()
    assert any("mass death" in sentence for sentence in analysis.cautions)
    opening = " ".join(answer(Advice(results_of(analysis), {"F": 0.25})))
    assert "in 2022" in opening and "is given for 2023" in opening


def test_the_answer_gives_a_lower_limit_once_the_youngest_carry_no_tags():
    plan = bt.TagData.plan(5000, (2001, 2002), 2003, ages=[1, 2, "3+"])
    F = bt.Param("year", prior={2001: 0.3, 2002: 0.3, 2003: 0.7})
    truth = {"F": F, "M": 0.2, "selectivity": {1: 0.5, 2: 1, 3: 0.5}, "reporting": 0.5}
    data = bt.simulate(bt.InstantaneousRates(plan, **truth), seed=1)
    fit = bt.fit(bt.InstantaneousRates(data, F="year + age", reporting=0.5), seed=1)
    (said,) = [s for s in answer(Advice(Results(fit), {"F": 0.5})) if "not known after 2002" in s]
    assert "for age 2 in 2003" in said
    assert said.endswith("is over 99%.")
