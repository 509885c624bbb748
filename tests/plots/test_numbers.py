"""What is drawn is what the public functions give."""

import numpy as np
import pytest
from matplotlib.collections import LineCollection

import bayestag as bt

pytestmark = pytest.mark.filterwarnings("ignore::bayestag.IdentifiabilityWarning")


def squares(ax):
    drawn = ax.collections[0]
    centres = [tuple(path.vertices[:4].mean(0).round(6)) for path in drawn.get_paths()]
    return dict(zip(centres, drawn.get_array(), strict=True))


def intervals(ax):
    """Rows of x, lower and upper."""
    lines = [c for c in ax.collections if isinstance(c, LineCollection)]
    return np.array([(a[0], a[1], b[1]) for c in lines for a, b in c.get_segments()])


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize("kind", ["standardised", "raw", "quantile"])
def test_each_square_is_its_cells_residual(nonmixing, kind):
    values = bt.residuals(nonmixing)["mid_quantile" if kind == "quantile" else kind]
    values = values if kind == "quantile" else values.mean(("chain", "draw"))
    ax = bt.plot_residuals(nonmixing, kind).axes[0]
    drawn = squares(ax)
    years, never = nonmixing.model.data.years, max(x for x, _ in drawn)
    assert len(drawn) == 15 + 5
    for (x, y), value in drawn.items():
        outcome = "never seen" if x == never else str(int(x))
        assert value == pytest.approx(values.sel(cohort=int(y), outcome=outcome).item())
    assert never > years[-1] + 1
    assert ax.collections[0].norm(0) == 0.5


def test_only_likely_causes_are_outlined(nonmixing):
    check = bt.check(nonmixing)
    figure = bt.plot_residuals(nonmixing, check=check)
    assert [name.split(":")[0] for name in legend(figure)] == check.likely_causes
    assert legend(figure)[0] == "nonmixing: new tags"
    middles = np.mean(figure.axes[0].collections[1].get_segments(), axis=1)
    assert len(middles) == 5 * 4
    assert abs(middles[:, 0] - middles[:, 1]) == pytest.approx(0.5)


def test_fates_and_reward_tags_have_their_own_panels(fitted):
    design = bt.TagData.plan(400, (2001, 2004), fates=True)
    truth = {"F": 0.2, "F_live": 0.1, "M": 0.2, "release_survival": 0.9}
    data, reward = (
        bt.simulate(bt.InstantaneousRates(design, reporting=r, **truth), seed=1) for r in (0.4, 1)
    )
    fit = fitted(bt.InstantaneousRates(data, evidence=[bt.RewardTags(reward)], **truth))
    panels = {ax.get_title("left"): ax for ax in bt.plot_residuals(fit, "raw").axes[:-1]}
    raw = bt.residuals(fit)["raw"].mean(("chain", "draw"))
    for title, cohort, outcome in [
        ("harvested", "2002", "2003 harvested"),
        ("released alive", "2002", "2003 released_alive"),
        ("reward tags, harvested", "2002 (reward tags)", "2003 harvested"),
        ("reward tags, released alive", "2002 (reward tags)", "2003 released_alive"),
    ]:
        assert squares(panels[title])[2003, 2002] == pytest.approx(raw.loc[cohort, outcome].item())
    assert len(bt.plot_predictive(fit.model).axes) == 4


def test_trends_average_the_right_cells(nonmixing):
    z = bt.residuals(nonmixing)["standardised"].mean(("chain", "draw")).to_numpy()[:, :-1]
    liberty, cohort, year = (
        a.lines[1].get_ydata() for a in bt.plot_residual_trends(nonmixing).axes
    )
    assert liberty == pytest.approx([np.diag(z, k).mean() for k in range(5)])
    assert cohort == pytest.approx(np.nanmean(z, axis=1))
    assert year == pytest.approx(np.nanmean(z, axis=0))


def test_posterior_predictive_intervals(nonmixing):
    found = bt.residuals(nonmixing).isel(outcome=slice(-1))
    count, lower, upper = (
        found[name].to_numpy()[np.triu_indices(5)] for name in ("observed", "lower_95", "upper_95")
    )
    ax = bt.plot_predictive(nonmixing).axes[0]
    assert intervals(ax)[:, 1:].tolist() == np.column_stack([lower, upper]).tolist()
    outside = (count < lower) | (count > upper)
    assert [list(line.get_ydata()) for line in ax.lines] == [[*count[~outside]], [*count[outside]]]


def test_prior_predictive_intervals(nonmixing):
    drawn = bt.prior_predictive(nonmixing.model, seed=3)["prior_predictive"]["returns"]
    expected = np.quantile(drawn[0, :, 0, :5], [0.025, 0.975], axis=0, method="inverted_cdf")
    figure = bt.plot_predictive(nonmixing.model, seed=3)
    assert intervals(figure.axes[0])[:5, 1:].tolist() == expected.T.tolist()
    assert "95% prior predictive interval" in legend(figure)


