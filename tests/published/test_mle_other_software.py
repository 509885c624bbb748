"""The estimates of fishmethods and Program MARK, on their own example tables."""

import pytest
from numpy.testing import assert_allclose

import bayestag as bt


def assert_four_digits(found, expected):
    assert_allclose(found, expected, atol=5e-5, rtol=0)


def test_lake_trout(outside):
    result = bt.mle(bt.InstantaneousRates(bt.read(outside("lake_trout.csv")), reporting=0.18))
    assert_four_digits(result.estimates["F"], [0.5623, 0.6686, 0.4062, 0.6283, 0.3880])
    assert_four_digits(result.estimates["M"], 0.1285)
    assert result.log_likelihood == pytest.approx(-2101.07, abs=0.005)


def test_the_lake_trout_corner_as_irm_h(outside):
    whole = bt.read(outside("lake_trout.csv"))
    corner = bt.TagData.from_matrix(whole.released[:3], whole.counts[:3, :3, 0])
    result = bt.mle(bt.InstantaneousRates(corner, reporting=0.18))
    assert_four_digits(result.estimates["F"], [0.5545, 0.6965, 0.4314])
    assert_four_digits(result.estimates["M"], 0.1575)
    assert result.standard_errors["M"] == pytest.approx(0.082, abs=5e-4)
    assert result.log_likelihood == pytest.approx(-1077.837, abs=5e-4)


def live_releases(data, **changes):
    given = {"F_live": "year", "M": "periods(2000)", "reporting": 0.43, "release_survival": 0.91}
    return bt.mle(bt.InstantaneousRates(data, **given | changes))


@pytest.mark.filterwarnings("ignore:mle estimates")
def test_live_releases_as_irm_cr(outside):
    """irm_cr stops 0.005 short of the maximum, so its values are held against the likelihood."""
    data = bt.read(outside("maryland_adults_by_fate.csv"))
    best = live_releases(data)
    theirs = live_releases(
        data,
        F={1991: 0.1311, "others": bt.LogNormal(median=0.25, sigma=1)},
        F_live={1991: 0.1232, "others": bt.LogNormal(median=0.25, sigma=1)},
        M=bt.Param("periods(2000)", prior={"1991-1999": 0.1665, "2000-2003": 0.6542}),
    )
    assert best.n_parameters == 28
    assert -12044.600 < theirs.log_likelihood < best.log_likelihood
    assert theirs.estimates["Z"].sel(year=1991) == pytest.approx(0.3086, abs=1e-4)

    # The maximum itself, from a plain loop over cohorts and SciPy's BFGS.
    assert best.log_likelihood == pytest.approx(-12044.5954, abs=5e-5)
    assert_four_digits(best.estimates["M"].sel(year=[1999, 2000]), [0.1663, 0.6560])
    first = best.estimates.sel(year=1991)
    assert_four_digits([first["F"], first["F_live"]], [0.1315, 0.1233])


def test_mallards(outside):
    result = bt.mle(bt.Brownie(bt.read(outside("mallard_adults.inp"))))
    expected = [0.5791, 0.6110, 0.6239, 0.8417, 0.6385, 0.5357, 0.5898, 0.5594]
    assert_four_digits(result.estimates["S"].dropna("year"), expected)
