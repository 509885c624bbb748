import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import bayestag as bt
from bayestag.diagnostics.reference import Reference
from tests.support.cases import AGES, CASES, GROUPS, rates, table


def row(result, check, where=None):
    rows = result.details[result.details["check"] == check]
    (found,) = (rows if where is None else rows[rows["where"] == where]).itertuples()
    return found


def quiet_fit(model, **options):
    with warnings.catch_warnings(action="ignore"):
        return bt.fit(model, seed=1, **options)


def mended(model, remedy):
    """The model that a user gets by pasting the remedy."""
    return eval(remedy.removeprefix("try "), {"bt": bt, "model": model, "data": model.data})


def test_the_perfect_table_is_clean(latour):
    result = bt.check(latour("perfect"))
    assert list(result.table) == ["check", "where", "effect", "p", "p_predictive", "verdict"]
    assert result.flagged.empty
    assert result.likely_causes == []
    assert result.details["z"].abs().max() < 0.4


def test_nonmixing_is_flagged_and_its_remedy_clears_it(latour):
    fit = latour("nonmixing")
    result = bt.check(fit)
    found = row(result, "nonmixing")
    assert (found.verdict, round(found.z, 1)) == ("flagged", -4.5)
    assert found.lower_95 < 2 / 3 < found.upper_95 < 1
    assert found.p < 0.001 < 0.02 < found.p_predictive
    assert result.likely_causes == ["nonmixing", "emigration"]
    assert 'F_new="year"' in str(result)
    again = bt.check(quiet_fit(mended(fit.model, found.remedy)))
    assert again.flagged.empty
    assert row(again, "nonmixing").verdict == "not testable"


def test_cohort_2_leads_under_instantaneous_rates(latour):
    result = bt.check(latour("tag_mortality"))
    assert result.flagged[["check", "where"]].iloc[0].tolist() == ["cohort", "2"]
    found = row(result, "cohort", "2")
    assert (round(found.z, 1), round(found.estimate, 2)) == (-3.0, 0.8)


@pytest.mark.parametrize("family", [bt.Brownie, bt.Seber])
def test_model_1_cannot_show_a_cohort_effect(family):
    result = bt.check(quiet_fit(family(bt.load_dataset("latour_tag_mortality"))))
    assert set(result.table.query("check == 'cohort'")["verdict"]) == {"not testable"}
    assert "year-specific Brownie and Seber" in " ".join(str(result).split())


def test_a_change_in_M_ties_with_the_next_cohort(latour):
    result = bt.check(latour("m_change"))
    assert row(result, "natural_mortality", "4").z == pytest.approx(2.6, abs=0.05)
    assert row(result, "cohort", "5").z == pytest.approx(2.6, abs=0.05)


def test_the_printed_emigration_is_too_slight_to_flag(latour):
    result = bt.check(latour("emigration"))
    assert result.flagged.empty
    assert round(row(result, "emigration").z, 1) == -0.9


def test_chi2_is_that_of_maximum_likelihood(latour):
    found = row(bt.check(latour("nonmixing")), "chi2")
    assert found.estimate == pytest.approx(20.20, abs=0.05)
    assert found.p == pytest.approx(0.0167, abs=4 * np.sqrt(0.0167 / 10_000))  # χ² on 9 df


def test_closed_form_survival_names_the_rappahannock_cohorts(rappahannock_fit):
    result = bt.check(rappahannock_fit)
    rows = result.details.query("check == 'survival_above_1'")
    assert rows["where"].tolist() == ["1989", "1996"]
    np.testing.assert_allclose(rows["estimate"], [1.591, 1.686], atol=5e-4)
    assert re.search(r"1989.*1996", str(result), re.DOTALL)


def test_closed_form_survival_is_found_within_each_stock():
    model = bt.Seber(bt.load_dataset("striped_bass_three_stocks"), S="group", r="group")
    rows = bt.check(quiet_fit(model)).details.query("check == 'survival_above_1'")
    found = rows.set_index("where")["estimate"].round(2)
    assert found[["Maryland 1989", "Maryland 1990", "Hudson 1989"]].tolist() == [1.10, 1.11, 1.06]


