"""The report's sections, in the order in which a reviewer needs them."""

from __future__ import annotations

import platform
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version

from matplotlib.figure import Figure

from bayestag.common.display import Block, blocks_of, title_of
from bayestag.common.phrases import listing
from bayestag.common.version import __version__
from bayestag.diagnostics.sensitivity import sensitivity_in_words
from bayestag.inference.convergence import LEAST_ESS, MOST_R_HAT
from bayestag.inference.fit_result import posterior_of
from bayestag.models.model import resolved, structure_blocks
from bayestag.models.terms import term_blocks
from bayestag.parameters.roles import Role
from bayestag.plots.comparison_figures import plot_comparison
from bayestag.plots.estimate_figures import draw_estimates
from bayestag.plots.movement_figures import draw_movement
from bayestag.plots.panels import for_drawing
from bayestag.plots.predictive_figures import plot_predictive
from bayestag.plots.residual_figures import plot_residual_trends, plot_residuals
from bayestag.plots.sensitivity_figures import plot_prior_posterior, plot_reporting
from bayestag.reporting import tables
from bayestag.reporting.page.script import script
from bayestag.reporting.results import Results
from bayestag.reporting.wording.all_findings import findings
from bayestag.reporting.wording.cautions import cautions

_LIBRARIES = ("nutpie", "arviz-stats", "numba", "numpy", "scipy", "pandas", "xarray")
_OUR_NAMES = (
    "With yearly rates, the recovery rate or F drifts as a random walk, and survival or M both "
    "drifts and varies at random. The rest of a name lists the remedies."
)
_FORMULA_NAMES = (
    "A name says what each rate varies with: 1 is a constant, time a trend, and new or F_new a "
    "separate catch rate in a tag's first year."
)


@dataclass(frozen=True)
class Picture:
    draw: Callable[[], Figure]
    caption: str


@dataclass(frozen=True)
class Code:
    text: str


type Part = Block | Picture | Code | list[str]


def sections(results: Results) -> dict[str, list[Part]]:
    """The parts of each section that applies, by its heading."""
    writers = {
        "Findings": _findings,
        "The data": _data,
        "Estimates": _estimates,
        "Model comparison": _comparison,
        "Residuals and checks": _checks,
        "Priors and sensitivity": _priors,
        "Convergence": _convergence,
        "How to reproduce this": _reproduction,
    }
    return {title: parts for title, write in writers.items() if (parts := list(write(results)))}


def subject(results: Results) -> str:
    """The model that is checked."""
    return f"the best model, “{results.weights.index[0]}”" if results.comparison else "the model"


def _findings(results: Results) -> Iterator[Part]:
    yield findings(results)
    if own := cautions(results):
        yield from ("Cautions:", own)


def _data(results: Results) -> Iterator[Part]:
    data = results.data
    pooled = tables.many_valued(data)
    over = f", added up over {listing(pooled)}" if pooled else ""
    yield f"{title_of(data)}. Each row holds a cohort's returns by recovery {data.step}{over}."
    yield from tables.data_tables(data)


def _estimates(results: Results) -> Iterator[Part]:
    table = results.estimates.dropna(subset="mean")
    is_move = table.reindex(columns=["origin"])["origin"].notna()
    table, moves = table[~is_move], table[is_move]
    if len(table):
        table = for_drawing(table, [fit.model for fit in results.fits.values()])
        kind = "Model-averaged estimates" if results.comparison else "Posterior means"
        yield Picture(partial(draw_estimates, table), f"{kind}, with 95% intervals.")
    if len(moves):
        yield Picture(
            partial(draw_movement, moves), "The chance of each move, and its 95% interval."
        )
    yield from tables.estimate_tables(results.estimates)


def _comparison(results: Results) -> Iterator[Part]:
    if comparison := results.comparison:
        title, *rest = tables.comparison_tables(comparison)
        yield (
            f"{title}. A higher elpd means better predictions, and p is the effective number of "
            f"parameters. {_OUR_NAMES if results.record else _FORMULA_NAMES}"
        )
        yield from rest
        if len(comparison.fits) > 1:
            caption = "How far each model is behind the best, with one standard error."
            yield Picture(partial(plot_comparison, comparison), caption)
        yield from tables.set_aside_tables(results)


def _checks(results: Results) -> Iterator[Part]:
    fit, check = results.leading, results.check
    headline, *sentences = map(str, blocks_of(check))
    yield f"For {subject(results)}: {headline.lower()}."
    if not results.record:  # the remedies are for those who build their own models
        yield sentences
    yield Picture(
        partial(plot_residuals, fit, check=check),
        "Standardised residuals. Red cells have more returns than expected, and blue cells fewer. "
        "Where hardly any are expected, a single return looks large. "
        "An outline marks a likely cause of a flagged check.",
    )
    yield "Below is every flagged check, and the strongest result of each other kind."
    yield tables.check_table(check)
    yield Picture(partial(plot_residual_trends, fit), "A sound model's residuals show no trend.")
    yield Picture(partial(plot_predictive, fit), "Each count against its predictive interval.")


def _priors(results: Results) -> Iterator[Part]:
    fit, sensitivity = results.leading, results.sensitivity
    yield f"The structure and priors of {subject(results)}:"
    yield from structure_blocks(fit.model)[1:]
    yield from term_blocks(posterior_of(fit).run.terms)
    if results.follows_tags and not resolved(fit.model).pools_fates:
        yield "With release_survival at 0, S is the tag's survival. F and M do not depend on it."
    if sensitivity is None:
        yield "The model had further terms that are not known, so its priors cannot be shown."
        return
    yield sensitivity_in_words(sensitivity)
    yield Picture(partial(plot_prior_posterior, sensitivity), "Each posterior over its prior.")
    if resolved(fit.model).named(Role.REPORTING) and not posterior_of(fit).is_extended:
        caption = "How the estimates depend on the reporting rate, when it is taken as known."
        yield Picture(partial(plot_reporting, sensitivity), caption)


def _convergence(results: Results) -> Iterator[Part]:
    yield (
        f"The draws are adequate with no divergences, R-hat at most {MOST_R_HAT}, and an "
        f"effective sample size (ESS) of at least {LEAST_ESS}."
    )
    yield tables.convergence_table(results)
    yield [
        f"{name}: {warning}"
        for name, fit in results.fits.items()
        for warning in posterior_of(fit).complaints
    ]


def _reproduction(results: Results) -> Iterator[Part]:
    libraries = listing((f"{name} {version(name)}" for name in _LIBRARIES), len(_LIBRARIES))
    yield f"Made with bayestag {__version__}, on Python {platform.python_version()}, {libraries}."
    if results.record:
        yield f"Each model's seed comes from its name and the seed {results.record.seed}."
    if code := script(results):
        versions = {posterior_of(fit).run.sampled_by for fit in results.fits.values()}
        if older := versions - {__version__}:
            yield f"The draws are from bayestag {listing(sorted(older))}, so this gives new ones."
        else:
            yield "With the same versions and kind of computer, this gives the same numbers."
        yield Code(code)
    else:
        if not posterior_of(results.leading).run.imported:
            yield f"The seed was {results.leading.seed}."
        yield "A model or its sampling holds code of the analyst's own, which cannot be given here."
