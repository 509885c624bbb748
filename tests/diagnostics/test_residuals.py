import numpy as np
import pytest
import scipy

import bayestag as bt
from bayestag.diagnostics import residuals
from tests.support.cases import CASES, rates, table


def test_residuals_follow_their_definition_and_the_printed_row(latour):
    fit = latour("nonmixing")
    found = bt.residuals(fit)
    F, M = fit.idata.posterior["F"].sel(year=1), fit.idata.posterior["M"]
    E = 1100 * 0.5 * F / (F + M) * (1 - np.exp(-F - M))
    first = found.sel(cohort=1, outcome="1")
    np.testing.assert_allclose(first["standardised"], (81 - E) / np.sqrt(E * (1 - E / 1100)))
    np.testing.assert_allclose(found["raw"].sum("outcome"), 0, atol=1e-9)
    raw = found["raw"].sel(cohort=1)
    printed = [-0.62, 9.25, -0.74, -5.79, -7.94, 5.83]  # at the maximum likelihood
    assert (abs(raw.mean(("chain", "draw")) - printed) < raw.std(("chain", "draw")) / 2).all()


def test_there_is_no_residual_before_release_or_in_a_missing_cell():
    quantile = bt.residuals(bt.fit(CASES["chop"](), seed=1))["quantile"]
    observed = CASES["chop"]().data.observed[:, :, 0]
    assert (quantile.notnull().values[:, :-1] == observed).all()
    assert quantile.sel(outcome="never seen").notnull().all()


def test_quantile_residuals_are_normal_where_counts_are_tiny():
    model = rates(bt.TagData.plan(30, (1981, 2010)), F="1")
    data = bt.simulate(model, F=0.15, M=0.1, seed=1)
    values = bt.residuals(bt.fit(model.replace(data=data), seed=1))["quantile"].values[:, :-1]
    assert (data.counts[data.observed] == 0).mean() > 0.5
    assert scipy.stats.kstest(values[~np.isnan(values)], "norm").pvalue > 0.01


def test_overdispersion_widens_the_standard_deviation():
    fit = bt.fit(rates(table(), overdispersed=True), seed=1)
    found = bt.residuals(fit).sel(cohort=2001, outcome="2002")
    multinomial = found["expected"] * (1 - found["expected"] / 600)
    ratio = (found["raw"] / found["standardised"]) ** 2 / multinomial
    assert ratio.values == pytest.approx(fit.idata.posterior["c_hat"].values)


def test_they_are_computed_once_and_a_change_to_the_result_does_not_last(monkeypatch):
    fit, calls = bt.fit(rates(), seed=1), []
    draw_table = residuals.draw_table
    monkeypatch.setattr(residuals, "draw_table", lambda *own: calls.append(1) or draw_table(*own))
    first = bt.residuals(fit)
    kept = first.copy(deep=True)
    first["quantile"][:] = 0
    for plot in (bt.plot_residuals, bt.plot_residual_trends, bt.plot_predictive):
        plot(fit)
    assert bt.residuals(fit).identical(kept)
    assert len(calls) == 1
