"""Priors that disagree with the data, or that overrule them by being repeated for many levels.

Both tests rest on one fact. If a prior is right, adding it to an analysis moves an estimate by a
normal amount, whose variance is the variance that it takes away (as in Hausman 1978).
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from bayestag.display import listing, number
from bayestag.inference.identifiability import OUTSIDE, PRIOR_ALONE
from bayestag.inference.modes import find_modes
from bayestag.inference.sampling import Sampler, Settings
from bayestag.inference.summaries import SAMPLE, element_name, unfold
from bayestag.models.base import Model
from bayestag.models.density import Density
from bayestag.models.observations import values_at
from bayestag.models.structure import Structure, Variable
from bayestag.parameters.grid import Mask
from bayestag.parameters.parameter import MANY
from bayestag.tape.program import Floats

_LEVEL = 0.02  # for each prior, over all the values that it is given to
_LEAST_SHIFT = 1.0  # posterior sds: less is not worth a warning, however sure
_SCREEN = 0.5  # of the evidence needed, under normal approximations, for a second fit to be made
_DRAWS = 1000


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


def in_tails(structure: Structure, free: Mapping[str, Floats]) -> Iterator[Conflict]:
    """For each variable whose posterior is somewhere that its prior makes unlikely."""
    for variable in filter(_can_conflict, structure.variables):
        prior = variable.free.prior._frozen
        draws = free[variable.name].reshape(-1, variable.free.size)
        # On this scale the prior is standard normal.
        scores = scipy.special.ndtri(np.clip(prior.cdf(draws), 1e-15, 1 - 1e-15))
        shift, left = scores.mean(axis=0), scores.var(axis=0)
        margin = max(0.05, 100 / len(draws))  # for Monte Carlo error, where the data say little
        by_chance = np.sqrt(np.clip(1 - left + margin, margin, max(1, margin)))
        far = abs(shift) > _critical(variable.free.size) * by_chance
        far &= ~_at_natural_limit(structure, variable, np.median(draws, axis=0))
        if not variable.free.from_user:  # a default is no one's belief; it matters if it pulls
            far &= abs(shift) * np.sqrt(left) > _LEAST_SHIFT / 2
        if far.any():
            order = np.argsort(-abs(shift) * far)[: far.sum()]
            yield _tail_conflict(structure, variable, order.tolist(), draws[:, order[0]])


def carried_away(model: Model, x: Floats, notes: pd.Series, seed: int) -> Iterator[Conflict]:
    """Compare the draws ``x`` with a fit in which no prior is repeated for many levels.

    Scaling the priors a little would not do: where they rule, that moves nothing.
    """
    structure = model._structure
    causes = _piling(structure)
    if not causes:
        return
    known = list(notes.index[notes != PRIOR_ALONE])
    relaxed, rng = Density(model._resolved(causes)), np.random.default_rng([seed, 7])
    rough = [_values(each, _roughly(each, rng), known) for each in (model._density, relaxed)]
    if not (_gaps(*rough)["evidence"] > _SCREEN).any():
        return
    own = _values(model._density, x, known)
    sampler = Sampler(relaxed, Settings(_DRAWS // 2, 2), seed)
    gaps = _gaps(own, _values(relaxed, sampler.run(0.9, 1, "", False).x, known))
    if len(moved := gaps[gaps["evidence"] > 1]):
        yield _pile_conflict(structure, moved, causes)


def _critical(tests: int) -> float:
    return float(-scipy.special.ndtri(_LEVEL / 2 / max(tests, 1)))


def _can_conflict(variable: Variable) -> bool:
    free = variable.free
    if free.from_user:
        return free.informative
    return free.joint is None and free.size == 1 and free.role in ("value", "baseline")


def _piling(structure: Structure) -> list[str]:
    """The parameters with a prior repeated for many levels, by the user or by an old default."""
    names = []
    for variable in structure.variables:
        free, name = variable.free, variable.parameter
        if not free.repeats_prior:
            continue
        # The returns cannot tell each year's reporting, say, so its prior has to count each year.
        knowledge = free.informative and name in OUTSIDE and name != "M"
        if not knowledge and (free.from_user or not structure.declared[name].counts_once):
            names.append(name)
    return list(dict.fromkeys(names))


def _at_natural_limit(structure: Structure, variable: Variable, middle: Floats) -> Mask:
    """Near 0 a flat or half-normal prior has little mass, but is no less dense than elsewhere."""
    prior, (low, high) = variable.free.prior._frozen, variable.free.prior.bounds
    declared = structure.declared.get(variable.parameter)
    top = 1 if declared and declared.is_probability else np.inf
    natural = np.where(middle < prior.median(), low == 0, high == top)
    return np.asarray(natural & (prior.pdf(middle) > 0.7 * prior.pdf(prior.median())))


def _tail_conflict(
    structure: Structure, variable: Variable, elements: list[int], worst: Floats
) -> Conflict:
    names = [_element(variable, i) for i in elements]
    prior, owner = variable.free.prior, variable.parameter
    low, high = prior._frozen.ppf([0.025, 0.975])
    whose = "your prior" if variable.free.from_user else "its default prior"
    middle = np.median(worst)
    place = "in the tail of" if not low < middle < high else "held back by"
    way = "higher" if middle > prior._frozen.median() else "lower"
    rivals = [name for name in _piling(structure) if name != owner]
    pull = "The data"
    if rivals:
        pull = f"The data, or the prior repeated for each level of {listing(rivals)},"
    remedy = "Check that prior, and the model's fit with bt.check; then widen or move the prior"
    if not variable.free.from_user:
        remedy = "Give it a prior that suits the species, with bt.Param(formula, prior=...)"
    finding = (
        f"{names[0]} is {number(worst.mean())} (sd {number(worst.std())}), {place} {whose} "
        f"{prior}, 95% of which lies from {number(low)} to {number(high)}. {pull} pull it {way} "
        "than that prior makes likely, so the estimate is a compromise between them."
    )
    if len(names) > 1:
        finding += f" The same prior is in conflict at {listing(names[1:], 4)}."
    return Conflict(tuple(names), (owner,), finding, remedy)


def _element(variable: Variable, i: int) -> str:
    places = np.unravel_index(i, variable.shape)
    key = [labels[place] for labels, place in zip(variable.coords.values(), places, strict=True)]
    by_level = variable.free.role == "value"
    return element_name(variable.parameter if by_level else variable.name, key)


def _roughly(density: Density, rng: np.random.Generator) -> Floats:
    """Draws from the normal approximation at the main peak."""
    mode = find_modes(density, starts=0)[0]
    return rng.multivariate_normal(mode.x, mode.covariance, _DRAWS, method="eigh")


def _values(density: Density, x: Floats, known: list[str]) -> pd.DataFrame:
    """The mean and sd of each ``known`` estimate, and of each parameter's mean over its levels."""
    flat = x.reshape(-1, x.shape[-1])
    thinned = flat[None, :: max(1, len(flat) // (2 * _DRAWS))]
    labels, draws = unfold(values_at(density, thinned, SAMPLE)[density.structure.estimated])
    kept = labels.index.isin(known) & (np.ptp(draws, axis=(1, 2)) > 0)
    rows: dict[str, tuple[str, float, float]] = {}
    for name in dict.fromkeys(labels["parameter"][kept]):
        chosen = kept & (labels["parameter"] == name).to_numpy()
        own = dict(zip(labels.index[chosen], draws[chosen, 0], strict=True))
        if len(own) >= MANY:
            own[f"the mean of {name}"] = draws[chosen, 0].mean(axis=0)
        rows |= {label: (name, values.mean(), values.std()) for label, values in own.items()}
    return pd.DataFrame.from_dict(rows, "index", columns=["parameter", "mean", "sd"])


def _gaps(own: pd.DataFrame, relaxed: pd.DataFrame) -> pd.DataFrame:
    """Each value's ``evidence`` is its shift, over the shift that calls for a warning."""
    other = relaxed.reindex(own.index)
    by_chance = np.sqrt(np.maximum(other["sd"] ** 2 - own["sd"] ** 2, 0))
    # Shared values and means are few, and are where repeated priors act; single levels are many.
    single = own.index.str.contains("[", regex=False)
    critical = np.where(single, _critical(2 * single.sum()), _critical(np.sum(~single)))
    needed = np.maximum(critical * by_chance, _LEAST_SHIFT * own["sd"])
    evidence = abs(own["mean"] - other["mean"]) / needed
    return own.assign(relaxed=other["mean"], relaxed_sd=other["sd"], evidence=evidence)


def _pile_conflict(structure: Structure, moved: pd.DataFrame, causes: list[str]) -> Conflict:
    clearest = moved.sort_values("evidence", ascending=False).drop_duplicates("parameter").head(3)
    shifts = "; ".join(
        f"{name} is {number(row['mean'])}, and would be {number(row['relaxed'])} "
        f"(sd {number(row['relaxed_sd'])})"
        for name, row in clearest.iterrows()
    )
    remedy = " and ".join(f'{name}="{structure.parameters[name].formula}"' for name in causes)
    remedy = f"Write {remedy}, whose default prior counts once, unless each level's prior is known"
    if any(not structure.declared[name].counts_once for name in causes):
        remedy = "Fit model.replace(defaults=None), whose default priors count once"
    finding = (
        f"Priors have carried estimates away from what the data say: {shifts}. The cause is the "
        f"prior of {listing(causes)}, which is repeated for each level and so counts many times."
    )
    return Conflict(tuple(moved.index), tuple(causes), finding, remedy)
