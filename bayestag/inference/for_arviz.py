"""A fit in the form that ArviZ's own functions expect: one observed variable, on one dimension."""

from collections.abc import Iterable
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from bayestag.errors import ModelError, warn
from bayestag.inference.posterior import Posterior
from bayestag.inference.settings import Stream
from bayestag.inference.summaries import chosen
from bayestag.inference.units import Units
from bayestag.models.labelled import SAMPLE, dataset, fixed_values, typical_values
from bayestag.models.random_counts import draw_table
from bayestag.parameters.roles import Role

_GROUP = "tag_group"  # ArviZ's plots make a dimension named group for their own use


def arviz_tree(
    posterior: Posterior, by: str, parameters: str | Iterable[str] | None
) -> xr.DataTree:
    if by not in ("cell", "cohort"):
        raise ModelError(
            f"by must be 'cell' or 'cohort', not {by!r}. By animal, use bt.loo(fit).to_arviz()."
        )
    model, rng = posterior.model, posterior.rng(Stream.ARVIZ)
    units = Units.of(model, "cell" if by == "cell" else "cohort").possible_only()
    shape = posterior.x.shape[:2]
    statistics: dict[str, Any] = {name: (x, {}) for name, x in posterior.run.statistics.items()}
    names = chosen(parameters, posterior.names, _usual(posterior))
    groups = {
        "posterior": posterior.draws(names, typical=True),
        "sample_stats": dataset(statistics, SAMPLE),
        "observed_data": _returns(units, units.totals(model.grid.outcome_counts)),
        "posterior_predictive": _returns(units, units.new_counts(posterior.x, rng)),
        "log_likelihood": _returns(
            units, units.log_likelihood(posterior.flat_x).T.reshape(*shape, -1)
        ),
        "constant_data": fixed_values(model).drop_vars(["released", "cohort"], errors="ignore"),
    }
    if posterior.prior_is_known:
        groups["log_prior"] = dataset(
            {k: (x, {}) for k, x in posterior.log_priors().items()}, SAMPLE
        )
    if (prior := posterior.prior_x()) is None:
        warn(
            "There is no prior group: the prior of your own PyMC model is not known, or "
            "could not be sampled."
        )
    else:
        groups["prior"] = typical_values(
            model, prior[None], [n for n in names if n in model.reported]
        )
        groups["prior_predictive"] = _returns(
            units, units.totals(draw_table(model, prior[None], rng))
        )
    return xr.DataTree.from_dict({name: _without_clash(own) for name, own in groups.items()})


def _usual(posterior: Posterior) -> list[str]:
    """Few, since ArviZ refuses a plot of over 40 values."""
    model = posterior.model
    survival = [name for name in model.derived if model.roles[name] is Role.SURVIVAL]
    effects = [name for name in model.rates_and_effects if name not in model.quantities]
    slopes = [name for name in effects if not model.reported[name]]
    return list(dict.fromkeys([*posterior.parameters, *survival, *slopes]))


def _returns(units: Units, values: NDArray[Any]) -> xr.Dataset:
    """``values`` have an element for each unit, perhaps after chain and draw."""
    labels = units.labels
    if units.by == "cohort":
        return dataset(
            {"returns": (values, {"cohort": labels["cohort"].tolist()})}, SAMPLE[: values.ndim - 1]
        )
    names = [f"{cohort}: {outcome}" for cohort, outcome in labels[["cohort", "outcome"]].to_numpy()]
    grid = units.model.grid
    found = dataset({"returns": (values, {"cell": names})}, SAMPLE[: values.ndim - 1])
    return found.assign_coords(
        release_year=("cell", grid.release_year[units.rows]),
        recovery_year=("cell", grid.years[units.columns // grid.counts.shape[2]]),
    )


def _without_clash(values: xr.Dataset) -> xr.Dataset:
    return values.rename(group=_GROUP) if "group" in values.dims else values
