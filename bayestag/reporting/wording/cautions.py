"""Whatever could make the estimates mislead: their limits, and what they assume."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import chain
from typing import Any

import pandas as pd

from bayestag.common.arguments import is_number
from bayestag.common.phrases import counted, listing
from bayestag.comparison.release import OFTEN
from bayestag.diagnostics.sensitivity import unmoved
from bayestag.errors import Trouble
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.models.areas import doubts_of_movement, doubts_of_recapture
from bayestag.models.catches import FleetCatches
from bayestag.models.description import POOLED_FATES, adults_assumed, reading_notes
from bayestag.models.fleets import names_fleets
from bayestag.models.model import Model, given_for, has_evidence, resolved
from bayestag.models.reported_rates import RATES, whole_year
from bayestag.models.specification import is_built_in
from bayestag.models.terms import AddedTerm
from bayestag.parameters.given import Param
from bayestag.parameters.priors import Prior, in_scipy
from bayestag.parameters.roles import Role, role_of_symbol
from bayestag.parameters.tabulated import Tabulated
from bayestag.plots.estimate_figures import ASSUMED
from bayestag.plots.panels import dimensions
from bayestag.reporting.estimates import NEGLIGIBLE, doubtful, live_returns
from bayestag.reporting.protocol.designs import Remedy, first_designs
from bayestag.reporting.results import Results
from bayestag.reporting.words import (
    capitalised,
    class_name,
    model_names,
    rate_name,
    share,
    years_in_words,
)

_GIVEN = ("reporting", "release_survival", "phi", "retention", "shedding")
_SLIGHT_M = 0.2  # of F


def cautions(results: Results) -> list[str]:
    return [
        *_live_releases(results),
        *_rival_estimates(results),
        *convergence(results),
        *biases(results),
        *_rough_weights(results),
        *_conflicts(results),
        *_gaps(results),
        *_silent_groups(results),
        *_borrowed(results),
        *_no_natural_deaths(results),
        *_kinds_of_rate(results),
        *_own_terms(results),
        *_assumptions(results),
    ]


def convergence(results: Results) -> Iterator[str]:
    unsettled = [name for name, fit in results.fits.items() if not posterior_of(fit).converged]
    if unsettled:
        where = _in_models(results, unsettled, named=True)
        yield f"The sampler may not have converged{where}."
    if capped := _troubled(results, Trouble.CAPPED):
        yield (
            "An earlier version of the software capped the last year's recovery rates in error"
            f"{_in_models(results, capped)}, so they and the last survival are wrong."
        )
    if approximate := _troubled(results, Trouble.OFF_POSTERIOR):
        yield (
            f"The draws do not follow the model's posterior{_in_models(results, approximate)}. "
            "Unless they are of a larger PyMC model, the estimates are wrong."
        )
    unreached = _troubled(results, Trouble.ANOTHER_MODE)
    if results.weights[unreached].sum() >= NEGLIGIBLE:
        where = _in_models(results, unreached)
        yield f"The sampler missed another mode of the posterior{where}: intervals are too narrow."


def biases(results: Results) -> Iterator[str]:
    """Give each known bias of the model with the most weight that has any."""
    biased = [name for name in results.weights.index if posterior_of(results.fits[name]).biases]
    if results.weights[biased].sum() >= NEGLIGIBLE:
        for message in posterior_of(results.fits[biased[0]]).biases:
            yield f"The estimates may be biased{_in_models(results, biased)}. {message}"


def _troubled(results: Results, kind: Trouble) -> list[str]:
    """The models with this kind of complaint."""
    return [
        name
        for name, fit in results.fits.items()
        if any(complaint.kind is kind for complaint in posterior_of(fit).complaints)
    ]


def _in_models(results: Results, names: list[str], named: bool = False) -> str:
    if len(results.fits) == 1:
        return ""
    which = f"{model_names(names, 4)}," if named else "models"
    return f" in {which} with {share(results.weights[names].sum())} of the weight"


def _live_releases(results: Results) -> Iterator[str]:
    model = results.leading.model
    if results.adjust:
        given = listing(f"{rate_name(n)} at {_in_words(x)}" for n, x in results.adjust.items())
        yield f"S, F and M are corrected for live releases, with {given}."
        limit = results.estimates["at_limit"].max()
        if limit > OFTEN:
            yield f"In up to {limit:.0%} of draws the correction held S, F or reporting at a limit."
    elif results.follows_tags:
        live = live_returns(model.data)
        is_pooled = resolved(model).pools_fates
        needed = "their survival and the reporting rate" if is_pooled else "their survival"
        yield (
            f"{live / model.data.counts.sum():.0%} of returns came from fish released alive. Each "
            "counts as a death here, so the survival given is that of the tag, and is biased low "
            f"as the survival of the fish. It has not been corrected: that needs {needed}."
        )
        if "F" in results.rates and is_pooled:
            yield "F counts live releases as well as harvest, so it overstates fishing mortality."
    if {"F_live", "F_live_at_age"} & set(results.rates):
        yield "F is harvest alone. The rate of live release counts fish let go, and not deaths."


def _rival_estimates(results: Results) -> Iterator[str]:
    if results.record and results.record.if_emigration:
        yield (
            "The estimates take the shortage of new tags for incomplete mixing. If it is "
            "emigration, they are wrong; the findings give those that would then hold."
        )


def _rough_weights(results: Results) -> Iterator[str]:
    scores = results.comparison.scores if results.comparison else {}
    unsure = [name for name, score in scores.items() if score.warning]
    if len(scores) > 1 and results.weights[unsure].sum() >= NEGLIGIBLE:
        yield (
            "The weights are approximate: some counts are too influential for the quick predictive "
            f"score{_in_models(results, unsure)}. The comparison marks them."
        )


def _conflicts(results: Results) -> Iterator[str]:
    models: dict[str, list[str]] = {}
    for name, fit in results.fits.items():
        causes = [cause for conflict in posterior_of(fit).conflicts for cause in conflict.causes]
        for cause in dict.fromkeys(causes):
            models.setdefault(cause, []).append(name)
    for cause, names in models.items():
        if results.weights[names].sum() >= NEGLIGIBLE:
            yield (
                f"The prior for {rate_name(cause)} is in conflict with the data"
                f"{_in_models(results, names)}, so it may be biasing the estimates."
            )


def _gaps(results: Results) -> Iterator[str]:
    if results.leading.model.data.ages == ("young",) and not results.record:
        yield (
            "Only young animals were released. The data cannot then tell their survival from their "
            "recovery rate, so it rests on assuming that they resemble adults, and may be far off."
        )
    table = results.estimates
    marked = table[doubtful(table) & (table["note"] != ASSUMED)]
    for (note, name), rows in marked.groupby(["note", "parameter"], sort=False):
        yield f"{capitalised(_values(str(name), rows))} is {note}."
    if "weight_used" in table:
        most = table.dropna(subset="mean").groupby("parameter")["weight_used"].max()
        for name, weight in most[most < 1 - NEGLIGIBLE].items():
            rate = rate_name(str(name))
            yield f"The average of {rate} is over models with {weight:.0%} of the weight."
    if results.sensitivity is None:
        return
    loose = unmoved(results.sensitivity)
    if "group" in loose and "group" in table:  # a group with no returns has its own caution
        loose = loose[loose["group"].isna() | loose["group"].isin(table["group"])]
    for name, rows in loose[~loose["parameter"].isin(_GIVEN)].groupby("parameter"):
        whose = " in the best model" if results.comparison else ""
        yield f"The data hardly change the prior of {_values(str(name), rows)}{whose}."


def _values(name: str, rows: pd.DataFrame) -> str:
    """Some values of a rate, such as ``survival for Hudson in 1988 and 1989``."""
    dims = dimensions(rows)
    classes = [dim for dim in reversed(dims) if dim != "year"]
    years: dict[str, list[int]] = {}
    for _, row in rows.iterrows():
        years.setdefault(class_name(row[classes]), []).extend(row[dims].filter(["year"]))
    alike: dict[str, list[str]] = {}
    for whose, own in years.items():
        alike.setdefault(f" in {years_in_words(own)}" if own else "", []).append(whose)
    places = [
        (f" for {listing(whose)}" if any(whose) else "") + when for when, whose in alike.items()
    ]
    return rate_name(name) + ", and".join(places)


def _borrowed(results: Results) -> Iterator[str]:
    """Yearly values that come from the other years, since no cohort can show them."""
    if results.record is None or results.record.final.best.constant or results.data.step != "year":
        return
    if results.data.again:  # live captures show each year's survival
        return
    data, table = results.leading.model.data, results.estimates
    given = table.dropna(subset="mean").reindex(columns=["group", "year"]).dropna(subset="year")
    rates = "survival" if results.record.study.reporting is None else "survival and M"
    groups: dict[str, list[str]] = {}
    for group in data.groups if len(data.groups) > 1 else [""]:
        own = data.select(group=group) if group else data
        rows = given[given["group"] == group] if group else given
        # A year's survival shows in how its cohort compares with the one released a year later.
        followed = own.release_year[own.released > 0] - 1
        if years := set(rows["year"]) - set(followed):
            groups.setdefault(years_in_words(years), []).append(class_name({"group": group}))
    for when, whose in groups.items():
        which = f" of {listing(whose)}" if len(whose) < len(data.groups) else ""
        yield (
            f"For {when}, the estimates of {rates}{which} rest largely on the rest of the table, "
            "since no cohort was released in the year after."
        )


def _silent_groups(results: Results) -> Iterator[str]:
    data = results.data
    for group in data.groups:
        own = data.select(group=group)
        if own.released.any() and not own.counts.any():
            yield (
                f"None of the {own.released.sum():,} tags of {class_name({'group': group})} came "
                "back, so the table says nothing of its rates."
            )


def _no_natural_deaths(results: Results) -> Iterator[str]:
    """M cannot fall below 0, so too high an F shows there and then pulls survival down."""
    table = results.estimates.dropna(subset="mean")
    fishing = whole_year("F", results.rates)
    M, F = (table[table["parameter"] == name] for name in ("M", fishing))
    if M.empty or F.empty:
        return
    low = M[
        (M["sd"] > 0) & (M["mean"] < _SLIGHT_M * F["mean"].mean()) & (M["mean"] < 1.5 * M["sd"])
    ]
    if len(low) > len(M) / 3:
        yield (
            "Much of natural mortality is estimated near 0. If it cannot be so low, F is too high, "
            "as when the reporting rate given is too low; survival may then be too low as well."
        )


def _kinds_of_rate(results: Results) -> Iterator[str]:
    """What the rates of fleets, short steps and covariates are rates of."""
    model = resolved(results.leading.model)
    grid = model.grid
    for name, draws in results.draws.items():
        if name.startswith("F_") and (rate := RATES.get(role_of_symbol(name))):
            yield f"{rate.words} ({name}) is {rate.definition}."
        if "new" in draws.dims:
            yield (
                f"New tags have their own value of {rate_name(name)}, which is in the table of "
                "estimates. The findings are of older tags."
            )
    yield from (note for note in reading_notes(model) if note != POOLED_FATES)
    yield from doubts_of_movement(grid, model.parameters, model.roles)
    yield from doubts_of_recapture(grid, model.parameters)
    if grid.step != "year" and grid.step in dimensions(results.estimates):
        yield f"A mortality or a survival for one {grid.step} is the yearly rate that held in it."
    if traits := [dim for dim in dimensions(results.estimates) if dim in grid.measures]:
        yield (
            f"Rates are given for a few values of {listing(traits)} among the animals released, "
            "and are not averages over the stock."
        )
    if results.record and results.record.study.allows_for_mixing:
        yield (
            f"Tags have a catch rate of their own for {counted(grid.options.mixing, grid.step)} "
            "from their release, and the rates given are those of older tags."
        )
    if results.record and (traits := results.record.study.traits):
        words = (
            f"Each rate is taken to change steadily with {listing(traits)}, on its log or logit "
            "scale."
        )
        if results.record.study.reporting is not None:
            words += (
                " One that changes reporting, as a reward does, passes for a change in F and M."
            )
        yield words


def _own_terms(results: Results) -> Iterator[str]:
    models: dict[str, list[str]] = {}
    for name, fit in results.fits.items():
        posterior = posterior_of(fit)
        if not posterior.prior_is_known:
            words = (
                "that are not known here, so that the priors described may not be those in force"
            )
            models.setdefault(f" {words}", []).append(name)
        elif terms := [term for term in posterior.run.terms if term.changes_posterior]:
            models.setdefault(f": {listing(map(_term_in_words, terms), 8)}", []).append(name)
    for words, names in models.items():
        where = _in_models(results, names)
        yield f"The estimates rest on terms of the analyst's own{where}{words}."


def _term_in_words(term: AddedTerm) -> str:
    kind = {"data": "data", "potential": "an added prior"}.get(term.kind, "a variable")
    rates = listing(map(rate_name, term.bears_on))
    return f"“{term.name}” ({kind}, bearing on {rates})" if rates else f"“{term.name}” ({kind})"


def _reweighted(fit: Fit) -> set[Role]:
    posterior = posterior_of(fit)
    roles = posterior.model.roles
    if not posterior.prior_is_known:
        return {roles[name] for name in posterior.model.estimated}
    potentials = [term for term in posterior.run.terms if term.kind == "potential"]
    return {roles[name] for term in potentials for name in term.bears_on if name in roles}


def _assumptions(results: Results) -> Iterator[str]:
    if results.record:  # the remedies are among the findings
        design = first_designs(results.record.study)[0]
        by_age = results.record.final.weight(lambda tried: tried.has("dome"))
        if by_age >= NEGLIGIBLE:  # F is then not that of fully selected fish
            design = design.mended(Remedy("dome"))
        yield from _assumed_by(design.model, told_of_mixing=True)
        if NEGLIGIBLE <= by_age <= 1 - NEGLIGIBLE:
            yield (
                f"Models with {share(1 - by_age)} of the weight take the oldest fish to be fully "
                "selected."
            )
        if results.record.study.phi is not None and results.record.study.reporting is None:
            yield "A loss at tagging that is the same in every cohort has no effect on survival."
        return
    weights = results.weights
    weighty = weights.index[weights >= min(NEGLIGIBLE, weights.max())]
    each = [
        list(_assumed_by(results.fits[name].model, _reweighted(results.fits[name])))
        for name in weighty
    ]
    for sentence, count in Counter(chain(*each)).items():
        if count == len(each):
            yield sentence
        else:
            yield f"In some models, {sentence[0].lower()}{sentence[1:]}"


def _assumed_by(
    model: Model, reweighted: Collection[Role] = (), told_of_mixing: bool = False
) -> Iterator[str]:
    """Where a potential has ``reweighted`` a rate, the prior given is not the one in force."""
    for name in _GIVEN:
        given, subject = given_for(model, Role(name)), capitalised(rate_name(name))
        if given is None or (name, given) in [("release_survival", 0), ("phi", 1)]:
            continue
        if Role(name) in reweighted:
            continue
        if is_number(given):
            yield f"{subject} is taken as exactly {given:g}: no interval allows for error in it."
        elif isinstance(given, Prior) and not has_evidence(model, name):
            yield f"{subject} comes from outside the table: its prior is {_in_words(given)}."
        elif isinstance(given, Param) and given.fixed:
            exact = listing(f"{value:g} for {key}" for key, value in given.fixed.items())
            yield f"{subject} is taken as exactly {exact}: no interval allows for error in that."
        elif isinstance(given, tuple | Mapping):
            each = list(map(_in_words, given.values() if isinstance(given, Mapping) else given))
            if isinstance(given, Mapping) and names_fleets(given, model.data):
                each = [f"{words} for {key}" for key, words in zip(given, each, strict=True)]
            yield (
                f"{subject} was given level by level, as {listing(each)}. The "
                "differences between levels pass into the estimates."
            )
    if (age := getattr(model, "full_age", None)) is not None:
        yield f"F is that of fish aged {age} and over, which are taken to be fully selected."
    if adults := adults_assumed(resolved(model)):
        yield adults
    if getattr(model, "F_new", None) is not None and not told_of_mixing:
        yield "New tags have their own catch rate, and F and S are those of tags that have mixed."
    assumed = []
    if model.phi in (None, 1) and not has_evidence(model, "phi"):
        lost = "lives or tags" if given_for(model, Role.RETENTION) is None else "lives"
        assumed.append(f"tagging itself costs no {lost}, except where a finding says so")
    if has_evidence(model, "shedding"):
        assumed.append("a fish loses each of two tags independently, and as it would lose one")
    if any(isinstance(item, FleetCatches) for item in model.evidence):
        assumed.append("the fleets share the catch of tagged fish as they do that of all fish")
    if resolved(model).grid.options.ageing_error is not None:
        assumed.append("the ageing errors are as given")
    if (growth := resolved(model).grid.options.growth) is not None:
        assumed.append(f"every animal grows towards {growth.L_inf:g} at the rate {growth.K:g}")
    if given_for(model, Role.SHEDDING) is None and is_built_in(model):
        assumed.append("no tag is shed later")
    season = getattr(model, "season", None)
    if season is not None and (season != 1 or model.data.step == "year"):
        assumed.append(_season(season))
    if resolved(model).grid.options.moves:
        assumed.append("where an animal goes next does not depend on where it has been")
    if model.data.again:
        assumed.append("live captures are made as each step begins, and cost no lives")
    if is_built_in(model) and getattr(model, "fidelity", None) is not None:
        assumed.append("those that leave survive, and are found dead, as those that stay")
    elif is_built_in(model):
        assumed.append("animals that leave for good can be counted as dead")
    else:
        assumed.append(f"the analyst's own equations, named {type(model).__name__}, hold")
    yield f"It is assumed that {'; that '.join(assumed)}."


def _season(season: Any) -> str:
    if not is_number(season):
        shares = listing((f"{part:.0%}" for part in season), 52)
        return f"{len(season)} equal parts of the tagging year have {shares} of the fishing"
    if season == 0:
        return "all fishing is at the start of the tagging year"
    if season == 1:
        return "fishing goes on all year"
    return f"fishing takes the first {season:.0%} of the tagging year"


def _in_words(value: Any) -> str:
    if isinstance(value, Tabulated):  # which may have no sd
        return "{:.3g} (95% from {:.3g} to {:.3g})".format(
            *in_scipy(value).ppf([0.5, 0.025, 0.975])
        )
    if isinstance(value, Prior):
        return f"{in_scipy(value).mean():.3g} (sd {in_scipy(value).std():.2g})"
    return str(value)
