"""Priors that the posterior strains against.

If a prior is right, using it moves an estimate by a normal amount, whose variance is the variance
that it takes away. A larger move is a conflict.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from bayestag.common.arrays import Floats
from bayestag.common.phrases import listing, number
from bayestag.inference.summaries import element_name
from bayestag.models.quantities import FreeVariable
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.joint import Joint
from bayestag.parameters.priors import Gamma, Prior, in_scipy
from bayestag.parameters.resolved_parameter import MANY
from bayestag.parameters.roles import UNTOLD

_LEVEL = 0.02  # for each parameter, over all its levels
_LEAST_SHIFT = 1.0  # prior sds: a skewed ridge can move a value by half of one, with no conflict
_PULL = 0.75  # posterior sds by which a default prior must move a value, to be worth a warning
_STRAY = 2.0  # prior sds from the other levels
_CROWDED = 0.7  # a common level above this leaves little room below 1


@dataclass(frozen=True)
class Conflict:
    """``values`` are named as in a summary, and ``causes`` are the parameters whose priors pull."""

    values: tuple[str, ...]
    causes: tuple[str, ...]
    finding: str
    remedy: str

    @property
    def message(self) -> str:
        return f"{self.finding} {self.remedy}."


@dataclass(frozen=True)
class _Value:
    """One element of a free variable, with a prior of its own."""

    name: str
    prior: Prior
    draws: Floats
    is_sd: bool = False  # of random effects

    @property
    def scores(self) -> Floats:
        """The draws, on the scale where the prior is standard normal."""
        shares = in_scipy(self.prior).cdf(self.draws)
        return np.asarray(scipy.special.ndtri(np.clip(shares, 1e-15, 1 - 1e-15)))


def critical(tests: int) -> float:
    """The z beyond which one of so many tests is a conflict."""
    return float(-scipy.special.ndtri(_LEVEL / 2 / max(tests, 1)))


def piling(model: ResolvedModel) -> list[str]:
    """The parameters with a prior for each of many levels, from the user or an old default."""
    names = []
    for name, declared in model.declared.items():
        own = [
            free
            for free in model.parameters[name].free
            if free.kind in ("value", "effect")
            and (free.from_user or not declared.counts_once)
            and not free.supplied
        ]
        values = sum(free.size for free in own if free.kind == "value")
        many = values >= MANY or any(free.size >= MANY for free in own)
        # The returns cannot tell each year's reporting, say, so its prior has to count each year.
        meant = model.roles[name] in UNTOLD and all(free.informative for free in own)
        if many and not meant:
            names.append(name)
    return names


def strained(model: ResolvedModel, free: Mapping[str, Floats]) -> Iterator[Conflict]:
    """At most one conflict for the levels of each parameter, and one for each other variable."""
    given: dict[tuple[str, str], list[_Value]] = {}
    for variable in model.variables:
        own, owner = variable.free, variable.parameter
        if own.supplied:
            continue
        draws = free[variable.name].reshape(-1, own.size)
        is_sd = own.kind == "spread"
        values = [_Value(_element(variable, i), own.prior, x, is_sd) for i, x in enumerate(draws.T)]
        if own.informative:
            subject = owner if own.kind == "value" else variable.name
            given.setdefault((owner, subject), []).extend(values)
        elif own.joint and own.joint.level:
            yield from _against_the_cut(model, owner, own.joint, values)
            yield from _against_deviations(owner, own.joint, values)
        elif not own.from_user and own.size == 1 and own.kind in ("value", "baseline"):
            yield from _against_default(model, owner, values[0])
    for (owner, subject), values in given.items():
        yield from _against_user(model, owner, subject, values)


def _is_far(scores: Floats, tests: int) -> bool:
    margin = max(0.05, 100 / len(scores))  # for Monte Carlo error, where the data say little
    by_chance = np.sqrt(np.clip(1 - scores.var() + margin, margin, max(1, margin)))
    return bool(abs(scores.mean()) > max(critical(tests) * by_chance, _LEAST_SHIFT))


def _at_natural_limit(model: ResolvedModel, owner: str, value: _Value) -> bool:
    """Near 0 a flat or half-normal prior has little mass, but is no less dense than nearby."""
    prior, (low, high) = in_scipy(value.prior), value.prior.bounds
    declared = model.declared.get(owner)
    if np.median(value.draws) < prior.median():
        # Such a prior only keeps an sd off its boundary (Chung et al. 2013), and is no belief.
        if value.is_sd and isinstance(value.prior, Gamma) and value.prior.alpha <= 2:
            return True
        natural, shares = low == 0, [1e-6, 0.1]
    else:
        natural, shares = bool(declared and declared.is_probability and high == 1), [1 - 1e-6, 0.9]
    at_limit, nearby = prior.pdf(prior.ppf(shares))
    return natural and bool(at_limit > 0.7 * nearby)


def _against_user(
    model: ResolvedModel, owner: str, subject: str, values: Sequence[_Value]
) -> Iterator[Conflict]:
    """Each value alone, and then all together: each may be a little off in the same direction."""
    scores = np.array([value.scores for value in values])
    tests = 2 * len(values) - 1
    far = [
        (abs(own.mean()), value)
        for value, own in zip(values, scores, strict=True)
        if _is_far(own, tests) and not _at_natural_limit(model, owner, value)
    ]
    ranked = [value for _, value in sorted(far, key=lambda pair: -pair[0])]
    pull = "The data"
    remedy = "Check that prior, and the model's fit with bt.check; then widen or move the prior"
    if others := [name for name in piling(model) if name != owner]:
        pull = f"The data, or the priors on the many levels of {listing(others)},"
        remedy = "Mend any other conflict first. " + remedy
    together = scores.sum(axis=0) / np.sqrt(len(values))
    if ranked:
        finding = _in_words(ranked[0], "your prior", pull)
        if len(ranked) > 1:
            finding += f" So too for {listing((value.name for value in ranked[1:]), 4)}."
        yield Conflict(tuple(value.name for value in ranked), (owner,), finding, remedy)
    elif len(values) > 1 and _is_far(together, 2):
        if all(_at_natural_limit(model, owner, value) for value in values):
            return
        mean = np.mean([value.draws for value in values])
        expected = np.mean([in_scipy(value.prior).mean() for value in values])
        finding = (
            f"The {len(values)} values of {subject} average {number(mean)}, and your priors for "
            f"them {number(expected)}. {pull} pull them {_way(together)} than those priors make "
            "likely, and a prior for each level counts many times."
        )
        yield Conflict(tuple(value.name for value in values), (owner,), finding, remedy)


def _against_default(model: ResolvedModel, owner: str, value: _Value) -> Iterator[Conflict]:
    """A default is no one's belief, so its tail matters only if it pulls."""
    scores = value.scores
    pulls = abs(scores.mean()) * scores.std() > _PULL
    if pulls and _is_far(scores, 1) and not _at_natural_limit(model, owner, value):
        finding = _in_words(value, "its default prior", "The data")
        remedy = "Give it a prior that suits the species, with bt.Param(formula, prior=...)"
        yield Conflict((value.name,), (owner,), finding, remedy)


