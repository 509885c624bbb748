"""LOO and model averaging against Smith et al. (2000) and Jiang et al. (2007)."""

import numpy as np
import pytest

import bayestag as bt
from tests.support import papers

pytestmark = pytest.mark.filterwarnings("ignore::bayestag.IdentifiabilityWarning")

P = "periods(1990, 1995)"
AIC = {
    (f"region*{P}", f"group+{P}"): 16633.5,
    (f"region*{P}", f"group*{P}"): 16635.3,
    ("region*year", "group"): 16632.4,
    (f"group*{P}", f"group+{P}"): 16636.2,
    (f"region*{P}", "group"): 16637.6,
    (P, f"group*{P}"): 16641.1,
    ("group", "group"): 16662.0,
}
# Smith's Table 3, up to 1997: averaged survival in hundredths, and its SE in thousandths.
TABLE_3 = {
    "Maryland": (
        [90, 88, 66, 63, 65, 66, 66, 63, 64, 64],
        [98, 98, 63, 62, 57, 59, 63, 74, 74, 75],
    ),
    "Hudson": ([75, 72, 62, 63, 62, 62, 63, 66, 65, 63], [87, 93, 53, 60, 52, 52, 59, 73, 76, 89]),
    "Delaware": ([66, 66, 64, 64, 64], [70, 71, 81, 81, 82]),
}


@pytest.fixture(scope="module")
def grid():
    return bt.compare(bt.fit_all(papers.smith_grid(), seed=1))


@pytest.mark.long
def test_all_84_models_converge(grid):
    assert len(grid.table) == 84
    assert set(grid.table["warnings"]) == {"", "unidentified values"}
    assert max(score.pareto_k.max() for score in grid.scores.values()) < 0.7


@pytest.mark.parametrize(("S", "r"), AIC)
@pytest.mark.long
def test_loo_and_waic_are_close_to_aic(grid, S, r):
    name = f"S({S}) r({r})"
    assert -2 * grid.table["elpd"][name] == pytest.approx(AIC[S, r], abs=3)
    assert bt.waic(grid.fits[name]).elpd == pytest.approx(grid.table["elpd"][name], abs=0.2)


@pytest.mark.long
def test_averaged_survival_is_within_one_printed_se(grid):
    means = bt.average(grid, "S").mean(("chain", "draw"))
    for group, (printed, errors) in TABLE_3.items():
        ours = means.sel(group=group).dropna("year").values
        np.testing.assert_array_less(abs(ours - np.array(printed) / 100), np.array(errors) / 1000)


@pytest.mark.long
def test_adjusted_survival_shows_the_drop_of_1995(grid):
    S = bt.adjust_for_release(grid, M=0.15, release_survival=0.91)["S"]
    before, after = (
        S.sel(year=slice(*years)).mean("year") for years in [(1990, 1994), (1995, 1997)]
    )
    # From the means of Table 4 over the same years, for the Delaware, the Hudson and Maryland.
    printed = np.array([0.73, 0.738, 0.746]) - [0.693, 0.70, 0.687]
    drop, sd = (before - after).mean(("chain", "draw")), (before - after).std(("chain", "draw"))
    assert (drop > sd).all()
    assert (abs(drop - printed) < sd).all()


def test_jiangs_models_rank_as_by_aic(outside):
    models = papers.jiang_models(bt.read(outside("maryland_by_age.csv")))
    table = bt.compare(bt.fit_all(models, seed=1)).table
    delta_aic = [0, 33.4, 35.2, 72.1, 171.6, 312.1, 34.4, 144.3, 162.0, 343.0, 110.1, 197.0]
    assert table.index[0] == 1
    np.testing.assert_allclose(-2 * table["elpd_diff"].sort_index(), delta_aic, atol=6)
