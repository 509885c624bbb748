"""Retrospectives, the tags needed, and a predictive check of the user's own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayestag as bt
from bayestag.models.model import resolved
from bayestag.studies.earlier_models import as_of
from tests.support.cases import CASES

pytestmark = pytest.mark.filterwarnings("ignore::bayestag.IdentifiabilityWarning")


def study(M):
    model = bt.InstantaneousRates(bt.TagData.plan(2000, (2001, 2012)), reporting=0.5)
    return model.replace(data=bt.simulate(model, F=0.25, M=M, seed=1))


def test_a_table_as_it_stood():
    data = bt.TagData.from_matrix([100, 90, 80], [[5, 4, 3], [6, 2], [7]], 2001)
    assert data.select(last_year=2002) == bt.TagData.from_matrix([100, 90], [[5, 4], [6]], 2001)
    with pytest.raises(bt.DataError, match="last_year=2004 is outside"):
        data.select(last_year=2004)


def test_the_right_model_has_no_pattern_and_rho_is_mohns():
    result = bt.retrospective(study(0.2), peels=4, seed=1)
    assert not result.table["pattern"].any()
    F = result.estimates.query("parameter == 'F'").set_index(["last_year", "year"])["mean"]
    by_hand = np.mean([F[year, year] / F[2012, year] - 1 for year in range(2008, 2012)])
    assert result.rho["F"] == pytest.approx(by_hand)
    assert "ρ" in bt.plot_retrospective(result).axes[0].get_title("left")


def test_a_rise_in_m_shows_as_a_pattern():
    result = bt.retrospective(study([0.2] * 6 + [0.5] * 6), peels=5, seed=1)
    assert result.table.loc["M", "pattern"]
    assert result.rho["M"] < -0.1
    assert "% lower" in str(result)


def test_a_small_revision_of_a_high_survival_is_a_pattern():
    plan = bt.Brownie(bt.TagData.plan(60_000, (2001, 2010)))
    data = bt.simulate(plan, S=[0.97] * 5 + [0.92] * 5, f=0.02, seed=1)
    result = bt.retrospective(bt.Brownie(data, S="1", f="1"), peels=4, draws=300, seed=1)
    assert 0 < result.rho["S"] < 0.05
    assert result.table.loc["S", "pattern"]


def test_opposite_patterns_in_two_groups_do_not_cancel():
    plan = bt.TagData.plan(3000, (2001, 2009), groups=["a", "b"])
    M = {("a", "2005-2009"): 0.5, ("b", "2001-2004"): 0.5, "others": 0.2}
    model = bt.InstantaneousRates(plan, F="group", M="group", reporting=0.5)
    data = bt.simulate(model, F=0.3, M=bt.Param("group*periods(2005)", prior=M), seed=1)
    result = bt.retrospective(model.replace(data=data), 4, parameters="M", seed=1)
    a, b = result.by_group["rho"]
    assert a < -0.1 < 0.1 < b
    assert result.rho["M"] == pytest.approx((a + b) / 2)
    assert result.by_group["pattern"].all()
    assert "There is a retrospective pattern" in str(result)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_rate_that_could_not_be_compared_is_not_called_sound():
    model = study(0.2).replace(F="1", M="periods(2012)")
    words = str(bt.retrospective(model, peels=1, parameters="M", draws=200, seed=1))
    assert "No earlier fit identifies" in words
    assert "No rate has" not in words


def test_what_was_given_for_later_years_goes_with_them():
    model = study(0.2).replace(
        F=bt.Param("year", fixed={2011: 0.25}),
        M=bt.Param("periods(2005, 2011)", prior={"2005-2010": 0.2, "others": bt.Gamma(4, 20)}),
        reporting="periods(2011)",
        phi={2012: bt.Beta(9, 1), "others": 1},
        shedding=[0.01] * 12,
        intervals={2003: 0.9, 2012: 0.5},
        evidence=[bt.PlantedTags({2002: 50, 2012: 50}, {2002: 25, 2012: 20})],
    )
    earlier = as_of(model, 2008)
    assert (earlier.F, earlier.reporting, earlier.phi) == (bt.Param("year"), "1", 1)
    assert earlier.M.prior["2005-2008"] == 0.2
    assert earlier.evidence[0].rows() == [(2002, 50, 25)]


@pytest.mark.parametrize("name", CASES)
def test_every_model_can_lose_its_last_year(name):
    model = CASES[name]()
    last = model.data.years[-1] - 1
    assert resolved(as_of(model, last)).grid.years[-1] == last


def test_too_many_peels_are_refused():
    with pytest.raises(bt.ModelError, match="at most 10"):
        bt.retrospective(study(0.2), peels=11)


def test_the_tags_needed_are_those_of_the_binomial():
    """With one year, f is a binomial share: its CV is the root of (1 - f) / (n f)."""
    model = bt.InstantaneousRates(bt.TagData.plan(50, (1, 1)), M=0, reporting=1)
    result = bt.tags_needed(model, {"F": -np.log(0.9)}, "u", cv=0.1, replicates=15, seed=1)
    assert np.sqrt(0.9 / (0.1 * result.total)) == pytest.approx(0.1, rel=0.1)
    assert result.design.released.tolist() == [result.released]
    assert bt.plot_tags_needed(result).axes[0].get_xscale() == "log"


def test_a_cv_that_the_prior_on_reporting_forbids_is_refused():
    plan = bt.TagData.plan(500, (1, 3))
    model = bt.InstantaneousRates(plan, F="1", reporting=bt.Beta(mean=0.5, sd=0.1))
    with pytest.raises(bt.ModelError, match="more add little"):
        bt.tags_needed(
            model, {"F": 0.2, "M": 0.3, "reporting": 0.5}, "F", cv=0.05, replicates=4, seed=1
        )


def test_a_statistic_of_ones_own(latour):
    def chi2(observed, expected):
        return np.nansum(((observed - expected) ** 2 / expected).to_numpy())

    fit = latour("nonmixing")
    result, residuals = bt.predictive_check(fit, chi2, draws=400), bt.residuals(fit)
    assert_allclose(result.observed[0], (residuals["raw"] ** 2 / residuals["expected"])[0, 0].sum())
    assert result.replicated.mean() == pytest.approx(15, abs=4 * np.sqrt(30 / 400))  # its cells
    assert result.p < 0.1 < 0.5 < bt.predictive_check(latour("perfect"), chi2, draws=100).p
    assert "chi2" in bt.plot_predictive_check(result).axes[0].get_title("left")
    with pytest.raises(bt.ModelError, match="one number"):
        bt.predictive_check(fit, lambda observed, expected: observed)


def test_opposite_patterns_in_two_areas_are_each_named():
    plan = bt.TagData.plan(2000, (2001, 2009), areas=["a", "b"])
    S = {("a", "2001-2004"): 0.8, ("a", "2005-2009"): 0.4, ("b", "2001-2004"): 0.55, "others": 0.8}
    truth = bt.Brownie(plan, S=bt.Param("area*periods(2005)", prior=S), f=0.1)
    model = bt.Brownie(bt.simulate(truth, seed=1), S="area", f="area:year")
    result = bt.retrospective(model, 4, parameters="S", seed=1)
    assert result.by_group["group"].tolist() == ["area a", "area b"]
    assert result.by_group["pattern"].all()
    words = " ".join(str(result).split())
    assert "% higher" in words and "% lower" in words
