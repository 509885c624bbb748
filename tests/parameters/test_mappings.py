import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayestag as bt
from bayestag.models.labelled import fixed_values, values_at
from bayestag.models.model import resolved
from tests.support.cases import GROUPS, rates, table

BY_YEAR = [0.1, 0.2, 0.3, 0.4, 0.5]
YEARS = range(2001, 2006)


def fixed(model, name):
    return fixed_values(resolved(model))[name]


@pytest.mark.parametrize(
    "given",
    [
        BY_YEAR,
        np.array(BY_YEAR),
        dict(zip(YEARS[::-1], BY_YEAR[::-1], strict=True)),
        dict(zip(map(str, YEARS), BY_YEAR, strict=True)),
        pd.Series(BY_YEAR, np.array(YEARS, float)),
    ],
    ids=["list", "array", "reversed", "text_keys", "series"],
)
def test_every_way_to_give_values_by_year(given):
    assert fixed(rates(M=given), "M").to_series().to_dict() == dict(
        zip(YEARS, BY_YEAR, strict=True)
    )


def test_a_short_list_covers_the_years_that_exist():
    assert_allclose(fixed(rates(F=BY_YEAR[1:], F_new="1"), "F"), [np.nan, *BY_YEAR[1:]])


def test_each_level_gets_its_own_prior():
    low, high = bt.Gamma(mean=0.1, sd=0.01), bt.Gamma(mean=0.9, sd=0.01)
    model = resolved(rates(F={2004: low, 2003: 0.5, 2001: low, "others": high}))
    medians = values_at(model, model.density.medians, ())
    assert_allclose(medians["F"], [0.1, 0.9, 0.5, 0.1, 0.9], 0.01)


def test_keys_follow_the_order_in_which_factors_are_written():
    a_and_b = pd.DataFrame({"year": YEARS, "a": [0, 0, 1, 1, 1], "b": [0, 1, 0, 1, 1]})
    M = bt.Param("factor(b):factor(a)", prior={(1, 0): 0.9, "others": 0.1})
    assert_allclose(
        fixed(rates(table().with_covariates(a_and_b), M=M), "M"), [0.1, 0.9, *[0.1] * 3]
    )


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({3: 0.4, 4: 0.3}, [0.4, 0.3]),
        ({3: 0.4, 4: 0.3, 5: 0.2, 6: 0.1}, [0.4, 0.3, 0.2, 0.1]),
        ({3: 0.4, 4: 0.3, "others": 0.1}, [0.4, 0.3, 0.1]),
        ({5: 0.4, "others": 0.1}, [0.1, 0.1, 0.4, 0.1]),
    ],
)
def test_a_mapping_tells_apart_ages_above_the_oldest_released(given, expected):
    M = fixed(rates(table(ages=[3, 4]), M=given), "M")
    assert M.to_series().to_dict() == dict(enumerate(expected, 3))


def test_so_does_a_mapping_by_group_and_age():
    model = rates(table(groups=GROUPS, ages=[3]), M={("south", 4): 0.4, "others": 0.1})
    assert_allclose(fixed(model, "M"), [[0.1, 0.1, 0.1], [0.1, 0.4, 0.1]])


@pytest.mark.parametrize(
    "given", [{3: 0.4, "others": 0.2}, {3: 0.4, 4: 0.3, 5: 0.2}, dict.fromkeys(range(1, 6), 0.2)]
)
def test_keys_that_could_be_years_or_ages_are_not_guessed_at(given):
    data = bt.TagData.plan(100, (1, 5), ages=[1, 2] if len(given) == 5 else [3, 4])
    with pytest.raises(bt.ModelError, match="years or ages; say which"):
        rates(data, M=given)
    assert fixed(rates(data, M=bt.Param("age", prior=given)), "M").dims == ("age",)


def test_a_value_that_nothing_uses_is_shown_as_such():
    assert "2005: fixed at 0.5 (not used)" in repr(bt.Brownie(table(), S=BY_YEAR))
    assert "not used" not in repr(bt.Seber(table(), S=BY_YEAR))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({2001: 0.2}, "nothing for 2002, 2003, 2004 and 2005; add each, or the key 'others'"),
        ({2010: 0.2, "others": 0.1}, "no year 2010"),
        ({2001: 0.2, "2001": 0.3, "others": 0.1}, "names a level twice"),
        ({2001: -0.2, "others": 0.1}, "cannot be -0.2"),
        ({2001: np.nan, "others": 0.1}, "Give a number"),
        ({2001: "year", "others": 0.1}, "Give a number"),
        ({}, "keys of one kind"),
        ([0.1, 0.2], "needs 5 values"),
        (bt.Param(prior={2001: 0.2}), "needs a factor"),
        (bt.Param("time", prior={2001: 0.2}), "needs a crossing of factors"),
        (bt.Param("periods(2003)", prior={2001: 0.2, 2003: 0.3}), "'2001-2002' and '2003-2005'"),
    ],
)
def test_a_bad_mapping_names_its_parameter_and_the_remedy(given, message):
    with pytest.raises(bt.ModelError, match=f"^M.*{message}"):
        rates(M=given)


def test_a_series_with_a_year_twice_is_refused():
    with pytest.raises(bt.ModelError, match="same label twice"):
        rates(M=pd.Series([*BY_YEAR, 0.9], [*YEARS, 2001]))


def test_keys_up_to_a_plus_group_are_not_taken_for_quarters_in_silence():
    plan = bt.TagData.plan(100, (2001, 2002), ages=[1, 2, 3, "4+"], step="quarter")
    rising = {1: 0.2, 2: 0.4, 3: 0.7, 4: 1}
    model = bt.InstantaneousRates(plan, selectivity=rising, reporting=0.5)
    assert bt.prior_predictive(model, draws=1).constant_data["selectivity"].dims == ("age",)
    with pytest.warns(UserWarning, match=r"M are taken as quarters.*'4\+'"):
        model.replace(M=rising)
