"""One simulated study: draw it from the truth, fit it, and set the estimates beside the truth."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bayestag.common.arrays import Floats
from bayestag.errors import ModelError, warn
from bayestag.inference.fit_result import posterior_of
from bayestag.inference.fitting import fit_quietly
from bayestag.inference.settings import Settings
from bayestag.inference.summaries import describe, unfold
from bayestag.models.comparability import clash_of_meanings
from bayestag.models.evidence import Evidence, RewardTags, with_successes
from bayestag.models.labelled import dataset
from bayestag.models.model import Model, resolved
from bayestag.models.quantities import Quantity
from bayestag.models.random_counts import draw_table
from bayestag.models.resolved import ResolvedModel
from bayestag.models.trials import trial_cells
from bayestag.parameters.grid import Grid
from bayestag.studies.simulation import filled


def require_same_design(model: ResolvedModel, truth: ResolvedModel) -> None:
    if model.grid.table.fates and not truth.grid.table.fates:
        raise ModelError("The model needs returns by fate, which the truth does not give.")
    if not _same_cells(model.grid, truth.grid):
        raise ModelError(
            "The model and the truth need one design: the same releases, years, missing cells and "
            "reward tags."
        )
    for name in model.declared:
        if reason := clash_of_meanings([model, truth], name):
            warn(f"{name} is not scored: {reason}. See u, Z and S.")
    for trial in model.trials:
        if trial.parameter not in truth.declared:
            raise ModelError(f"The truth has no {trial.parameter} to simulate {trial.name} from.")


def run_replicate(model: Model, truth: Model, settings: Settings, seed: int) -> pd.DataFrame:
    """A row for each value that both models have."""
    rng, source = np.random.default_rng(seed), resolved(truth)
    x = source.draw_prior(1, rng)[0]
    cells = {
        name: np.where(quantity.exists, source.in_cells(name)(x), np.nan)
        for name, quantity in source.quantities.items()
    }
    observed = _observe(model, draw_table(source, x, rng), cells, rng)
    posterior = posterior_of(fit_quietly(observed, settings, seed))
    fitted = posterior.model

    arrays = {}
    for name in (*fitted.estimated, *fitted.derived):
        if name in cells and not clash_of_meanings([fitted, source], name):
            own = fitted.quantities[name]
            arrays[name] = _true(cells[name], source.quantities[name], own), own.layout.coords
    if not arrays:
        raise ModelError("The model estimates nothing that the truth has.")
    labels, draws = unfold(posterior.draws(arrays))
    known, values = unfold(dataset(arrays, ()))
    true = pd.Series(values.ravel(), known.index).reindex(labels.index).to_numpy()
    table = labels.assign(
        truth=true,
        **describe(draws),
        rank=(draws < true[:, None, None]).mean(axis=(1, 2)),
        converged=posterior.converged,
    )
    return table[~np.isnan(true) & (np.ptp(draws, axis=(1, 2)) > 0)]


def _same_cells(a: Grid, b: Grid) -> bool:
    return (
        a.labels == b.labels
        and np.array_equal(a.years, b.years)
        and np.array_equal(a.released, b.released)
        and np.array_equal(a.observed.all(axis=2), b.observed.all(axis=2))
    )


def _observe(
    model: Model, outcomes: np.ndarray, cells: dict[str, Floats], rng: np.random.Generator
) -> Model:
    """The model, with simulated counts in its table and in its evidence."""
    grid, trials = resolved(model).grid, iter(resolved(model).trials)
    start = grid.n_main
    evidence: list[Evidence] = []
    for item in model.evidence:
        if isinstance(item, RewardTags):
            stop = start + int(np.count_nonzero(item.data.released))
            evidence.append(RewardTags(filled(item.data, outcomes[start:stop], grid.years)))
            start = stop
        else:
            batches = next(trials)
            chances = [np.nanmean(cells[batches.parameter][own]) for own in trial_cells(item, grid)]
            evidence.append(with_successes(item, rng.binomial(batches.trials, chances).tolist()))
    return replace(
        model, data=filled(model.data, outcomes[: grid.n_main], grid.years), evidence=evidence
    )


def _true(cells: Floats, true: Quantity, estimated: Quantity) -> Floats:
    """Where the model has one value and the truth has several years, ages or groups, their mean."""
    layout = estimated.layout
    values = pd.Series(cells.ravel()).groupby([layout.index.ravel(), true.layout.index.ravel()])
    means = values.first().groupby(level=0).mean()
    return np.asarray(means.reindex(range(int(np.prod(layout.shape))))).reshape(layout.shape)
