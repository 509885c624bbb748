"""An average is given only where it means something."""

from dataclasses import replace

import pytest

import bayestag as bt
from bayestag.reporting.analysis import Analysis
from bayestag.reporting.findings import cautions, findings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def weighted(comparison, **weights):
    table = comparison.table
    return Analysis(replace(comparison, table=table.assign(weight=table.index.map(weights))))


@pytest.fixture(scope="module")
def families(compared):
    data = bt.load_dataset("latour_perfect")
    return compared({"seber": bt.Seber(data), "rates": bt.InstantaneousRates(data, reporting=0.5)})


def test_a_rate_of_models_with_little_weight_is_left_out(families):
    analysis = weighted(families, seber=0.98, rates=0.02)
    assert set(analysis.estimates["parameter"]) == {"S"}
    said = " ".join(cautions(analysis))
    assert "No average of F is given: the models that have it carry only 2% of the weight" in said


def test_so_is_a_single_value(families):
    analysis = weighted(families, seber=0.98, rates=0.02)
    assert analysis.estimates["mean"].isna().tolist() == [False] * 4 + [True]
    last = analysis.estimates["year"].iloc[-1]
    assert any(text.startswith(f"S[{last}] is not given") for text in cautions(analysis))


def test_a_partial_average_says_so(families):
    analysis = weighted(families, seber=0.3, rates=0.7)
    assert "The average of M is over models with 70% of the weight." in cautions(analysis)
    assert "In some models, the reporting rate is taken as exactly 0.5" in str(cautions(analysis))


def test_the_tags_survival_is_not_averaged_with_the_fishs(compared, by_fate):
    shared = {"F": "1", "F_live": "1", "reporting": 0.5}
    models = bt.candidates(bt.InstantaneousRates, by_fate, release_survival=[0, 0.9], **shared)
    analysis = Analysis(compared(models))
    assert analysis.given_rates == ["F", "F_live", "M"]
    assert "the tag's in some models" in analysis.omissions[0]


def test_full_fishing_mortality_is_not_averaged_with_that_by_age(compared):
    plan = bt.TagData.plan(500, (2001, 2003), ages=[3, 4])
    data = bt.simulate(bt.Brownie(plan), S=0.6, f=0.1, seed=1)
    by_age = bt.InstantaneousRates(data, F="age", reporting=0.5)
    models = {"by_age": by_age, "full": by_age.replace(F="1", selectivity="age", full_age=4)}
    assert weighted(compared(models), by_age=0.4, full=0.6).given_rates == ["S", "M"]


def test_findings_name_the_fault_and_the_extremes():
    fit = bt.fit(bt.InstantaneousRates(bt.load_dataset("latour_nonmixing"), reporting=0.5), seed=1)
    F = fit.summary("F").sort_values("mean")
    said = findings(Analysis(fit))
    assert f"from {F['mean'].iloc[0]:.2f} (95% interval {F['lower_95'].iloc[0]:.2f}" in said[1]
    assert said[1].endswith(f"for {F['year'].iloc[-1]}.")
    assert any(text.startswith("A likely cause. Incomplete mixing") for text in said)
    assert any("exactly 0.5" in text for text in cautions(Analysis(fit)))


def test_a_study_of_young_alone_is_warned_of():
    plan = bt.TagData.plan(500, (2001, 2003), ages=["young"])
    data = bt.simulate(bt.Brownie(plan), S=0.6, f=0.1, seed=1)
    fit = bt.fit(bt.Seber(data, S="age", r="1"), draws=100, seed=1)
    assert any(text.startswith("Only young animals") for text in cautions(Analysis(fit)))
