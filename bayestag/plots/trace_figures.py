"""The sampler's chains, draw by draw."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.mixing import r_hat_and_ess
from bayestag.inference.summaries import chosen, unfold
from bayestag.plots.canvas import COLOURS, Page, canvas


def plot_traces(
    fit: Fit,
    parameters: str | Iterable[str] | None = None,
    *,
    ax: Axes | None = None,
    fig: Page | None = None,
) -> Figure:
    """The chains of each parameter's slowest value: that with the least effective sample size.

    Sound chains overlap like one band of noise. A black tick marks a divergence.

    Parameters
    ----------
    fit : Fit
    parameters : str or list of str, optional
        By default, every estimated parameter and sd.
    ax, fig : optional
        An Axes, for a plot of one panel, or an empty figure or subfigure.
    """
    posterior = posterior_of(fit)
    names = chosen(parameters, posterior.names, posterior.parameters)
    labels, draws = unfold(posterior.draws(names, typical=True))
    table = labels.assign(**r_hat_and_ess(draws), row=range(len(labels))).sort_values("ess")
    slowest = table.drop_duplicates("parameter").sort_values("row")
    diverged = np.nonzero(posterior.run.statistics["diverging"])[1]
    page = canvas(len(slowest), ax, fig, (4.2, 1.6))
    for own, (name, value) in zip(page.axes, slowest.iterrows(), strict=True):
        for chain, colour in zip(draws[value["row"]], cycle(COLOURS[:4])):
            own.plot(chain, color=colour, linewidth=0.4, alpha=0.7, rasterized=True)
        own.plot(diverged, 0 * diverged, "|", color="black", transform=own.get_xaxis_transform())
        page.title(own, f"{name}: R-hat {value['r_hat']:.3f}, ESS {value['ess']:.0f}")
    page.label("Draw", "")
    return page.figure