def test_estimates_are_the_summary_and_the_unidentified_is_hollow(comparison):
    fit = comparison.fits["S(year) r(year)"]
    table, figure = fit.summary("S"), bt.plot_estimates(fit, "S")
    (ax,) = figure.axes
    assert intervals(ax) == pytest.approx(table[["year", "lower_95", "upper_95"]].to_numpy(float))
    solid, hollow = ax.lines
    assert [*solid.get_ydata(), *hollow.get_ydata()] == table["mean"].tolist()
    assert (list(hollow.get_xdata()), hollow.get_markerfacecolor()) == ([1999], "white")
    assert legend(figure) == ["Set by its prior alone"]


def test_each_group_has_the_colour_of_its_legend(fitted):
    data = bt.load_dataset("striped_bass_three_stocks")
    fit = fitted(bt.Seber(data, S="group + year", r="group"))
    adjusted = bt.adjust_for_release(fit, reporting=0.43, release_survival=0.9)
    table, figure = bt.summary(adjusted["S"]), bt.plot_estimates(adjusted, ["S", "S_tag"])
    colours = {line.get_color(): line for line in figure.axes[0].lines}
    assert legend(figure) == list(data.groups)
    for group, handle in zip(data.groups, figure.legends[0].legend_handles, strict=True):
        line, own = colours[handle.get_color()], table[table["group"] == group]
        assert list(line.get_ydata()) == own["mean"].tolist()
        assert line.get_xdata().round().tolist() == own["year"].tolist()


def test_an_average_of_slight_models_is_hollow(comparison):
    draws = bt.average(comparison, "S")
    draws["weight_used"] = draws["weight_used"].where(draws["year"] != 1990, 0.1)
    figure = bt.plot_estimates(draws)
    assert 1990 in figure.axes[0].lines[1].get_xdata()
    assert legend(figure) == ["From models with under half the weight"]


def test_priors_and_posteriors(sensitivity):
    F, M = bt.plot_prior_posterior(sensitivity, ["F", "M"]).axes
    tops = [bar.get_y() + bar.get_height() for bar in F.patches]
    assert tops == pytest.approx(sensitivity.prior["F"].quantile(0.975, ("chain", "draw")))
    assert F.lines[0].get_ydata() == pytest.approx(sensitivity.posterior["F"].mean(axis=(0, 1)))
    (prior, edges, _), (posterior, own, _) = (patch.get_data() for patch in M.patches)
    middles = (own[1:] + own[:-1]) / 2
    mean = sensitivity.posterior["M"].mean().item()
    assert posterior * np.diff(own) @ middles == pytest.approx(mean, abs=0.002)
    density = bt.HalfNormal(2).distribution
    assert np.cumsum(prior * np.diff(edges)) == pytest.approx(density.cdf(edges[1:]), abs=0.03)


def test_rates_against_reporting(sensitivity):
    F, M, _ = bt.plot_reporting(sensitivity).axes
    table = sensitivity.by_reporting
    by_year = table.query("parameter == 'F'").pivot(columns="reporting", index="year")["mean"]
    assert [list(line.get_ydata()) for line in F.lines[:-1]] == by_year.to_numpy().tolist()
    own = table.query("parameter == 'M'")[["reporting", "mean"]]
    assert M.lines[0].get_xydata().tolist() == own.to_numpy().tolist()


def test_comparison_shows_the_best_first(comparison):
    (ax,), table = bt.plot_comparison(comparison, top=3).axes, comparison.table.head(3)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(table.index)
    assert list(ax.lines[1].get_xdata()) == table["elpd_diff"].tolist()
    widths = [b[0] - a[0] for a, b in ax.collections[0].get_segments()]
    assert widths == pytest.approx(2 * table["se_diff"])
    weights = [float(label.get_text()) for label in ax.child_axes[0].get_yticklabels()]
    assert weights == table["weight"].round(2).tolist()
    assert ax.get_title("left") == "The best 3 of 4"


def test_average_over_each_models_own(comparison):
    figure = bt.plot_average(comparison, "S")
    (ax,), names = figure.axes, [name.split(":")[0] for name in legend(figure)[1:]]
    lines = dict(zip(names, ax.lines, strict=False))
    constant = comparison.fits["S(1) r(1)"].summary("S")["mean"].item()
    assert lines["S(1) r(1)"].get_ydata() == pytest.approx([constant] * 12)
    by_year = comparison.fits["S(year) r(year)"].summary("S")["mean"]
    expected = pytest.approx([*by_year[:-1], np.nan], nan_ok=True)
    assert lines["S(year) r(year)"].get_ydata() == expected
    table = bt.summary(bt.average(comparison, "S"))
    assert intervals(ax) == pytest.approx(table[["year", "lower_95", "upper_95"]].to_numpy(float))
