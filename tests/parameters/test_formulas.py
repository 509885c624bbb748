from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import logit

import bayestag as bt
from bayestag.models.labelled import values_at
from bayestag.models.model import resolved
from bayestag.parameters.formula import parse, written
from bayestag.parameters.scope import Scope
from tests.support.cases import AGES, EFFORT, GROUPS, rates, table


def somewhere(model):
    """The model's values at an arbitrary point."""
    x = np.random.default_rng(0).normal(0, 0.3, resolved(model).size)
    return values_at(resolved(model), x, ())


def n_free(model, name):
    return sum(free.size for free in resolved(model).parameters[name].free)


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("~ a*b", ["a", "b", "a:b"]),
        (".", []),
        ("a/b", ["a", "a:b"]),
        ("(a + b):c", ["a:c", "b:c"]),
        ("a*b - a:b", ["a", "b"]),
        ("b:a + a:b + a", ["a", "a:b"]),
        ("`sea temperature`", ["sea temperature"]),
        ("I((a + b) * c) + I(a + b * c)", ["I((a + b) * c)", "I(a + (b * c))"]),
    ],
)
def test_terms_expand_as_in_r(text, terms):
    assert [":".join(map(written, term)) for term in parse(text).fixed] == terms


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I(-time^2)", lambda t: -(t**2)),
        ("exp(-(time - 2)^2 / 2)", lambda t: np.exp(-((t - 2) ** 2) / 2)),
        ("I((-time)^2)", lambda t: t**2),
        ("I(2^time^2)", lambda t: 2 ** (t**2)),
        ("I(2^-time * 3)", lambda t: 3 * 2**-t),
        ("I(8 - time - 1)", lambda t: 7 - t),
        ("sqrt(year - 2000)", lambda t: np.sqrt(t + 1)),
    ],
)
def test_arithmetic_is_read_as_in_r(text, expected):
    grid = resolved(rates()).grid
    ((atom,),) = parse(text).fixed
    assert_allclose(Scope(grid, grid.at_large).variable(atom).values[0], expected(np.arange(5.0)))


@pytest.mark.parametrize(
    "text",
    [
        "open('{path}', 'w')",
        "I(open('{path}', 'w'))",
        "{{open('{path}', 'w')}}",
        "np.save('{path}', time)",
        "offset(exec(\"open('{path}', 'w')\"))",
        "np.log(effort)",
        "time.__class__",
    ],
)
def test_no_code_can_run(text, tmp_path):
    with pytest.raises(bt.ModelError):
        rates(F=text.format(path=tmp_path / "made"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "n"),
    [
        ("1", 1),
        ("group*year", 10),
        ("group + year", 6),
        ("group*time", 4),
        ("time + group:time", 3),
        ("age", 3),
        ("age*group", 6),
        ("ages(4)*periods(2003, 2005)", 5),
        ("cohort", 24),
        ("release_year", 4),
        ("factor(liberty)", 5),
        ("new", 2),
        ("age*year", 14),  # nobody is 3 in 2005
        ("group + age*year", 15),
        ("(1|year)", 6),
        ("offset(log(effort))", 1),
    ],
)
def test_number_of_free_values(formula, n):
    assert n_free(rates(table(groups=GROUPS, ages=AGES), F=formula), "F") == n


def test_levels_that_no_cohort_reaches_are_not_parameters():
    def absent(model, name):
        values = somewhere(model)[name]
        assert n_free(model, name) == values.count()
        return values.to_series().loc[np.isnan].index.tolist()

    assert absent(bt.Brownie(table()), "S") == [2005]
    assert absent(bt.Seber(table()), "S") == []
    assert absent(rates(F_new="year"), "F") == [2001]
    assert absent(rates(F_new="year"), "F_new") == [2005]
    assert absent(rates(table(ages=AGES), M="age*year"), "M") == [("3", 2005)]
    assert absent(rates(table().chop(1)), "F") == [2005]


def test_effects_add_on_the_link_scale_and_sum_to_zero():
    model = bt.Seber(table(groups=["a", "b", "c"]), S=bt.Param("group + effort", prior=0.6))
    values = somewhere(model)
    by_group, effort = values["S_group_effect"].to_numpy(), EFFORT["effort"].to_numpy()
    by_year = values["S_effort_slope"].item() * (effort - effort.mean())
    assert by_group.sum() == pytest.approx(0) and by_group.std() > 0.01
    # A slope of this size saturates the logit, so the two are compared as probabilities.
    expected = 1 / (1 + np.exp(-(logit(0.6) + by_group[:, None] + by_year)))
    assert_allclose(values["S"], expected)


def test_the_default_priors_do_not_depend_on_a_covariates_units():
    def log_posterior_at_the_same_rates(unit):
        data = replace(table(), covariates=()).with_covariates(
            EFFORT.assign(effort=EFFORT.effort * unit)
        )
        model = resolved(rates(data, F="offset(log(effort))", M="effort"))
        x = model.density.unconstrain(
            {"F_baseline": 2e-4 / unit, "M_baseline": 0.2, "M_effort_free": 1e-3 / unit}
        )
        return model.density.posterior(x)[0] - np.log(unit)

    assert log_posterior_at_the_same_rates(1e-3) == pytest.approx(
        log_posterior_at_the_same_rates(1)
    )


