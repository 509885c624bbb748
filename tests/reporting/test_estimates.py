"""An average is given only where it means something."""

from dataclasses import replace

import pytest

import bayestag as bt
from bayestag.reporting.results import Results
from bayestag.reporting.wording.all_findings import findings
from bayestag.reporting.wording.cautions import cautions

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def weighted(comparison, **weights):
    table = comparison.table
    return Results(replace(comparison, table=table.assign(weight=table.index.map(weights))))


@pytest.fixture(scope="module")
def families(compared):
    data = bt.load_dataset("latour_perfect")
    return compared({"seber": bt.Seber(data), "rates": bt.InstantaneousRates(data, reporting=0.5)})


def test_a_rate_of_models_with_little_weight_is_left_out(families):
    analysis = weighted(families, seber=0.98, rates=0.02)
    assert set(analysis.estimates["parameter"]) == {"S"}
    said = " ".join(findings(analysis))
    assert "of fishing mortality is given: the models that have it carry only 2% of the" in said


def test_so_is_a_single_value(families):
    analysis = weighted(families, seber=0.98, rates=0.02)
    assert analysis.estimates["mean"].isna().tolist() == [False] * 4 + [True]
    last = analysis.estimates["year"].iloc[-1]
    assert any(
        text.startswith(f"Survival in year {last} is not given") for text in cautions(analysis)
    )


def test_a_partial_average_says_so(families):
    analysis = weighted(families, seber=0.3, rates=0.7)
    assert "natural mortality is over models with 70% of the weight." in str(cautions(analysis))
    assert "In some models, the reporting rate is taken as exactly 0.5" in str(cautions(analysis))


def test_the_tags_survival_is_not_averaged_with_the_fishs(compared, by_fate):
    shared = {"F": "1", "F_live": "1", "reporting": 0.5}
    models = bt.candidates(bt.InstantaneousRates, by_fate, release_survival=[0, 0.9], **shared)
    analysis = Results(compared(models))
    assert list(analysis.draws) == ["F", "F_live", "M"]
    assert "the tag's in some models" in analysis.omissions[0]


def test_full_fishing_mortality_is_not_averaged_with_that_by_age(compared):
    plan = bt.TagData.plan(500, (2001, 2003), ages=[3, 4])
    data = bt.simulate(bt.Brownie(plan), S=0.6, f=0.1, seed=1)
    by_age = bt.InstantaneousRates(data, F="age", reporting=0.5)
    models = {"by_age": by_age, "full": by_age.replace(F="1", selectivity="age", full_age=4)}
    averaged = weighted(compared(models), by_age=0.4, full=0.6).draws
    assert list(averaged) == ["S", "F_total", "F_at_age", "M"], "these mean the same in both"


def test_findings_name_the_fault_and_the_extremes():
    fit = bt.fit(bt.InstantaneousRates(bt.load_dataset("latour_nonmixing"), reporting=0.5), seed=1)
    F = fit.summary("F").sort_values("mean")
    said = findings(Results(fit))
    low, high = F.iloc[0], F.iloc[-1]
    assert f"lowest in year {low.year}, at {low['mean']:.2f} ({low.lower_95:.2f} to" in said[1]
    assert f"highest in year {high.year}" in said[1]
    assert said[2].endswith("It is assumed, and not found, to be the same in every year.")
    (fault,) = [text for text in said if text.startswith("Found")]
    assert fault.startswith("Found, and not allowed for: incomplete mixing")
    assert "A rival explanation is emigration" in fault
    assert any("exactly 0.5" in text for text in cautions(Results(fit)))


def test_an_average_with_constant_models_is_not_called_steady(compared):
    models = bt.candidates(bt.Seber, bt.load_dataset("rappahannock"), S=["1", "time"], r="1")
    survival = findings(weighted(compared(models), **{"S(1)": 0.7, "S(time)": 0.3}))[0]
    assert "Models with 70% of the weight assume that it is the same in every year" in survival
    assert "no clear change" not in survival


def test_a_study_of_young_alone_is_warned_of():
    plan = bt.TagData.plan(500, (2001, 2003), ages=["young"])
    data = bt.simulate(bt.Brownie(plan), S=0.6, f=0.1, seed=1)
    fit = bt.fit(bt.Seber(data, S="age", r="1"), draws=100, seed=1)
    assert any(text.startswith("Only young animals") for text in cautions(Results(fit)))
