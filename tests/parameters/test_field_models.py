"""What ringing data need: more ages than two, an sd for each, and levels fixed within a formula."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayestag as bt
from bayestag.models.model import resolved
from tests.support.cases import rates, table


def expected_returns(model):
    given = resolved(model)
    return given.probabilities(given.start)[:, :-1]


def test_the_young_pass_through_more_classes_and_adults_are_in_the_last():
    data = table(last_release=2001, ages=["young", "adult"])
    S = bt.Param("ages(1, 2)", prior={"0": 0.4, "1": 0.6, "2+": 0.8})
    young, adults = expected_returns(bt.Seber(data, S=S, r=0.1))
    assert_allclose(young[:4], 0.1 * np.array([0.6, 0.4 * 0.4, 0.24 * 0.2, 0.24 * 0.8 * 0.2]))
    assert_allclose(adults, 0.1 * 0.2 * 0.8 ** np.arange(5))


@pytest.mark.parametrize("term", ["(1|year)", "rw(year)"])
@pytest.mark.filterwarnings("ignore::bayestag.errors.ConvergenceWarning")
def test_each_group_has_its_own_sd(term):
    plan = bt.TagData.plan(20_000, (2001, 2016), groups=["calm", "wild"])
    swings = 0.1 * np.exp(0.5 * np.random.default_rng(1).standard_normal(16))
    f = {("wild", 2001 + j): own for j, own in enumerate(swings)} | {"others": 0.1}
    data = bt.simulate(bt.Brownie(plan, S=0.6, f=f), seed=1)
    fit = bt.fit(bt.Brownie(data, S="1", f=f"group + group:{term}"), seed=1)
    sd = {
        name.split("_")[-2]: float(own.mean())
        for name, own in fit.idata.posterior.items()
        if name.endswith("_sd")
    }
    assert sd["calm"] < 0.05
    assert sd["wild"] > 0.3


def test_a_fixed_level_is_as_in_a_mapping():
    within = bt.mle(rates(M=bt.Param("1", fixed={2003: 0.3})))
    assert within.estimates["M"].sel(year=2003) == 0.3
    shared = float(within.estimates["M"].sel(year=2001))
    fixed = bt.mle(rates(M={2003: 0.3, "others": shared}))
    assert within.log_likelihood == pytest.approx(fixed.log_likelihood, abs=1e-6)
    assert within.n_parameters == fixed.n_parameters + 1


def test_a_fit_with_fixed_levels_is_saved(tmp_path):
    fit = bt.fit(rates(F=bt.Param("rw(year)", fixed={2003: 0.25})), seed=1)
    fit.save(tmp_path / "fit.nc")
    assert bt.load_fit(tmp_path / "fit.nc").summary().equals(fit.summary())


@pytest.mark.parametrize(
    ("fixed", "message"),
    [({1990: 0.2}, "no year 1990"), ({2003: -1}, "cannot be -1"), ({"others": 1}, "fixed= maps")],
)
def test_a_wrong_fixed_level_is_refused(fixed, message):
    with pytest.raises(bt.ModelError, match=message):
        rates(F=bt.Param("year", fixed=fixed))


def test_a_mapping_may_cover_more_years_but_not_fewer():
    published = {year: 0.3 + (year - 1990) / 100 for year in range(1990, 2020)}
    own = {year: published[year] for year in range(2001, 2006)}
    assert_allclose(
        expected_returns(rates(reporting=published)), expected_returns(rates(reporting=own))
    )
    del published[2003]
    with pytest.raises(bt.ModelError, match="nothing for 2003"):
        rates(reporting=published)


def test_a_fixed_age_is_one_of_the_formulas_classes():
    data = table(ages=["young", "adult"])
    with pytest.raises(bt.ModelError, match=r"such as '2\+'"):
        bt.Seber(data, S=bt.Param("ages(1, 2)", fixed={"adult": 0.8}), r="1")
    S = bt.mle(bt.Seber(data, S=bt.Param("ages(1, 2)", fixed={2: 0.8}), r="1")).estimates["S"]
    assert (S == 0.8).values.tolist() == [False, False, True]
