"""The whole analysis, against the truth of simulated studies and the faults of known tables."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayestag as bt
from benchmarks.analysis.measures import scored
from benchmarks.analysis.scenarios import SCENARIOS, Truth

AWKWARD = Path(__file__).parents[1] / "support" / "awkward"
PYTHON = r"\w_\w|\w=|\w\[|\w\(|\||\bbt\.|\bnan\b|\bphi\b"


def analyzed(data, **known):
    analysis = bt.analyze(data, seed=1, **known)
    assert not re.findall(PYTHON, " ".join(analysis.findings))
    return analysis


def finding(analysis, start):
    (sentence,) = [text for text in analysis.findings if re.match(start, text)]
    return sentence


def values(analysis, parameter, **labels):
    rows = analysis.estimates[analysis.estimates["parameter"] == parameter].dropna(subset="mean")
    return rows[(rows[list(labels)] == pd.Series(labels)).all(axis=1)] if labels else rows


def covers(rows, truth):
    return len(rows) > 0 and ((rows["lower_95"] < truth) & (truth < rows["upper_95"])).all()


def expected_table(model, **rates):
    """Counts with next to no noise, so that only the fault put in can be found."""
    data = model.data
    many = replace(data, released=data.released * 1000)
    counts = bt.simulate(model.replace(data=many), seed=1, **rates).counts
    return replace(data, counts=np.rint(counts / 1000).astype(int))


def fishery(years=6, released=2000, **shape):
    plan = bt.TagData.plan(released, (2001, 2000 + years), **shape)
    return bt.InstantaneousRates(plan, F=0.25, M=0.2, reporting=0.5)


@pytest.fixture(scope="module")
def rappahannock():
    return analyzed(bt.load_dataset("rappahannock"), reporting=bt.Beta(mean=0.43, sd=0.05))


@pytest.mark.parametrize(("cohort", "returns", "S"), [(1989, 17, "1.59"), (1996, 5, "1.69")])
def test_the_rappahannock_cohorts_are_named_with_their_evidence(rappahannock, cohort, returns, S):
    said = finding(rappahannock, rf"Suspected, and allowed for: [^.]* cohort {cohort}")
    assert f"{returns} returns against" in said
    assert f"comes out at {S}" in said
    assert re.search("The evidence is (weak|moderate)", said)


def test_the_rappahannock_is_not_called_steady_or_sound(rappahannock):
    text = " ".join([*rappahannock.findings, *rappahannock.cautions])
    assert not re.search("no fault|varies little|steady", text)
    assert text.count("cannot rule out") == 3
    assert text.count("c-hat") == 1
    assert "its prior was 0.43 (0.33 to 0.53)" in finding(rappahannock, "The reporting rate")
    assert not re.findall(PYTHON, text)


def test_the_estimates_are_the_average_of_the_comparison(rappahannock):
    theirs = bt.summary(bt.average(rappahannock.comparison, "M"))
    assert values(rappahannock, "M")["mean"].tolist() == theirs["mean"].tolist()


@pytest.mark.parametrize("reporting", [None, 0.5])
def test_cohorts_hurt_at_tagging_do_not_make_survival_swing(reporting):
    data = expected_table(fishery(8), phi={2003: 0.7, 2006: 0.7, "others": 1})
    analysis = analyzed(data, reporting=reporting)
    S = values(analysis, "S")
    assert covers(S, np.exp(-0.45))
    assert np.ptp(S["mean"]) < 0.05
    for cohort in (2003, 2006):
        said = finding(analysis, rf"\w+, and allowed for: [^.]* cohort {cohort}")
        _, low, high = map(int, re.search(r"at (\d+)% \((\d+)% to (\d+)%", said).groups())
        assert low < 30 < high
    assert not analysis.comparison.best.model.overdispersed


def test_a_step_in_M_is_followed_and_told():
    M = [0.15] * 4 + [0.5] * 4
    analysis = analyzed(expected_table(fishery(8), M=M), reporting=0.5)
    assert covers(values(analysis, "M"), M)
    assert "It rose over the study" in finding(analysis, "Natural mortality")
    assert "no clear change" in finding(analysis, "Fishing mortality")


def test_emigration_chops_the_table_and_lists_the_model_set_aside(tmp_path):
    data = expected_table(fishery(8, released=5000))
    liberty = (data.years - data.release_year[:, None])[:, :, None]
    data = replace(
        data, counts=np.rint(data.counts * 0.5 ** np.maximum(liberty - 3, 0)).astype(int)
    )
    analysis = analyzed(data, reporting=0.5)
    assert "first 4 years at liberty" in finding(analysis, "Found, and allowed for: emigration")
    assert covers(values(analysis, "M"), 0.2)
    assert "“yearly rates”" in finding(analysis, "Fitted and set aside")
    bt.report(analysis, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "<td>it includes the later returns, which fall away</td>" in page
    assert f"{data.counts.sum():,} returns of" in page
    assert "model.replace" not in page


def test_emigration_that_looks_like_incomplete_mixing_gets_its_own_estimate():
    data = expected_table(fishery(released=5000))
    liberty = (data.years - data.release_year[:, None])[:, :, None]
    data = replace(
        data, counts=np.rint(data.counts * 0.6 ** np.maximum(liberty - 1, 0)).astype(int)
    )
    analysis = analyzed(data)
    said = finding(analysis, "Found, and allowed for: incomplete mixing of new tags, or else emig")
    low, high = map(float, re.search(r"a mean S \S+ \((\S+) to (\S+)\)", said).groups())
    assert low < np.exp(-0.45) < high
    assert "If it is emigration, they are wrong" in analysis.cautions[0]


@pytest.mark.parametrize("reporting", [None, 0.5])
def test_a_number_released_that_is_too_low_blames_no_other_cohort(reporting):
    data = replace(expected_table(fishery(5)), released=np.array([2000, 2000, 1000, 2000, 2000]))
    analysis = analyzed(data, reporting=reporting)
    assert "cohort 2003" in finding(analysis, "Found, and allowed for: too many returns")
    assert not any(text.startswith("Suspected") for text in analysis.findings)
    assert covers(values(analysis, "S"), np.exp(-0.45))


def test_a_mistyped_count_is_named_and_left_out():
    data = expected_table(fishery(5, released=1000))
    counts = data.counts.copy()
    counts[1, 2] *= 10
    analysis = analyzed(replace(data, counts=counts), reporting=0.5)
    assert "Cohort 2002, year 2003 has" in finding(analysis, "Found, and allowed for: an outlying")
    assert covers(values(analysis, "F"), 0.25)
    assert not analysis.comparison.best.model.overdispersed


def test_groups_with_other_years_or_no_returns_are_told_apart():
    data = expected_table(fishery(4, groups=["A", "B", "C"]))
    late = np.array(data.group) == "B"
    kept = ~late | (data.release_year > 2002)
    returned = (kept & (np.array(data.group) != "C"))[:, None, None]
    analysis = analyzed(replace(data, released=data.released * kept, counts=data.counts * returned))
    assert re.search("for A in 2001 to 2003 and .* for B in 2003", finding(analysis, "Survival"))
    assert any(text.startswith("None of the 8,000 tags of C") for text in analysis.cautions)


def test_young_caught_more_than_adults_leave_no_value_unmarked():
    plan = bt.TagData.plan(3000, (2001, 2005), ages=["young"])
    F, M = {"young": 0.3, "adult": 0.15}, {"young": 0.4, "adult": 0.1}
    data = expected_table(bt.InstantaneousRates(plan, F=F, M=M, reporting=0.5))
    analysis = analyzed(data, reporting=0.5)
    assert (analysis.estimates["note"] != "").all()
    assert "does not depend" not in finding(analysis, "Only young")
    assert any("estimated near 0" in text for text in analysis.cautions)


def test_a_report_refuses_to_adjust_an_analysis(rappahannock, tmp_path):
    with pytest.raises(bt.ModelError, match="give analyze both"):
        bt.report(rappahannock, tmp_path / "a.html", adjust={"reporting": 0.5})
    with pytest.raises(bt.ModelError, match="keys from"):
        bt.report(rappahannock.comparison, tmp_path / "a.html", adjust={"reportng": 0.5})


def test_scatter_gets_one_c_hat_and_the_widening_is_measured():
    truth = SCENARIOS["overdispersed"].truth(None)
    analysis = analyzed(truth.table(np.random.default_rng(1)).select(release_years=(2004, 2010)))
    said = finding(analysis, r"\w+, and allowed for: extra scatter")
    low, high = map(float, re.search(r"c-hat is \S+ \((\S+) to (\S+)\)", said).groups())
    assert low < 3 < high
    assert " ".join(analysis.findings).count("c-hat") == 1
    assert float(re.search(r"(\S+) times as wide", said)[1]) > 1
    assert all(fit.model.overdispersed for fit in analysis.comparison.fits.values())
    assert "“yearly rates”" in finding(analysis, "Fitted and set aside")


def test_new_tags_released_alive_more_often_do_not_bias_the_rest():
    model = fishery(5, fates=True).replace(F_live=0.1, release_survival=0.9)
    live = bt.Param("new", prior={"new": 0.25, "old": 0.1})
    data = expected_table(model.replace(F_live=live))
    analysis = analyzed(data, reporting=0.5, release_survival=0.9)
    assert "liberty" not in analysis.estimates
    assert values(analysis, "F_live")["year"].tolist() == [2002, 2003, 2004, 2005]
    assert covers(values(analysis, "F_live"), 0.1)
    assert covers(values(analysis, "S"), np.exp(-0.46))


def test_known_losses_season_and_periods_are_used():
    known = {"phi": 0.8, "shedding": 0.15, "season": 0.1}
    F = [0.15] * 3 + [0.6] * 3
    data = expected_table(fishery(released=20_000).replace(F=F, **known))
    analysis = analyzed(data, reporting=0.5, periods=2004, **known)
    assert covers(values(analysis, "F"), F)
    assert covers(values(analysis, "M"), 0.2)
    means = re.search(r"It averaged (\S+) .* 2001 to 2003; (\S+)", finding(analysis, "Fishing"))
    assert list(map(float, means.groups())) == pytest.approx([0.15, 0.6], abs=0.01)
    assert "fishing takes the first 10% of the tagging year" in analysis.cautions[-1]


def test_the_young_alone_get_their_own_survival_and_its_assumption():
    analysis = analyzed(bt.read(AWKWARD / "young_only.csv"))
    young = values(analysis, "S", age="young")
    assert covers(young, 0.40)
    assert young["mean"].mean() == pytest.approx(0.406, abs=0.02)
    assert young["note"].str.startswith("rests on assuming").all()
    assert (values(analysis, "S", age="adult")["note"] == "").all()
    assert "The table cannot test that" in finding(analysis, "Only young")


def test_the_stated_effect_of_that_assumption_is_right():
    plan = bt.TagData.plan(50_000, (2001, 2001), 2008, ages=["young"])
    model = bt.Seber(plan, S={"young": 0.3, "adult": 0.7}, r={"young": 0.1, "adult": 0.2})
    said = finding(analyzed(expected_table(model)), "Only young")
    assert float(re.search(r"about (\S+) if they were half", said)[1]) == pytest.approx(
        0.3, abs=0.01
    )


def test_the_red_kite(outside):
    analysis = analyzed(bt.read(outside("red_kite.csv")))
    S = values(analysis, "S")
    assert covers(S, [0.449, 0.657, 0.842])
    assert (abs(S["mean"] - [0.449, 0.657, 0.842]) < S["sd"] / 2).all()


def test_the_peregrine(outside):
    analysis = analyzed(bt.read(outside("peregrine.csv")))
    for age, S in {"young": 0.6024, "adult": 0.8089}.items():
        assert covers(values(analysis, "S", age=age), S)
        assert values(analysis, "S", age=age)["mean"].mean() == pytest.approx(S, abs=0.03)


def test_one_old_bird_is_named_and_not_taken_for_scatter():
    analysis = analyzed(bt.read(AWKWARD / "one_old_bird.csv"))
    assert "cohort 2001, year 2014 has 1 return against 0.00" in finding(analysis, "A stray")
    c_hat = re.search(r"c-hat is (\S+),", finding(analysis, "Looked for"))[1]
    assert 0.8 < float(c_hat) < 1.25
    assert not analysis.comparison.best.model.overdispersed


def test_a_tiny_cohort_is_told_in_counts():
    text = " ".join(analyzed(bt.read(AWKWARD / "tiny_cohort.csv")).findings)
    assert re.search(r"adult 2015\W+2 returns against 0\.\d expected", text)
    assert "times the rate" not in text


def test_warnings_from_the_file_are_among_the_findings_and_an_executor_changes_nothing(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("release_year,released,2001,2002,Notes\n2001,400,40,22,ok\n2002,400,,43,\n")
    with pytest.warns(UserWarning, match="Notes"):
        data = bt.read(path)
    analysis = analyzed(data)
    assert analysis.findings[-1] == "From reading the table: Left out the column 'Notes'."
    assert "Could not be tested" in repr(analysis)
    with ThreadPoolExecutor(2) as pool:
        assert analyzed(data, executor=pool).estimates.equals(analysis.estimates)


def test_the_benchmark_scores_a_miss():
    rows = {"parameter": ["S", "M"], "year": 2003, "mean": 0.6, "lower_95": 0.5, "upper_95": 0.7}
    assert scored(pd.DataFrame(rows), Truth())["covered"].tolist() == [True, False]
