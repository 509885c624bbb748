import warnings

import numpy as np
import pytest

import bayestag as bt
from tests.support.cases import AGES, GROUPS, rates, table

SAMPLE = ("chain", "draw")


def compared(models, **options):
    with warnings.catch_warnings(action="ignore", category=bt.IdentifiabilityWarning):
        return bt.compare(bt.fit_all(models, seed=1), **options)


@pytest.fixture(scope="module")
def families():
    data = table(300, 2005, groups=GROUPS)
    models = {"group": bt.Seber(data, S="group", r="1"), "year": bt.Brownie(data, f="1")}
    return compared(models | {"rates": rates(data, F="periods(2003)")})


def test_the_table_is_ranked_and_indexed_by_name(families):
    table = families.table
    assert set(table.index) == {"group", "year", "rates"}
    assert table["elpd"].is_monotonic_decreasing
    assert table["weight"].sum() == pytest.approx(1)
    assert families.best is families.fits[table.index[0]]


def test_the_average_has_the_moments_of_the_mixture(families):
    found = bt.summary(bt.average(families, "S")).set_index(["group", "year"]).loc["south", 2002]
    place = {"group": "south", "year": 2002}
    posteriors = [fit.idata.posterior["S"] for fit in families.fits.values()]
    draws = [S.sel({dim: x for dim, x in place.items() if dim in S.dims}) for S in posteriors]
    means, variances = np.array([(S.mean(), S.var()) for S in draws]).T
    weights = families.table["weight"].to_numpy()
    assert weights.min() > 0.01
    assert found["mean"] == pytest.approx(weights @ means, abs=4 * found["sd"] / 4000**0.5)
    assert found["variance_within"] == pytest.approx(weights @ variances, rel=4 * (2 / 4000) ** 0.5)
    between = weights @ (means - weights @ means) ** 2
    error = 2 * np.sqrt(between * found["variance_within"] / 4000)
    assert found["variance_between"] == pytest.approx(between, abs=4 * error)


def test_each_draw_comes_whole_from_the_model_that_it_names(families):
    average = bt.average(families, "S").sel(group="north", year=2003)
    row = list(families.table.index).index("year")
    chosen = average["model"] == row
    assert chosen.mean() == pytest.approx(families.table["weight"]["year"], abs=1 / 4000)
    own = families.fits["year"].idata.posterior["S"].sel(year=2003)
    np.testing.assert_allclose(average.values[chosen], own.values[chosen])


def test_a_model_without_the_value_is_left_out_and_marked(families):
    weights = families.table["weight"]
    used = bt.average(families, "S")["weight_used"].sel(group="north")
    np.testing.assert_allclose(used, [1, 1, 1, 1, 1 - weights["year"]])  # Brownie has no last S
    with pytest.warns(UserWarning, match="leaves out"):
        assert bt.average(families, "M")["weight_used"] == pytest.approx(weights["rates"])
    with pytest.raises(bt.ModelError, match="No model has s;"):
        bt.average(families, "s")


def test_a_value_set_by_a_prior_does_not_slip_in():
    data = bt.load_dataset("latour_m_change")
    comparison = compared({"full": bt.Seber(data), "constant": bt.Seber(data, S="1")})
    with pytest.warns(bt.IdentifiabilityWarning, match=r"S\[5\]"):
        last = bt.average(comparison, "S").sel(year=5)
    np.testing.assert_allclose(last, comparison.fits["constant"].idata.posterior["S"])
    assert last["weight_used"] == pytest.approx(comparison.table["weight"]["constant"])
    with pytest.warns(bt.IdentifiabilityWarning, match="NaN"):
        alone = bt.average(bt.compare({"full": comparison.fits["full"]}), "S")
    assert alone.isnull().all(SAMPLE).values.tolist() == [False] * 4 + [True]


def test_a_value_that_only_poor_models_have_is_warned_of():
    model = bt.InstantaneousRates(bt.load_dataset("latour_nonmixing"), reporting=0.5)
    comparison = compared({"mixed": model, "not mixed": model.replace(F_new="year")})
    with pytest.warns(bt.IdentifiabilityWarning, match=r"do not estimate F\[1\]"):
        assert bt.average(comparison, "F")["weight_used"].sel(year=1) < 0.5


def test_rates_that_differ_in_meaning_are_not_mixed_in_silence():
    data = table(ages=AGES)
    models = {"selective": rates(data, F="1", full_age=5), "by age": rates(data, F="age")}
    comparison = compared(models | {"shedding": rates(data, F="1", shedding=0.1)})
    with pytest.raises(bt.ModelError, match="fully selected"):
        bt.average(comparison, "F")
    with pytest.warns(UserWarning, match="shedding"):
        bt.average(comparison, "S")


def test_marks_reach_the_summary(rappahannock_fit):
    with pytest.warns(bt.IdentifiabilityWarning):
        S = bt.average(bt.compare({"only": rappahannock_fit}), "S")
    assert bt.summary(S > 0.5)["year"].max() == 1998
    with pytest.raises(bt.ModelError, match="Every value is NaN"):
        bt.summary(S.sel(year=1999))
    leaning = compared({"only": rates(F="1", reporting=bt.Uniform(0.2, 0.9))})
    assert bt.summary(bt.average(leaning, "F"))["weight_on_priors"].tolist() == [1]


def test_a_fixed_value_and_age_classes_are_averaged():
    data = table(ages=AGES)
    comparison = compared({"fixed": rates(data, M=0.2), "by age": rates(data, M="ages(5)")})
    M = bt.average(comparison, "M")
    assert M["age"].values.tolist() == ["3", "4", "5+"]
    shares = (M == 0.2).mean(SAMPLE)
    np.testing.assert_allclose(shares, comparison.table["weight"]["fixed"], atol=1 / 4000)


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (lambda data: rates(data.chop(2)), "chopped"),
        (lambda data: rates(data, F_live="1", release_survival=0.9), "fates are pooled in one"),
        (lambda data: rates(data.select(release_years=(2001, 2003))), "cohorts"),
        (lambda _: rates(table(fates=True, seed=9)), "counts differ"),
    ],
)
def test_fits_to_different_data_are_refused(other, reason):
    data = table(fates=True)
    with pytest.raises(bt.ModelError, match=reason):
        compared({"a": rates(data), "b": other(data)})


def test_covariates_and_pooling_by_hand_are_the_same_data():
    data = table(fates=True)
    comparison = compared({"a": rates(data), "b": rates(data.pool("fate"), overdispersed=True)})
    assert comparison.by == "cell"