# The design, what is true of it, and the check and place that should lead.
FAULTS = [
    ({}, {"F": {2003: 0.4, "others": 0.25}}, "recovery_year", "2003"),
    ({}, {"M": {2002: 0.7, "others": 0.2}}, "natural_mortality", "2002"),
    ({}, {"phi": {2003: 0.7, "others": 1}}, "cohort", "2003"),
    ({"groups": GROUPS}, {"F": {"north": 0.35, "south": 0.25}}, "group", None),
    ({"ages": AGES}, {"selectivity": {3: 0.5, 4: 0.6}, "full_age": 5}, "age", None),
    ({"ages": AGES}, {"selectivity": {3: 1, 4: 1, "5+": 0.6}}, "age", None),
    ({"fates": True}, {"F_live": {2004: 0.25, "others": 0.1}}, "fate", "2004"),
]


@pytest.mark.parametrize(("design", "truth", "check", "where"), FAULTS, ids=[f[2] for f in FAULTS])
def test_a_fault_is_named_and_the_pasted_remedy_mends_it(design, truth, check, where):
    live = {"F_live": "1", "release_survival": 0.9} if "fates" in design else {}
    model = rates(table(5000, **design), F="1", **live)
    sound = {"F": 0.25, "M": 0.2}
    model = model.replace(data=bt.simulate(model, seed=1, **sound | truth))
    result = bt.check(quiet_fit(model))
    best = result.details.loc[result.flagged.index[0]]
    assert (result.likely_causes[0], best["check"]) == (check, check)
    assert where in (None, best["where"])
    after = bt.check(quiet_fit(mended(model, best["remedy"])))
    assert row(after, check, best["where"]).verdict == "not testable"
    assert row(after, "chi2").p > 0.001


def test_scatter_without_a_pattern_is_called_overdispersion():
    model = rates(bt.TagData.plan(1000, (2001, 2015)))
    scatter = bt.LogNormal(median=332, sigma=0.001)  # c-hat = 4
    tables = [bt.simulate(model, F=0.25, M=0.1, overdispersed=scatter, seed=i) for i in range(1, 7)]
    results = [bt.check(quiet_fit(model.replace(data=data))) for data in tables]
    found = [row(result, "overdispersion") for result in results]
    assert results[0].likely_causes == ["overdispersion"]
    c_hat = [own.estimate for own in found]
    assert np.mean(c_hat) == pytest.approx(4, abs=2.57 * np.std(c_hat, ddof=1) / np.sqrt(6))
    assert all(1 < own.lower_95 < own.estimate < own.upper_95 for own in found)
    after = bt.check(quiet_fit(mended(model.replace(data=tables[0]), found[0].remedy)))
    assert after.flagged.empty


def test_a_mistyped_count_is_called_an_outlier():
    data = table(3000)
    counts = data.counts.copy()
    counts[0, 3] *= 3
    result = bt.check(quiet_fit(rates(replace(data, counts=counts))))
    assert result.likely_causes == ["outlier"]
    assert result.flagged["where"].iloc[0] == "cohort 2001, year 2004"


@pytest.mark.parametrize("name", CASES)
def test_every_model_can_be_checked_and_every_remedy_pasted(name):
    model = CASES[name]()
    details = bt.check(quiet_fit(model, draws=100, target_accept=0.9)).details
    tested = details[details["verdict"] != "not testable"]
    assert tested["p"].between(0, 1).all()
    assert not tested["effect"].str.contains(r"\bnan\b|\binf\b").any()
    for remedy in tested.groupby("check")["remedy"].last():
        if remedy.startswith("try "):
            assert isinstance(mended(model, remedy), type(model))


def test_the_familys_error_is_controlled_however_the_tests_overlap():
    rng = np.random.default_rng(0)
    mixing = np.column_stack([np.eye(10), np.ones((10, 5))])  # five of the tests are one test
    reference = Reference(rng.standard_normal((20_000, 10)) @ mixing)
    new = rng.standard_normal((2000, 10)) @ mixing
    smallest = [min(reference.p(*test) for test in enumerate(values)) for values in new]
    share = np.mean([reference.p_family(p) <= 0.05 for p in smallest])
    assert share == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 2000))
