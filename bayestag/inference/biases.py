"""The kinds of model that are known to give biased estimates, and what to fit in their place."""

from collections.abc import Iterator

import numpy as np

from bayestag.common.arrays import Floats
from bayestag.common.phrases import counted, listing
from bayestag.models.count_distributions import DirichletMultinomial, NegativeBinomial
from bayestag.models.overdispersion import NEGATIVE_BINOMIAL, has_tiny_cohorts, is_mostly_seen_again
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.grid import GROWN
from bayestag.parameters.priors import Prior
from bayestag.parameters.resolved_parameter import MANY, Free
from bayestag.parameters.roles import Role

_DRAWS = 100
# The least shift of the mean time at liberty, in sds and as a share of that mean. A fit absorbs
# nearly all of the shift that chance gives, so one sd is already far beyond chance.
_LEAST_Z, _LEAST_SHIFT = 1.0, 0.05


def known_biases(model: ResolvedModel, x: Floats) -> list[str]:
    """Return a message for each bias. ``x`` holds draws of the free vector, a row for each."""
    return [
        *_log_deviations_of_mortality(model),
        *_fixed_sd_of_survival(model),
        *_length_at_start_of_step(model),
        *_unsuitable_distribution(model),
        *_flattened_decline(model, x[:: max(1, len(x) // _DRAWS)]),
    ]


def _log_deviations_of_mortality(model: ResolvedModel) -> Iterator[str]:
    for name in model.named(Role.NATURAL_MORTALITY):
        free = model.parameters[name].free
        level = [variable for variable in free if variable.kind in ("value", "baseline")]
        is_level_known = all(variable.all_but_fixed for variable in level)
        uncertain = [rival.name for rival in model.rivals(name) if rival.doubtful]
        if is_level_known or not uncertain or sum(map(_log_deviations, free)) < MANY:
            continue
        remedy = "Fit model.replace(defaults=None), which has today's default priors."
        if any(v.from_user for v in free if v.kind in ("spread", "effect")):
            remedy = (
                f"Leave out effects= for {name}; or give random effects additive=True, with the "
                "prior of their sd in the units of a yearly rate."
            )
        yield (
            f"{name} varies on the log scale while {listing(uncertain)} is uncertain. That pulls "
            f"{name} toward 0, and the other rates with it, the more so the more data there are. "
            f"{remedy}"
        )


def _log_deviations(free: Free) -> int:
    """Count the deviations in a free variable whose prior scales with the rate's level."""
    if free.in_rate_units or free.supplied:
        return 0
    if free.kind in ("effect", "random"):
        return free.size
    return free.size - 1 if free.kind == "value" and not free.from_user else 0


def _fixed_sd_of_survival(model: ResolvedModel) -> Iterator[str]:
    shedding = [free for name in model.named(Role.SHEDDING) for free in model.parameters[name].free]
    if all(free.all_but_fixed for free in shedding):
        return
    for name in model.named(Role.SURVIVAL):
        joints = [free.joint for free in model.parameters[name].free if free.joint]
        fixed = [c for joint in joints for c in joint.contrasts if not isinstance(c.sd, Prior)]
        allows_for_shedding = "shedding" in model.declared[name].deviations.rivals
        if not allows_for_shedding and any(contrast.freedom >= MANY for contrast in fixed):
            yield (
                f"The levels of {name} vary with a fixed sd while shedding is uncertain, which "
                f"pulls both too high. Fit model.replace(defaults=None), which has today's default "
                f"priors, or make the levels of {name} random effects."
            )


def _length_at_start_of_step(model: ResolvedModel) -> Iterator[str]:
    options = model.grid.options
    is_used = any(GROWN in quantity.layout.coords for quantity in model.quantities.values())
    if options.growth and not options.growth.within_steps and options.mid_step > 0 and is_used:
        yield (
            "Length is taken at the start of each step, although animals grow during it, so a "
            "selectivity curve or a slope on length is biased. Fit the model again with "
            "bt.Growth(..., within_steps=True)."
        )


def _unsuitable_distribution(model: ResolvedModel) -> Iterator[str]:
    table = model.grid.table
    if model.overdispersed and has_tiny_cohorts(table):
        yield (
            "Most animals are in cohorts too small to show overdispersion, which this model looks "
            "for only within a cohort. So its c-hat is too low, and its intervals may be too "
            "narrow. Give the rate of capture a random effect that cohorts share, as in (1|step)."
        )
    elif model.overdispersion.kind is NegativeBinomial and is_mostly_seen_again(table):
        yield (
            f"{table.counts.sum() / table.released.sum():.0%} of the animals were seen again. The "
            "negative binomial ignores that a cohort's total is fixed, so here its intervals are "
            "too wide, and its c-hat and simulated returns too low. Use overdispersed=True."
        )


def _flattened_decline(model: ResolvedModel, x: Floats) -> Iterator[str]:
    """A multinomial fit reproduces the mean time at liberty of the returns, and so should this."""
    if model.overdispersion.kind is not DirichletMultinomial:
        return
    pools, grid = model.pools, model.pools.grid
    P = pools.probabilities(x)
    inflation = pools.distribution(x).inflation(grid.released, P).mean(axis=0)[:, :-1]
    expected = (grid.released[:, None] * P.mean(axis=0))[:, :-1]
    observed = grid.outcome_counts[:, :-1]
    steps = np.repeat(np.maximum(grid.periods_out, 0), grid.counts.shape[2], axis=1)
    if not observed.any():
        return
    fitted_mean = np.average(steps, weights=expected)
    shift = np.average(steps, weights=observed) - fitted_mean
    sd = np.sqrt(((steps - fitted_mean) ** 2 * expected * inflation).sum()) / observed.sum()
    if abs(shift) <= max(_LEAST_Z * sd, _LEAST_SHIFT * (fitted_mean + 0.5)):
        return
    late_observed, late_expected = (
        np.cumsum(np.bincount(steps.ravel(), counts.ravel())[:0:-1])[::-1]
        for counts in (observed, expected)
    )
    cut = int(np.argmax(abs(np.sqrt(late_observed) - np.sqrt(late_expected))))
    yield (
        f"This Dirichlet-multinomial fit expects {late_expected[cut]:,.0f} returns after "
        f"{counted(cut + 1, grid.step)} at liberty, and there are {late_observed[cut]:,.0f}. That "
        "distribution distorts the decline of returns when the noise is in the rate of fishing, "
        f'and so biases mortality. Compare overdispersed="{NEGATIVE_BINOMIAL}".'
    )
