from pathlib import Path

import numpy as np
import pytest

import bayestag as bt

AWKWARD = Path(__file__).parents[1] / "support" / "awkward"


def mle(name):
    data = bt.read(AWKWARD / f"{name}.csv")
    return bt.mle(bt.InstantaneousRates(data, F="year", M="1", reporting=0.5))


def test_a_year_without_releases_fits_the_same_with_or_without_its_row():
    with_row, without = mle("year_with_no_releases"), mle("skipped_release_year")
    assert np.isfinite(with_row.estimates["F"]).all()
    np.testing.assert_allclose(with_row.estimates["F"], without.estimates["F"], rtol=1e-4)
    assert with_row.log_likelihood == pytest.approx(without.log_likelihood)
    assert (with_row.chi2, with_row.df) == (pytest.approx(without.chi2, rel=1e-3), without.df)


def test_a_zero_cell_has_a_negative_residual():
    data = bt.read(AWKWARD / "zero_row_and_column.csv")
    residuals = bt.mle(bt.Seber(data, S="1", r="1")).residuals
    assert (residuals.sel(cohort=2002, outcome=["2002", "2003", "2004"]) < 0).all()
