"""Draws from a PyMC model that holds a tag model: its posterior, its prior, and refits."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.pytensorf import compile as compile_graph
from pytensor.graph.replace import graph_replace

from bayestag.common.arrays import Floats
from bayestag.common.progress import is_shown, progress_bar
from bayestag.engine.nuts import run_nutpie
from bayestag.errors import ModelError
from bayestag.inference.mixing import r_hat_and_ess
from bayestag.inference.settings import Settings
from bayestag.models.host import Host
from bayestag.models.likelihood import LeftOut
from bayestag.models.pymc_counts import log_likelihood_of
from bayestag.models.pymc_model import ADMISSIBLE, PROBABILITIES
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.pymc_priors import UNCOMPILED

_LEAST_PRIOR_ESS = 200
_MOST_PRIOR_R_HAT = 1.05
_MOST_FORWARD_ROUNDS = 10


def sample_posterior(
    host: Host, settings: Settings, seed: int, progress: bool | None
) -> xr.DataTree:
    graph = host.graph
    options = {name: value for name, value in settings.options.items() if name != "sampler"}
    options |= {"draws": settings.draws, "chains": settings.chains}
    kept = [variable.name for variable in [*graph.free_RVs, *graph.deterministics]]
    kept.remove(PROBABILITIES)
    if settings.by_pymc or graph.discrete_value_vars:
        options = {"compute_convergence_checks": False, "quiet": not is_shown(progress)} | options
        try:
            return pm.sample(model=graph, random_seed=seed, var_names=kept, **options)
        except (TypeError, ValueError) as error:
            raise ModelError(f"pm.sample could not run: {error}") from error
    options = {"tune": 1000, "target_accept": 0.95, "seed": seed, "save_warmup": False} | options
    total = settings.chains * (settings.draws + options["tune"])
    with progress_bar(total, "Compiling and sampling", progress) as bar:
        return run_nutpie(nutpie.compile_pymc_model(graph, var_names=kept), options, bar)


def derived_values(host: Host, names: list[str], free: xr.Dataset) -> xr.Dataset:
    """The user's Deterministics, from draws of the free variables."""
    return pm.compute_deterministics(free, var_names=names, model=host.graph, progressbar=False)


def sample_prior(host: Host, model: ResolvedModel, n: int, seed: int) -> Floats | None:
    """Up to ``n`` draws of the tag model's free vector, given no data; or None if that fails."""
    potentials = any(term.kind == "potential" for term in host.terms)
    if not potentials and not model.supplied:
        return model.draw_prior(n, np.random.default_rng(seed))
    x = _by_chains(host, model, n, seed) if potentials else _forward(host, model, n, seed)
    return x[:n] if x is not None and len(x) >= min(n, _LEAST_PRIOR_ESS) else None


def _forward(host: Host, model: ResolvedModel, n: int, seed: int) -> Floats | None:
    names = [variable.name for variable in model.variables]
    outputs = [host.graph[host.prefix + name] for name in names]
    # Data of the user's own that a rate is computed from stay as they are, as in `_by_chains`.
    data = {
        own: own.type.filter_variable(host.graph.rvs_to_values[own].astype(own.dtype))
        for own in host.graph.observed_RVs
    }
    outputs = graph_replace(outputs, data, strict=False)
    draw = compile_graph([], outputs, random_seed=seed, mode=UNCOMPILED)
    kept = np.empty((0, model.size))
    for _ in range(_MOST_FORWARD_ROUNDS):
        try:
            rows = [draw() for _ in range(n)]
        except NotImplementedError:  # an improper prior
            return None
        values = dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))
        kept = np.vstack([kept, _admissible(model, values, n)])
        if len(kept) >= n:
            break
    return kept


def _by_chains(host: Host, model: ResolvedModel, n: int, seed: int) -> Floats | None:
    """PyMC's own prior draws would ignore a potential. So sample the model without its data."""
    graph = host.copy().graph
    graph.observed_RVs = []
    # A wall would stop the chains, so the draws beyond it are dropped afterwards.
    graph.potentials = [own for own in graph.potentials if own.name != host.prefix + ADMISSIBLE]
    names = [variable.name for variable in model.variables]
    length = max(1000, n // 2)
    tree = pm.sample(
        model=graph,
        draws=length,
        chains=4,
        random_seed=seed,
        target_accept=0.9,
        quiet=True,
        var_names=[host.prefix + name for name in names],
        compute_convergence_checks=False,
    )
    values = {name: tree["posterior"][host.prefix + name].to_numpy() for name in names}
    each = np.concatenate([x.reshape(4, length, -1) for x in values.values()], axis=2)
    mixing = r_hat_and_ess(each.transpose(2, 0, 1))
    if (mixing["r_hat"] > _MOST_PRIOR_R_HAT).any() or (mixing["ess"] < _LEAST_PRIOR_ESS).any():
        return None
    x = _admissible(model, values, 4 * length)
    return np.random.default_rng(seed).permutation(x)


def _admissible(model: ResolvedModel, values: Mapping[str, Floats], n: int) -> Floats:
    """The free vector of those of ``n`` draws at which the tag model exists."""
    x = model.unconstrain(values, (n,))
    return x[model.admissible(x) & model.in_range(values, (n,))]


class Refitter:
    """Samples the user's whole model without some of the tag data. It is compiled once."""

    def __init__(self, host: Host, model: ResolvedModel) -> None:
        self._model, self._prefix = model, host.prefix
        graph, whole = host.copy().graph, model.grid.outcome_counts[: model.grid.n_main]
        P = graph[host.prefix + PROBABILITIES]
        free = {v.free.name: graph[host.prefix + v.name].flatten() for v in model.variables}
        distribution = model.density.structure.distribution(pt, free)
        with graph:
            counts = pm.Data("refit_counts", whole.astype(float))
            merged = pm.Data("refit_merged", np.zeros(whole[:, :-1].shape))
            never = P[:, -1] + (P[:, :-1] * merged).sum(axis=1)
            kept = pt.concatenate([P[:, :-1] * (1 - merged), never[:, None]], axis=1)
            seen = log_likelihood_of(distribution, counts, kept)
            pm.Potential("refit", seen - log_likelihood_of(distribution, pt.as_tensor(whole), P))
        self._names = counts.name, merged.name
        names = [host.prefix + variable.name for variable in model.variables]
        self._compiled = nutpie.compile_pymc_model(graph, var_names=names)

    def without(self, left_out: LeftOut, seed: int) -> Floats:
        """Draws of the free vector, one chain after another."""
        model, main = self._model, self._model.grid.n_main
        arrays = left_out.counts(model.grid)[:main], left_out.cells[:main, :-1]
        data = {name: x.astype(float) for name, x in zip(self._names, arrays, strict=True)}
        options = {
            "draws": 500,
            "chains": 4,
            "target_accept": 0.9,
            "seed": seed,
            "save_warmup": False,
        }
        draws = run_nutpie(self._compiled.with_data(**data), options, None)["posterior"]
        values = {own.name: draws[self._prefix + own.name].to_numpy() for own in model.variables}
        return model.unconstrain(values, (4 * 500,))
