"""Tables with gaps and zeros, which must fit."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bayestag as bt

pytestmark = pytest.mark.filterwarnings("ignore::bayestag.errors.IdentifiabilityWarning")

HEADER = "release_year,released,2001,2002,2003,2004\n"
FAMILIES = pytest.mark.parametrize(
    "family",
    [bt.Brownie, bt.Seber, lambda data: bt.InstantaneousRates(data, reporting=0.4)],
    ids=["brownie", "seber", "rates"],
)


@pytest.fixture
def read(tmp_path):
    def from_rows(*rows):
        (tmp_path / "table.csv").write_text(HEADER + "\n".join(rows))
        return bt.read(tmp_path / "table.csv")

    return from_rows


@FAMILIES
def test_a_year_without_releases_may_be_listed_or_skipped(family, read):
    rows = ["2001,600,48,27,15,9", "2002,0,,0,0,0", "2003,550,,,41,25", "2004,500,,,,43"]
    listed, skipped = (bt.fit(family(read(*r)), seed=1) for r in (rows, [rows[0], *rows[2:]]))
    assert_array_equal(listed.idata["posterior"]["S"], skipped.idata["posterior"]["S"])
    assert np.isfinite(listed.summary()[["mean", "sd", "r_hat"]]).all(axis=None)
    assert np.isfinite(listed.idata["posterior"]["S"].sel(year=[2001, 2002, 2003])).all()


@FAMILIES
def test_a_row_and_a_column_of_zeros(family, read):
    model = family(read("2001,600,48,0,15,9", "2002,40,,0,0,0", "2003,550,,,41,25"))
    fit, best = bt.fit(model, seed=1), bt.mle(model)
    assert not [w for w in fit.warnings if isinstance(w, bt.ConvergenceWarning)]
    assert np.isfinite([best.log_likelihood, best.chi2]).all()
    assert (fit.idata["posterior_predictive"]["returns"].sel(cohort=2002, outcome="2003") > 0).any()