@pytest.mark.parametrize("formula", ["group + year", "group*time", "group*age + year", "(1|group)"])
def test_the_prior_does_not_depend_on_the_order_of_levels(formula):
    """The rates are linear in normal effects on the log scale, so a covariance says it all."""

    def covariance(names):
        # Group b lacks an age, which unbalances the design.
        frame = (
            table(groups=["a", "b", "c"], ages=[3, 4])
            .to_frame()
            .query("group != 'b' or age != '3'")
        )
        data = bt.TagData.from_frame(frame.replace({"group": dict(zip("abc", names, strict=True))}))
        model = resolved(rates(data, F=bt.Param(formula, prior=0.25), M=0.2))
        origin = np.zeros(model.size)
        steps = origin + np.eye(len(origin))
        sd = [v.free.prior.sigma for v in model.variables for _ in range(v.free.size)]
        F = values_at(model, steps * sd, ("step",))["F"].sel(group=list(names)).fillna(0.25)
        effects = np.log(F.to_numpy() / 0.25).reshape(len(steps), -1)
        return effects.T @ effects

    assert covariance("abc").max() > 0.1
    assert_allclose(covariance("zxy"), covariance("abc"), atol=1e-12)


def test_a_walk_takes_independent_steps_that_grow_with_the_interval():
    lengths = [1, 0.25, 4, 1, 1]
    model = resolved(rates(F=bt.Param("rw(year)", prior=0.25), M=0.2, intervals=lengths))
    x = np.c_[np.full(4, np.log(0.3)), np.eye(4)]
    walks = np.log(values_at(model, x, ("step",))["F"].to_numpy() / 0.25)
    assert_allclose(walks.sum(axis=1), 0, atol=1e-12)
    assert_allclose(np.diff(walks).T @ np.diff(walks), 0.09 * np.diag(lengths[:4]), atol=1e-12)


def test_a_covariate_by_age_follows_the_animal_as_it_grows():
    length = pd.DataFrame({"age": [3, 4, 5], "length": [40, 50, 80]})
    data = table(ages=[3]).with_covariates(length)
    model = rates(data, M=bt.Param("offset(-log(length))", prior=10), F="1")
    assert_allclose(somewhere(model)["Z"] - somewhere(model)["F"], [0.25, 0.2, 0.125])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("Year", "Did you mean 'year'"),
        ("temperature", "with_covariates"),
        ("year +", "Cannot read the formula"),
        ("", "Cannot read the formula"),
        ("F ~ year", "'~' cannot join"),
        ("time^2", r"I\(time\^2\)"),
        ("0.3", "without quotes"),
        ("0", "without quotes"),
        ("group", "no group column"),
        ("age", "no age column"),
        ("periods(2009)", "divides nothing"),
        ("periods(2004, 2002)", "in order"),
        ("(time|year)", "Only random intercepts"),
        ("rw(effort)", "a walk runs over year"),
        ("time:rw(year)", "only the levels of a factor"),
        ("time - 1", "intercept must stay"),
        ("year - time", "not there to take away"),
        ("log(time)", r"log\(time\) has no usable value for year 2001"),
        ("log(cohort)", "is a factor"),
        ("offset(effort)", r"write offset\(log\(effort\)\)"),
        pytest.param("year + " * 100 + "1", "500 characters", id="long"),
    ],
)
def test_a_bad_formula_names_its_parameter_and_the_remedy(formula, message):
    with pytest.raises(bt.ModelError, match=f"^F='.*{message}"):
        rates(F=formula)


def test_a_gap_in_a_covariate_matters_only_where_it_is_needed():
    data = table().with_covariates(pd.DataFrame({"year": range(2001, 2005), "ice": [1, 3, 2, 5]}))
    assert n_free(bt.Brownie(data, S="ice"), "S") == 2
    with pytest.raises(bt.ModelError, match="ice has no usable value for year 2005"):
        bt.Seber(data, S="ice")


def test_a_covariate_cannot_share_another_parameters_variable():
    data = table(fates=True).with_covariates(EFFORT.rename(columns={"effort": "live"}))
    with pytest.raises(bt.ModelError, match="Rename the covariate in the formula of F"):
        rates(data, F="live", F_live="year", release_survival=0.9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", ["1e-12", "1e-5", "0.004", "70", "1e7", "1e12"])
def test_the_units_of_a_covariate_change_no_estimate(scale):
    model = bt.InstantaneousRates(bt.load_dataset("latour_perfect"), F="time", reporting=0.5)
    scaled = model.replace(F=f"I(time*{scale})")
    first, second = bt.mle(model), bt.mle(scaled)
    np.testing.assert_allclose(second.estimates["F"], first.estimates["F"], rtol=1e-4)
    np.testing.assert_allclose(second.standard_errors["F"], first.standard_errors["F"], rtol=1e-3)
    a, b = (bt.fit(own, seed=1, draws=500).summary("F") for own in (model, scaled))
    assert (abs(a["mean"] - b["mean"]) < 4 * a["sd"] * np.sqrt(1 / a["ess"] + 1 / b["ess"])).all()