def _against_the_cut(
    model: ResolvedModel, owner: str, joint: Joint, values: Sequence[_Value]
) -> Iterator[Conflict]:
    """Where levels crowd against 1."""
    if joint.is_cut and len(values) >= MANY:
        draws = np.array([value.draws for value in values])
        near_one = np.median((1 - draws.mean(axis=1)) / draws.std(axis=1)) < 2.5
        if near_one and np.median(draws) > _CROWDED and np.quantile(draws.mean(axis=0), 0.05) > 0.6:
            finding = (
                f"The {len(values)} values of {owner} average {number(draws.mean())}, so near 1 "
                "that the default prior holds each of them down, which can bias survival."
            )
            remedy = f'Write {owner}="{as_random(model, owner)}"'
            yield Conflict(tuple(value.name for value in values), (owner,), finding, remedy)


def _against_deviations(owner: str, joint: Joint, values: Sequence[_Value]) -> Iterator[Conflict]:
    """Where one level is further from the rest than the default expects."""
    finest = joint.contrasts[-1]
    if isinstance(finest.sd, Prior):
        return
    draws = np.clip([value.draws for value in values], 1e-300, None)
    scaled = draws if joint.scale == "additive" else np.log(draws)
    if joint.scale == "logit":
        scaled = scaled - np.log1p(1e-16 - draws)
    deviations = finest.basis @ finest.basis.T @ scaled / finest.sd
    # With few levels, only a part of each one's deviation lies along this contrast.
    share = np.maximum((finest.basis**2).sum(axis=1), 1e-9)
    place = deviations.mean(axis=1) / np.sqrt(share)
    stray = (abs(place) > _STRAY) & (abs(place) * deviations.std(axis=1) / np.sqrt(share) > _PULL)
    if stray.any():
        worst = int(np.argmax(abs(place) * stray))
        finding = (
            f"{values[worst].name} is {number(draws[worst].mean())}, so far from the other levels "
            f"that the default prior holds it back: the data would put it {_way(place[worst])}."
        )
        remedy = "If it is known, as in a closed season, fix it or give it a prior in a mapping"
        names = tuple(value.name for value, far in zip(values, stray, strict=True) if far)
        yield Conflict(names, (owner,), finding, remedy)


def as_random(model: ResolvedModel, name: str) -> str:
    """The formula in which a parameter's levels are random effects."""
    formula = model.parameters[name].bare_formula
    return f"(1|{formula.replace('*', ':')})"


def _in_words(value: _Value, whose: str, pull: str) -> str:
    low, high = in_scipy(value.prior).ppf([0.025, 0.975])
    place = "held back by" if low < np.median(value.draws) < high else "in the tail of"
    return (
        f"{value.name} is {number(value.draws.mean())} (sd {number(value.draws.std())}), {place} "
        f"{whose} {value.prior}, 95% of which lies from {number(low)} to {number(high)}. {pull} "
        f"pull it {_way(value.scores)} than that prior makes likely."
    )


def _way(scores: Floats) -> str:
    return "higher" if np.mean(scores) > 0 else "lower"


def _element(variable: FreeVariable, i: int) -> str:
    places = np.unravel_index(i, variable.shape)
    key = [labels[place] for labels, place in zip(variable.coords.values(), places, strict=True)]
    by_level = variable.free.kind == "value"
    return element_name(variable.parameter if by_level else variable.name, key)
