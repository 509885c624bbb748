"""Data that would take an estimate past its bound are named, and data on the bound are not."""

import numpy as np
import pytest

import bayestag as bt
from bayestag.diagnostics.remedies import Remedies
from bayestag.diagnostics.statistics import Statistics
from bayestag.inference.fit_result import posterior_of
from bayestag.models.model import resolved
from benchmarks.boundaries import DOMES, coverage, model_for, short_fit, table


def simulated(selectivity, **truth):
    return table(selectivity, np.random.default_rng(1), **truth)


def mended(model, remedy):
    return eval(remedy.removeprefix("try "), {"model": model, "bt": bt})


@pytest.mark.parametrize(
    ("truth", "curve", "peak"), [(DOMES[0], "age", 3), (DOMES[2], "logistic", 4)], ids=str
)
def test_a_dome_is_named_and_its_remedy_recovers_f_by_age(truth, curve, peak):
    model = model_for(simulated(truth), curve)
    result = bt.check(short_fit(model, 1))
    best = result.details.loc[result.flagged.index[0]]
    assert result.likely_causes == ["age"]
    assert best["where"] == "dome-shaped selectivity"
    assert best["effect"].endswith(f"lower rate than those of age {peak}")
    assert "Dome-shaped selectivity (age)" in str(result)
    of_fishing = result.details.query("check == 'age' and p >= 0 and ~where.str.contains('mort')")
    assert set(of_fishing["remedy"]) == {best["remedy"]}
    after = short_fit(mended(model, best["remedy"]), 1)
    assert bt.check(after).flagged.empty
    assert coverage(after, truth) > 0.8


def test_ages_that_are_truly_on_the_bound_are_no_dome():
    result = bt.check(short_fit(model_for(simulated((0.3, 1, 1, 1)), "age"), 1))
    (dome,) = result.details.query("where == 'dome-shaped selectivity'").itertuples()
    assert dome.verdict == "ok"
    assert abs(dome.z) < 3


def test_too_low_a_reporting_rate_takes_m_below_0():
    model = bt.InstantaneousRates(simulated((1, 1), M=0.05, reporting=0.8), reporting=0.6)
    result = bt.check(short_fit(model, 1))
    assert result.likely_causes == ["boundary"]
    assert "M below 0" in result.flagged["effect"].iloc[0]
    assert "reporting rate" in result.details.loc[result.flagged.index[0], "remedy"]


def test_the_score_test_agrees_with_the_wald_test_of_maximum_likelihood():
    model = bt.InstantaneousRates(simulated((1, 1), M=0.02), reporting=0.6)
    (test,) = Statistics(posterior_of(short_fit(model, 1))).boundaries
    (M,) = bt.mle(model).summary().query("parameter == 'M'").itertuples()
    assert test.errors[0] == pytest.approx(M.se, rel=0.1)
    assert test.observed == pytest.approx(-M.estimate / M.se, abs=0.2)


@pytest.mark.parametrize(
    ("arguments", "F"),
    [
        ({"selectivity": "fleet*age", "full_age": 4}, "fleet*age"),
        ({"selectivity": "logistic", "selectivity_midpoint": "fleet"}, "fleet*age"),
        ({"selectivity": "age", "full_age": 5}, "fleet + ages(3, 4, 5)"),
    ],
    ids=["by fleet", "logistic by fleet", "full above the oldest released"],
)
def test_the_remedy_keeps_what_selectivity_varied_with(arguments, F):
    plan = bt.TagData.plan(500, (2001, 2004), ages=[2, 3, 4], fleets=["hook", "net"])
    model = bt.InstantaneousRates(plan, F="fleet", reporting=0.6, **arguments)
    after = mended(model, Remedies(resolved(model)).old_caught_less())
    assert (after.F, after.selectivity) == (F, None)
    assert "age" in resolved(after).parameters["F"].dims
