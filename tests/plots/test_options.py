"""Other intervals, several fits at once, and residuals that do not mislead."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayestag as bt


def test_another_interval(latour):
    fit = latour("perfect")
    ends = np.quantile(fit.idata.posterior["M"], [0.1, 0.9])
    for table in (
        fit.summary("M", interval=0.8),
        bt.summary(fit.idata.posterior["M"], interval=0.8),
    ):
        assert_allclose(table[["lower_80", "upper_80"]].iloc[0], ends)
    figure = bt.plot_estimates(fit, "M", interval=0.8)
    assert_allclose(figure.axes[0].collections[0].get_segments()[0][:, 1], ends)
    assert figure.legends[0].get_texts()[0].get_text() == "80% interval"
    narrow, wide = bt.residuals(fit, interval=0.5), bt.residuals(fit)
    assert (narrow["upper_50"] - wide["upper_95"]).max() < 0
    for draw in (bt.plot_predictive, bt.plot_prior_posterior):
        assert any(
            "50%" in text.get_text() for text in draw(fit, interval=0.5).legends[0].get_texts()
        )
    with pytest.raises(bt.ModelError, match="interval is a probability"):
        fit.summary(interval=90)


def test_several_fits_stand_side_by_side(latour):
    fit = latour("perfect")
    fits = {"by year": fit, "constant": bt.fit(fit.model.replace(F="1"), seed=1)}
    ax = bt.plot_estimates(fits, "F").axes[0]
    first, second = ax.lines
    assert_allclose(first.get_ydata(), fit.summary("F")["mean"])
    assert_allclose(second.get_ydata(), fits["constant"].summary("F")["mean"].iloc[0])
    assert (second.get_xdata() > first.get_xdata()).all()
    assert len(bt.plot_estimates(fits).axes) == 3


def test_the_residuals_of_maximum_likelihood_are_latours():
    found = bt.mle(bt.InstantaneousRates(bt.load_dataset("latour_nonmixing"), reporting=0.5))
    drawn = bt.plot_residuals(found, "raw").axes[0].collections[0].get_array()
    assert_allclose(drawn[:6], [-0.62, 9.25, -0.74, -5.79, -7.94, 5.83], atol=0.005)
    standardised, quantile = (
        bt.plot_residuals(found, kind).axes[0].collections[0].get_array()
        for kind in ("standardised", "quantile")
    )
    assert_allclose(standardised, quantile, atol=0.25)


def test_a_zero_where_little_is_expected_stays_pale(rappahannock_fit):
    found = bt.residuals(rappahannock_fit)
    unremarkable = (found["observed"] == 0) & (found["expected"].mean(["chain", "draw"]) < 0.7)
    assert unremarkable.sum() > 10
    assert abs(found["mid_quantile"].where(unremarkable)).max() < 0.7


def test_a_comparison_can_say_that_its_best_model_fits_badly(latour):
    fit = latour("nonmixing")
    fits = {"mixed": fit, "unmixed": bt.fit(fit.model.replace(F_new="year"), seed=1)}
    table = bt.compare(fits, goodness_of_fit=True).table
    assert table.loc["mixed", "p_fit"] < 0.05 < table.loc["unmixed", "p_fit"]
    assert table.loc["mixed", "cause"].startswith("nonmixing")


def test_a_trace_is_the_slowest_values_chains(latour):
    fit = latour("perfect")
    slowest = fit.summary("F").sort_values("ess").iloc[0]
    ax = bt.plot_traces(fit, "F").axes[0]
    assert_allclose(
        ax.lines[2].get_ydata(), fit.idata.posterior["F"].sel(year=slowest["year"], chain=2)
    )
