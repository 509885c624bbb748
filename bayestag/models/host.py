"""A PyMC model that holds a tag model, and whatever the user has put beside it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pytensor.graph.traversal import ancestors

from bayestag.common.arrays import Floats
from bayestag.models.density import Density
from bayestag.models.pymc_model import own_names
from bayestag.models.terms import SAME_HEIGHT, AddedTerm, TermKind
from bayestag.parameters.pymc_priors import describe_distribution

_AS_WRITTEN = pytensor.compile.mode.Mode("py", "None")
_LONGEST = 60  # letters, of a distribution's description


class Host:
    """``graph`` holds the variables of ``density``, each after ``prefix``."""

    def __init__(self, graph: pm.Model, density: Density, prefix: str = "") -> None:
        self.graph, self.prefix, self._density = graph, prefix, density

    def copy(self) -> Host:
        """One that later changes to this model do not reach."""
        starts = dict(self.graph.rvs_to_initial_values)
        self.graph.rvs_to_initial_values.update(dict.fromkeys(starts))  # PyMC cannot copy these
        try:
            graph = self.graph.copy()
        finally:
            self.graph.rvs_to_initial_values.update(starts)
        for variable, start in starts.items():
            if variable in self.graph.free_RVs:
                graph.rvs_to_initial_values[graph[variable.name]] = start
        return Host(graph, self._density, self.prefix)

    @property
    def terms(self) -> list[AddedTerm]:
        graph = self.graph
        ours = {self.prefix + name for name in own_names(self._density)}
        kinds: dict[TermKind, Iterable[Any]] = {
            "prior": graph.free_RVs,
            "potential": graph.potentials,
            "data": graph.observed_RVs,
            "derived": graph.deterministics,
        }
        return [
            self._term(variable, kind)
            for kind, variables in kinds.items()
            for variable in variables
            if variable.name not in ours
        ]

    @property
    def free_names(self) -> list[str]:
        """Of the tag model's free variables, without the prefix."""
        return [variable.name for variable in self._density.structure.variables]

    def has_draws_in(self, draws: xr.Dataset) -> bool:
        return all(variable.name in draws for variable in self.graph.free_RVs)

    def has_own_priors(self, draws: xr.Dataset) -> bool:
        """Whether the priors of the tag model's variables are those of ``density``."""
        variables = self._density.structure.variables
        names = [variable.name for variable in variables if not variable.free.supplied]
        if not names:
            return True
        if not all(self.graph[self.prefix + name] in self.graph.free_RVs for name in names):
            return False
        theirs = sum(self.log_densities([self.prefix + name for name in names], draws).values())
        values = {name: draws[self.prefix + name].to_numpy() for name in self.free_names}
        points = self._density.unconstrain(values, (np.size(theirs),))
        log_prior = self._density.log_prior(names)
        return bool(np.ptp(np.ravel(theirs) - [log_prior(x)[0] for x in points]) < SAME_HEIGHT)

    def log_densities(self, names: Sequence[str], draws: xr.Dataset) -> dict[str, Floats]:
        """Of these terms, as (chain, draw). ``draws`` hold the graph's free variables."""
        if not names:
            return {}
        each = self.graph.logp([self.graph[name] for name in names], jacobian=False, sum=False)
        values = self._evaluate([term.sum() for term in each], draws)
        return dict(zip(names, values, strict=True))

    def log_posterior(self, draws: xr.Dataset) -> Floats:
        """As a sampler reports it, on PyMC's unconstrained scales."""
        return self._evaluate([self.graph.logp()], draws)[0]

    def _evaluate(self, scalars: list[Any], draws: xr.Dataset) -> Floats:
        """Expressions of the sampler's values, as (expression, chain, draw)."""
        graph, shape = self.graph, (draws.sizes["chain"], draws.sizes["draw"])
        forward = []
        for variable in graph.free_RVs:
            transform = graph.rvs_to_transforms[variable]
            forward.append(
                variable
                if transform is None
                else transform.forward(variable, *variable.owner.inputs)
            )
        # Compiling takes seconds, which a few draws do not repay.
        options: dict[str, Any] = {
            "mode": _AS_WRITTEN if np.prod(shape) < 100 else None,
            "on_unused_input": "ignore",
        }
        to_values = pytensor.function(graph.free_RVs, forward, **options)
        evaluate = pytensor.function(
            [graph.rvs_to_values[rv] for rv in graph.free_RVs], scalars, **options
        )
        arrays = [draws[rv.name].to_numpy().astype(rv.dtype) for rv in graph.free_RVs]
        results = [evaluate(*to_values(*(x[place] for x in arrays))) for place in np.ndindex(shape)]
        return np.array(results, dtype=float).T.reshape(len(scalars), *shape)

    def _term(self, variable: Any, kind: TermKind) -> AddedTerm:
        behind = self._random_behind(variable)
        if kind == "prior" and behind != {variable}:
            kind = "level"
        words = ""
        if kind not in ("potential", "derived"):
            words = describe_distribution(variable, self.graph.named_vars.values())
        if len(words) > _LONGEST:
            words = words.partition("(")[0]
        linked = [
            own.parameter
            for own in self._density.structure.variables
            if behind & self._random_behind(self.graph[self.prefix + own.name])
        ]
        return AddedTerm(variable.name, kind, words, tuple(dict.fromkeys(linked)))

    def _random_behind(self, variable: Any) -> set[Any]:
        """The free variables that it depends on, itself included."""
        return set(ancestors([variable])) & set(self.graph.free_RVs)
