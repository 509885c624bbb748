"""One simulated study: draw it from the truth, fit it, and set the estimates beside the truth."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bayestag.common.arrays import Floats
from bayestag.errors import ModelError, warn
from bayestag.inference.fitting import fit_quietly
from bayestag.inference.sampling import Settings
from bayestag.inference.summaries import describe, unfold
from bayestag.models.base import Model
from bayestag.models.evidence import Evidence, RewardTags
from bayestag.models.meanings import conflict
from bayestag.models.observations import dataset
from bayestag.models.structure import Quantity
from bayestag.models.trials import trial_cells
from bayestag.studies.simulation import draw_table, filled
from bayestag.tape.program import Program


def require_same_design(model: Model, truth: Model) -> None:
    own, true = model._structure.grid, truth._structure.grid
    if own.table.fates and not true.table.fates:
        raise ModelError("The model needs returns by fate, which the truth does not give.")
    same = own.labels == true.labels and np.array_equal(own.years, true.years)
    same = same and np.array_equal(own.released, true.released)
    if not same or not np.array_equal(own.observed.all(axis=2), true.observed.all(axis=2)):
        raise ModelError(
            "The model and the truth need one design: the same releases, years, missing cells and "
            "reward tags."
        )
    for name in model._structure.declared:
        if reason := conflict([model, truth], name):
            warn(f"{name} is not scored: {reason}. See u, Z and S.")
    for trial in model._structure.trials:
        if trial.parameter not in truth._structure.declared:
            raise ModelError(f"The truth has no {trial.parameter} to simulate {trial.name} from.")


def run_replicate(model: Model, truth: Model, settings: Settings, seed: int) -> pd.DataFrame:
    """A row for each value that both models have."""
    rng, density = np.random.default_rng(seed), truth._density
    x = density.draw_prior(1, rng)[0]
    cells = {
        name: np.where(quantity.exists, Program(density.nodes.cells[name])(x), np.nan)
        for name, quantity in truth._structure.quantities.items()
    }
    fit = fit_quietly(_observe(model, draw_table(density, x, rng), cells, rng), settings, seed)
    quantities = fit.model._structure.quantities
    names = [name for name in (*fit._estimated, *model._structure.derived) if name in cells]
    names = [name for name in names if not conflict([model, truth], name)]
    if not names:
        raise ModelError("The model estimates nothing that the truth has.")
    labels, draws = unfold(fit._draws(names))
    theirs = truth._structure.quantities
    arrays = {
        n: (_true(cells[n], theirs[n], quantities[n]), quantities[n].layout.coords) for n in names
    }
    known, values = unfold(dataset(arrays, ()))
    true = pd.Series(values.ravel(), known.index).reindex(labels.index).to_numpy()
    table = labels.assign(
        truth=true,
        **describe(draws),
        rank=(draws < true[:, None, None]).mean(axis=(1, 2)),
        converged=fit._converged,
    )
    return table[~np.isnan(true) & (np.ptp(draws, axis=(1, 2)) > 0)]


def _observe(
    model: Model, outcomes: np.ndarray, cells: dict[str, Floats], rng: np.random.Generator
) -> Model:
    """The model, with simulated counts in its table and in its evidence."""
    grid, trials = model._structure.grid, iter(model._structure.trials)
    start = grid.n_main
    evidence: list[Evidence] = []
    for item in model.evidence:
        if isinstance(item, RewardTags):
            rows = slice(start, start := start + int(np.count_nonzero(item.data.released)))
            evidence.append(RewardTags(filled(item.data, outcomes[rows], grid.years)))
        else:
            batches = next(trials)
            chances = [np.nanmean(cells[item.parameter][own]) for own in trial_cells(item, grid)]
            evidence.append(item._with_successes(rng.binomial(batches.trials, chances).tolist()))
    return replace(
        model, data=filled(model.data, outcomes[: grid.n_main], grid.years), evidence=evidence
    )


def _true(cells: Floats, true: Quantity, estimated: Quantity) -> Floats:
    """Where the model has one value and the truth has several years, ages or groups, their mean."""
    layout = estimated.layout
    values = pd.Series(cells.ravel()).groupby([layout.index.ravel(), true.layout.index.ravel()])
    means = values.first().groupby(level=0).mean()
    return np.asarray(means.reindex(range(int(np.prod(layout.shape))))).reshape(layout.shape)
