"""Labels can be read, and plots live in the user's figures without side effects."""

import itertools
import warnings

import matplotlib as mpl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import bayestag as bt

pytestmark = pytest.mark.filterwarnings("error:constrained_layout")
AWKWARD = ["$x$", r"$\nonsense{$", "=A1", "<b>", "_a", "Île/Nord"]


def drawn_texts(figure, monkeypatch):
    """Each label that reaches the picture, with its box."""
    FigureCanvasAgg(figure).draw()
    seen, draw = {}, Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text():
            seen[text] = text.get_window_extent(renderer).frozen()
        draw(text, renderer)

    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.set_layout_engine("none")
        figure.canvas.draw()
    return seen


def assert_legible(figure, monkeypatch):
    texts, page = drawn_texts(figure, monkeypatch), figure.bbox.padded(1)
    assert not [t for t, box in texts.items() if page.count_contains(box.corners()) < 4]
    pairs = itertools.combinations(texts.items(), 2)
    assert not [(a, b) for (a, one), (b, other) in pairs if one.padded(-0.5).overlaps(other)]
    return texts


def simulated(years, **design):
    plan = bt.TagData.plan(300, (1991, 1990 + years), **design)
    return bt.simulate(bt.Brownie(plan), S=0.6, f=0.1, seed=1)


@pytest.mark.parametrize(
    ("years", "groups"),
    [(5, None), (30, None), (30, [f"Upper Chesapeake Bay, reach {i}" for i in range(12)])],
)
def test_no_label_is_clipped_or_overlaps(fitted, monkeypatch, years, groups):
    data = simulated(years, groups=groups)
    fit = fitted(bt.Brownie(data, S="group" if groups else "1", f="year"))
    for plot in (bt.plot_residuals, bt.plot_predictive, bt.plot_estimates, bt.plot_residual_trends):
        figure = plot(fit)
        assert_legible(figure, monkeypatch)
        ax = figure.axes[1 if plot in (bt.plot_estimates, bt.plot_residual_trends) else 0]
        labels = {label.get_text() for label in ax.get_xticklabels()} - {
            "never seen",
            "never\nseen",
        }
        assert len(labels) >= 3
        assert labels <= set(map(str, data.years))


def test_the_other_plots_are_legible(sensitivity, comparison, monkeypatch):
    with warnings.catch_warnings(action="ignore", category=bt.IdentifiabilityWarning):
        assert_legible(bt.plot_average(comparison, "S"), monkeypatch)
    assert_legible(bt.plot_comparison(comparison), monkeypatch)
    assert_legible(bt.plot_prior_posterior(sensitivity), monkeypatch)
    assert_legible(bt.plot_reporting(sensitivity), monkeypatch)


def test_labels_stay_text(fitted, monkeypatch):
    fit = fitted(bt.Brownie(simulated(4, groups=AWKWARD), S="group", f="group + year"))
    named = bt.compare(dict.fromkeys(AWKWARD, fit))
    for figure in (bt.plot_residuals(fit), bt.plot_estimates(fit), bt.plot_comparison(named)):
        own = [t for t in assert_legible(figure, monkeypatch) if t.get_text() in AWKWARD]
        assert {text.get_text() for text in own} == set(AWKWARD)
        assert not any(text.get_parse_math() for text in own)
    assert "_a" in [text.get_text() for text in bt.plot_estimates(fit).legends[0].get_texts()]


def test_ages_are_in_order(fitted):
    model = bt.InstantaneousRates(
        simulated(4, ages=[8, 9, 10, "11+"]), selectivity="logistic", reporting=0.5
    )
    (ax,) = bt.plot_estimates(fitted(model), "selectivity").axes
    assert [label.get_text() for label in ax.get_xticklabels()] == ["8", "9", "10", "11+"]
    assert list(ax.lines[0].get_ydata()) == sorted(ax.lines[0].get_ydata())


def test_plots_go_where_they_are_put(nonmixing):
    before, figure = dict(mpl.rcParams), Figure()
    left, right = figure.subfigures(1, 2)
    ax = left.add_subplot()
    assert bt.plot_estimates(nonmixing, "F", ax=ax) is figure
    assert bt.plot_residual_trends(nonmixing, fig=right) is figure
    assert (len(ax.lines), len(right.axes), len(figure.axes)) == (1, 3, 4)
    assert dict(mpl.rcParams) == before


def test_misuse_is_explained(nonmixing, comparison):
    with pytest.raises(bt.ModelError, match="4 panels, so give fig="):
        bt.plot_estimates(nonmixing, ax=Figure().add_subplot())
    with pytest.raises(bt.ModelError, match="kind must be"):
        bt.plot_residuals(nonmixing, "pearson")
    with pytest.raises(bt.ModelError, match="another table"):
        bt.plot_residuals(comparison.best, check=bt.check(nonmixing))
    with pytest.raises(bt.ModelError, match=r"bt\.average"):
        bt.plot_estimates(comparison)
    with pytest.raises(bt.ModelError, match="no reporting rate"):
        bt.plot_reporting(comparison.best)


def test_a_notebook_shows_a_figure_once(tmp_path):
    import nbformat
    from nbclient import NotebookClient

    start = "import bayestag as bt, xarray as xr\nS = xr.DataArray([.5, .6], dims='draw', name='S')"
    show = "bt.plot_estimates(S)"
    cells = [f"{start}\n{show}", f"%matplotlib inline\nimport matplotlib.pyplot\n{show}"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(notebook, kernel_name="python3").execute(cwd=tmp_path)
    for cell in notebook.cells:
        assert sum("image/png" in output.get("data", {}) for output in cell.outputs) == 1
