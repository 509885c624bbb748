"""What `analyze` did about its checks, and what it had to assume, in sentences."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayestag.common.arrays import Floats
from bayestag.common.phrases import listing
from bayestag.comparison.averaging import average
from bayestag.diagnostics.finding import FLAGGED
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.summaries import summary
from bayestag.models.count_distributions import NegativeBinomial
from bayestag.models.overdispersion import C_HAT
from bayestag.models.reported_rates import headline
from bayestag.plots.estimate_figures import LEAST_WEIGHT
from bayestag.reporting.estimates import NEGLIGIBLE
from bayestag.reporting.protocol.causes import Cause
from bayestag.reporting.protocol.designs import ALIKE, FIRST_YEAR
from bayestag.reporting.protocol.search import Record, Stage
from bayestag.reporting.protocol.study import Study
from bayestag.reporting.results import Results
from bayestag.reporting.series import overall_mean, series_of
from bayestag.reporting.wording.check_findings import (
    FAULTS,
    above_1,
    counts,
    evidence,
    fault,
    p_value,
)
from bayestag.reporting.words import capitalised, interval, model_names, share, years_in_words

_MOST_C_HAT, _MOST_CV = 5, 1
_REMEDIES = {
    "nonmixing": "give new tags a recovery rate of their own",
    "cohort": "allow for that loss",
    "natural_mortality": "leave mortality free in every year",
    "recovery_year": "leave the recovery rate free in every year",
    "age": "give every age its own natural mortality",
    "dome": "give every age its own fishing mortality",
    "fate": "give every age its own rate of live release",
    "movement": "let new tags move at a rate of their own",
    "transients": "give the newly marked a fidelity of their own",
    "trap_response": "give the occasion after a capture its own chance of another",
}


def remedies(record: Record) -> Iterator[str]:
    for cause in record.causes:
        yield _cause(record, cause)
    if record.overdispersed:
        yield _scatter(record)


def young(record: Record) -> Iterator[str]:
    """What was assumed, where few or no adults were marked."""
    ways = {design.recovery_by_age for design in record.final.designs.values()}
    if FIRST_YEAR in ways:
        yield (
            "The table cannot give every age its own recovery rate, so the chance that a death is "
            "reported is taken to be the same at all ages after the first."
        )
    if ALIKE not in ways:
        return
    if record.study.reporting is None:
        assumption = "a dead young animal is as likely to be reported as a dead adult"
    else:
        assumption = "the young suffer the same fishing or hunting mortality as adults"
    if ways == {ALIKE}:
        who = "Only young were marked" if record.study.ages == [0] else "Too few adults were marked"
        sentence = (
            f"{who}, so their survival cannot be told from their recovery rate. The estimates "
            f"assume that {assumption}. The table cannot test that, and the intervals do not "
            "allow for its being wrong."
        )
    else:
        adults = "the few that were marked as adults"
        if record.study.data.again:
            adults = "the live captures"
        sentence = (
            "Most returns are from animals marked as young, so their survival is hard to tell "
            f"from their recovery rate. Models with {share(record.young_alike)} of the weight "
            f"assume that {assumption}; the others rely on {adults}."
        )
    if record.young_alike >= NEGLIGIBLE:
        sentence += f" {_if_young_differ(record)}"
    yield sentence


def models(record: Record) -> Iterator[str]:
    """What was averaged, and what was not."""
    if record.final.best.constant:
        within = " within each period" if record.study.periods else ""
        yield (
            "All animals were released in one year, so changes in survival cannot be told from "
            f"changes in the recovery rate. Both are assumed constant{within}."
        )
    elif len(record.study.years) > 2 or record.study.reporting is not None:
        yield (
            "Each rate was allowed to vary between years. A year's estimate is drawn towards those "
            "of other years where its own returns say little."
        )
    yield from _states(record.study)
    reasons = pd.Series(record.set_aside, dtype=str)
    failed = reasons.index.isin([name for stage in record.stages for name in stage.failures])
    for reason, names in reasons[~failed].groupby(reasons, sort=False).groups.items():
        yield f"Fitted and set aside, each because {reason}: {model_names(names, 30)}."
    if failed.any():
        yield f"Tried, but could not be fitted: {model_names(reasons.index[failed], 30)}."


def _states(study: Study) -> Iterator[str]:
    if study.has_movement:
        yield "The chance of each move between areas is assumed to be the same in every year."
    elif study.data.areas:
        yield (
            "The areas are pooled. Without a reporting rate, dead recoveries cannot tell where "
            "animals go from where their tags are reported."
        )
    if study.data.again and study.idle_occasions:
        idle = study.idle_occasions
        when = (
            f"{study.data.step} {listing(idle, 11)}" if study.idle_steps else years_in_words(idle)
        )
        yield f"Nothing was caught alive in {when}, so it is assumed that nobody tried."
    if study.data.again and not study.has_deaths:
        yield "There are no dead recoveries, so animals that leave for good count as dead."


def _cause(record: Record, cause: Cause) -> str:
    finding, remedy = cause.finding, cause.remedy
    weight = record.weight_of(cause)
    known = "Found" if cause.strongest.verdict == FLAGGED else "Suspected"
    if weight >= LEAST_WEIGHT:
        treated = "allowed for"
    else:
        treated = "partly allowed for" if weight >= NEGLIGIBLE else "not allowed for"
    name, size = fault(finding), f"{capitalised(finding.effect)}."
    if remedy.check == "cohort":
        name = f"tagging mortality or tag loss in cohort {listing(remedy.cohorts)}"
        size = _shortfall(cause)
    elif remedy.check == "nonmixing" and record.if_emigration:
        name += ", or else emigration"
    sentences = [f"{known}, and {treated}: {name}.", size, evidence(cause.strongest)]
    return " ".join([*sentences, *_action(record, cause, weight), *_rivals(record, cause)])


def _action(record: Record, cause: Cause, weight: float) -> Iterator[str]:
    remedy = cause.remedy
    if remedy.check == "emigration":
        yield f"Only each tag's first {remedy.years_kept} years at liberty are used."
    elif remedy.cuts_table:
        yield f"That {'count' if remedy.cell else 'cohort'} is left out: check its records."
    elif not any(remedy in design.remedies for design in record.final.designs.values()):
        yield f"No model could be fitted to {_REMEDIES[remedy.check]}."
    else:
        yield f"Models that {_REMEDIES[remedy.check]} have {share(weight)} of the weight."
        if remedy.check == "nonmixing":
            yield "The rates given are of older tags, so a year or age with only new tags has none."
        if remedy.check == "cohort":
            loss = _loss(record.final, cause)
            size = "{:z.0%} ({:z.0%} to {:z.0%})".format(*np.quantile(loss, [0.5, 0.025, 0.975]))
            yield f"The best of them puts the loss at {size}, against the other cohorts."


def _rivals(record: Record, cause: Cause) -> Iterator[str]:
    finding, rivals = cause.finding, list(cause.rivals)
    if cause.remedy.check == "cohort":
        yield (
            "A wrong number released would look the same, and real changes in survival about that "
            "year much the same."
        )
        return
    if finding.check == "nonmixing" and record.if_emigration:
        rivals = [rival for rival in rivals if rival.check != "emigration"]
        yield _if_emigration(record.if_emigration)
    elif finding.check == "nonmixing" and finding.z > 0:
        yield "Lower survival in a tag's first year, as among young animals, would look the same."
    elif finding.check == "nonmixing":
        yield "Releases made part of the way through the season would look the same."
    elif finding.is_dome:
        yield (
            "Lower reporting of tags from the oldest fish would look much the same, and their F "
            "would then be higher than given here."
        )
    if rivals:
        words = "; or ".join(f"{fault(rival)} ({rival.effect})" for rival in rivals)
        yield f"A rival explanation, under which the estimates would be biased, is {words}."


def _if_emigration(stage: Stage) -> str:
    results, years_kept = Results(stage.comparison), stage.best.remedies[-1].years_kept
    means = [
        f"{name} {interval(overall_mean(series))}"
        for name in headline(results.draws)
        if (series := series_of(results, name))
    ]
    return (
        f"Animals that leave or shed their tags after {years_kept} years at liberty would give the "
        "same table, and only biology can choose. If that is the cause, the estimates here are "
        f"wrong: the first {years_kept} years alone give, over all years and animals, a mean "
        f"{listing(means)}."
    )


def _shortfall(cause: Cause) -> str:
    sentence = f"It has {counts(cause.finding)} from a fit that takes up part of any loss"
    if cause.closed_form is None:
        return f"{sentence}."
    first, second = p_value(cause.finding.p), p_value(cause.closed_form.p)
    return f"{sentence} ({first}); and {above_1(cause.closed_form)} ({second})."


def _loss(stage: Stage, cause: Cause) -> Floats:
    """Draws of the share lost at tagging, in the best model that allows for it."""
    name = next(n for n in stage.comparison.fits if cause.remedy in stage.designs[n].remedies)
    posterior = posterior_of(stage.comparison.fits[name])
    grid, layout = posterior.model.grid, posterior.model.quantities["phi"].layout
    index = grid.plain(layout.index)
    phi = posterior.values("phi")[:, index[np.arange(len(grid.first)), grid.first]]
    own = [grid.labels.index(label) for label in cause.remedy.cohorts]
    marked = np.flatnonzero(~grid.again)
    sound = next(i for i in marked if grid.labels[i] not in stage.designs[name].lost)
    kept = np.average(phi[:, own], axis=1, weights=grid.released[own])
    return np.asarray(1 - kept / phi[:, sound])


def _scatter(record: Record) -> str:
    before = record.before_scatter
    known = "Found" if before.scatter.verdict == FLAGGED else "Suspected"
    c_hat = posterior_of(record.final.comparison.best).c_hat_in_words
    sentences = [
        f"{known}, and allowed for: extra scatter in the counts.",
        evidence(before.scatter),
    ]
    earlier = [stage for stage in record.stages if not stage.best.has("overdispersion")]
    if tried := list(dict.fromkeys(c.finding.check for stage in earlier for c in stage.causes)):
        faults = "; for ".join(FAULTS[check] for check in tried)
        sentences.append(f"Remedies were tried first, for {faults}.")
    ratio = _width(record.final) / _width(before)
    sentences.append(
        f"So the models were fitted again with overdispersion. In the best, c-hat is {c_hat}. "
        f"The intervals for survival are on average {ratio:.1f} times as wide as without it."
    )
    if round(ratio, 1) < 1:
        causes = "changes between years, or to those faults" if tried else "changes between years"
        sentences.append(
            f"They can narrow, since scatter now explains some of what was put down to {causes}."
        )
    if _is_extreme(record.final.comparison.best):
        sentences.append(
            "So much scatter suggests a wrong model or table: do not trust the estimates."
        )
    else:
        sentences.append(
            "Animals that move in groups, or uneven fishing, give such scatter, but so can an "
            "unknown fault."
        )
    return " ".join(sentences)


def _is_extreme(fit: Fit) -> bool:
    """Whether a fit's overdispersion is so great that it suggests a wrong model or table.

    Ordinary noise in fishing gives large counts a high c-hat, so that part is judged by its CV.
    """
    posterior = posterior_of(fit)
    distribution = posterior.model.distribution(posterior.flat_x)
    if isinstance(distribution, NegativeBinomial):
        is_clumped = 1 + np.median(distribution.linear) > _MOST_C_HAT
        return bool(is_clumped or np.median(distribution.quadratic) > _MOST_CV**2)
    return bool(posterior.draws([C_HAT])[C_HAT].median() > _MOST_C_HAT)


def _width(stage: Stage) -> float:
    table = summary(average(stage.comparison, "S"))
    return float((table["upper_95"] - table["lower_95"]).mean())


def _if_young_differ(record: Record) -> str:
    if record.study.reporting is not None:
        return (
            "If the young are caught more often than adults, their survival is higher than given "
            "here and the adults' F lower; if less often, the reverse. Too high an F also "
            "holds down the adults' survival."
        )
    if record.study.data.again:
        return (
            "If the young are reported more or less often than adults, the survival and the "
            "fidelity of both ages would differ from those given here."
        )
    stage = record.final
    name = next(n for n in stage.comparison.fits if stage.designs[n].recovery_by_age == ALIKE)
    table = stage.comparison.fits[name].summary("S")
    S = table.loc[table["age"] == table["age"].iloc[0], "mean"].mean()
    # First-year returns are (1 - S) times the young's rate, and later ones S times the adults'.
    half, twice = (k * S / (k * S + 1 - S) for k in (0.5, 2))
    return (
        f"That assumption gives the young a survival of {S:.2f}, which would be about {half:.2f} "
        f"if they were half as likely to be reported, and {twice:.2f} if twice. The survival "
        "of adults does not depend on it."
    )
