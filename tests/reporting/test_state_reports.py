"""The whole analysis, its report and its figures, with areas and with live captures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayestag as bt
from tests.support.state_cases import MOVES, STATE_CASES, TWO, colony, stock


def rows(analysis, name):
    return analysis.estimates.query("parameter == @name")


def assert_near(table, truth):
    assert len(table)
    assert (abs(table["mean"] - truth) < 3.5 * table["sd"]).all()


@pytest.mark.long
def test_a_stock_that_moves(tmp_path):
    analysis = bt.analyze(stock(2000), reporting=0.5, seed=1)
    assert_near(rows(analysis, "movement"), MOVES.ravel())
    F = rows(analysis, "F")
    assert_near(F, F["area"].map({"east": 0.15, "mid": 0.3, "west": 0.2}).astype(float))
    assert any("likeliest move is from east to mid" in words for words in analysis.findings)
    bt.report(analysis, tmp_path / "report.html")
    assert "The chance of each move" in (tmp_path / "report.html").read_text()


def test_without_reporting_the_areas_are_pooled_and_it_says_so():
    analysis = bt.analyze(stock(), seed=1)
    assert "area" not in analysis.estimates
    assert any("The areas are pooled" in words for words in analysis.findings)


@pytest.mark.long
def test_birds_in_two_colonies_with_a_trap_response(tmp_path):
    data = colony(
        TWO,
        600,
        p=lambda just_caught, **_: np.where(just_caught, 0.6, 0.3),
        fidelity=lambda **_: 0.85,
    )
    analysis = bt.analyze(data, seed=1)
    assert any("allowed for: a response to being caught" in words for words in analysis.findings)
    assert_near(rows(analysis, "S"), 0.7)
    assert_near(rows(analysis, "fidelity"), 0.85)
    assert_near(rows(analysis, "movement"), TWO.ravel())
    bt.report(analysis, tmp_path / "report.html")
    assert "leaving out one release" in (tmp_path / "report.html").read_text()


def test_the_figure_of_movement_has_origins_as_rows():
    fit = bt.fit(STATE_CASES["some_moves_given"](), seed=1, draws=500)
    (ax, _), means = (
        bt.plot_movement(fit).axes,
        fit.idata.posterior["movement"].mean(["chain", "draw"]),
    )
    assert_allclose(ax.images[0].get_array(), means.transpose("origin", "destination"))
    assert (ax.get_ylabel(), ax.texts[2].get_text()) == ("From", "0\n(fixed)")
    with pytest.raises(bt.ModelError, match="estimates movement"):
        bt.plot_movement(fit.model)
