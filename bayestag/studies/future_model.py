"""A fitted model on a longer table, with a draw of every rate in it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayestag.common.arrays import Codes, Floats
from bayestag.common.phrases import listing
from bayestag.data.tag_data import TagData
from bayestag.errors import IdentifiabilityWarning, ModelError, warn
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.identifiability import NOTES, PRIOR_ALONE
from bayestag.inference.summaries import element_name
from bayestag.models.model import resolved, with_supplied
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.ageing import as_mapping
from bayestag.parameters.future import Future
from bayestag.parameters.given import OTHERS, plain
from bayestag.parameters.grid import Grid
from bayestag.parameters.moves import as_moves
from bayestag.parameters.parameter import Declared
from bayestag.parameters.resolve import resolve
from bayestag.parameters.roles import FISHING_RATES
from bayestag.parameters.scope import Scope
from bayestag.parameters.supplied import Supplied
from bayestag.studies.other_tables import elements_in


class FutureModel:
    """``model`` has a value of each rate for each year, and ``x`` holds their draws."""

    def __init__(
        self,
        fit: Fit,
        x: Floats,
        table: TagData,
        given: Mapping[str, Any],
        rng: np.random.Generator,
    ) -> None:
        self._posterior, self._x, self._rng = posterior_of(fit), x, rng
        self._fitted = fitted = resolved(fit.model)
        self._years = np.unique(table.years[table.years > fitted.grid.years[-1]]).tolist()
        self._given = {name: self._declared(name, value) for name, value in given.items()}
        lengths = dict(zip(fitted.grid.years.tolist(), fitted.grid.length.tolist(), strict=True))
        intervals = None if fit.model.intervals is None else lengths
        grid = Grid(table, [], replace(fitted.grid.options, intervals=intervals))
        changes = {name: self._supplied(name, grid) for name in fitted.declared}
        dispersions = fitted.overdispersion.names
        changes |= {name: Supplied() for name in dispersions if fitted.parameters[name].free}
        self.model = resolved(
            with_supplied(fit.model, changes, data=table, evidence=(), intervals=intervals)
        )
        values = {
            own.name: self._draws(own.parameter, own.free.size) for own in self.model.variables
        }
        self.x = self.model.unconstrain(values, (len(x),))
        self._warn_of_other_fishing()

    def _declared(self, name: str, given: Any) -> Declared:
        fitted = self._fitted
        if name not in fitted.declared:
            raise ModelError(f"{name} is not one of this model's {listing(fitted.declared, 20)}.")
        given = plain(as_mapping(given))
        if fitted.declared[name].between_areas:
            given = as_moves(given, fitted.grid.areas)
        elif isinstance(given, tuple) and fitted.declared[name].keyed_by != "age":
            if len(given) != len(self._years):
                raise ModelError(f"{name} needs a value for each of {listing(self._years, 12)}.")
            given = dict(zip(self._years, given, strict=True))
        return replace(fitted.declared[name], given=given)

    def _supplied(self, name: str, grid: Grid) -> Supplied:
        fitted = self._fitted
        dims, top_age = {*fitted.quantities[name].layout.coords}, fitted.top_age
        # By year, a rate would have no value at the ages that no longer carry tags.
        if "age" not in dims or name in self._given:
            dims.add("year")
        by_new = fitted.sets_new_tags_apart(name)
        if name in self._given:
            later = grid.at_large & (grid.years > fitted.grid.years[-1])
            own = resolve(self._given[name], grid, later)
            self._require_fleets(name, own.dims)
            dims, top_age = dims | own.dims, max(top_age, own.top_age)
            by_new &= "liberty" not in own.dims
        if name in fitted.capture[:1]:  # so that the table is not pooled
            dims |= {dim for dim in ("fleet", "area") if dim in grid.dims}
        if fitted.grid.years[-1] == grid.years[len(fitted.grid.years)]:  # it ends within a year
            dims.add(grid.step)
        in_order = tuple(dim for dim in grid.dims if dim in dims)
        return Supplied(in_order, top_age if "age" in dims else 0, by_new)

    def _require_fleets(self, name: str, dims: Collection[str]) -> None:
        """A value meant for all the fleets together would otherwise be given to each."""
        fleets, given = self._fitted.grid.fleets, self._given[name].given
        is_for_each = "fleet" in dims or (isinstance(given, Mapping) and list(given) == [OTHERS])
        if name in self._fitted.capture and len(fleets) > 1 and not is_for_each:
            raise ModelError(
                f"{name} is each fleet's, so give it by fleet, as in "
                f"{{{fleets[0]!r}: 0.1, {OTHERS!r}: 0.2}}."
            )

    def _warn_of_other_fishing(self) -> None:
        fishing = self._fitted.named(*FISHING_RATES)
        given = [name for name in fishing if name in self._given]
        if given and (kept := [name for name in fishing if name not in given]):
            warn(
                f"The forecast changes {listing(given)}, but {listing(kept)} will go on as fitted. "
                f"Give {kept[0]}= too, if all fishing is to change."
            )

    def _draws(self, name: str, size: int) -> Floats:
        """Of each level of the longer model's parameter."""
        if name in self._fitted.overdispersion.names:
            (free,) = self._fitted.parameters[name].free
            return self._fitted.value(free.name)(self._x).reshape(-1, 1)
        grid, parameter = self.model.grid, self.model.parameters[name]
        level = parameter.supplied_level
        assert level is not None
        scope = Scope(grid, level >= 0, top_age=parameter.top_age)
        cells = np.zeros(size, dtype=np.intp)
        cells[level[scope.cells]] = np.flatnonzero(scope.cells)
        element = elements_in(grid, self._fitted, name)
        known = self._fitted.in_layout(name, self._x).reshape(len(self._x), -1)
        own = element.ravel()[cells]
        values = np.where(own >= 0, known[:, own], np.nan)
        is_later = np.broadcast_to(
            grid.periods > self._fitted.grid.periods[-1], grid.shape
        ).ravel()[cells]
        is_given = is_later & (name in self._given)
        self._warn_if_unidentified(name, own[(own >= 0) & ~is_given])
        if (gaps := (own < 0) & ~is_given).any():
            values[:, gaps] = self._carried(name, scope, cells[gaps], element, known)
        if name in self._given:
            is_given |= np.isnan(values[0])
            values[:, is_given] = self._as_given(name, cells[is_given])
        if (lacking := np.isnan(values).any(axis=0)).any():
            raise _no_future(
                name, self._fitted, np.broadcast_to(grid.years, grid.shape).ravel()[cells[lacking]]
            )
        # The free scale has no place for the very ends of a range.
        low, high = self._fitted.declared[name].limits
        return np.clip(values, low + 1e-300, high - 1e-15)

    def _carried(
        self, name: str, scope: Scope, cells: Codes, element: Codes, known: Floats
    ) -> Floats:
        fitted, n = self._fitted, len(self._x)
        effects = [
            own
            for own in fitted.reported
            if own.startswith(f"{name}_") and own not in fitted.quantities
        ]
        others = self.model.parameters[name].dims - {"destination"}
        future = Future(
            declared=fitted.declared[name],
            scope=scope,
            wanted=cells,
            row=scope.grid.layout(others, scope.top_age).index.ravel()[cells],
            element=element,
            fitted_cell=fitted.quantities[name].cells.ravel(),
            values=known,
            drawn={own: fitted.value(own)(self._x).reshape(n, -1) for own in effects},
            rng=self._rng,
        )
        return future.carried(fitted.parameters[name].forms)

    def _as_given(self, name: str, cells: Codes) -> Floats:
        """A prior is drawn from once for each draw."""
        grid = self.model.grid
        years = np.broadcast_to(grid.years, grid.shape)
        wanted = self.model.parameters[name].exists & (years >= years.ravel()[cells].min())
        parameter = resolve(self._given[name], grid, wanted)
        if not all(own.from_user and own.kind == "value" for own in parameter.free):
            raise ModelError(f"In a forecast {name} takes numbers or priors, and not a formula.")
        n = len(self._x) if parameter.free else 1
        drawn = {own.name: own.draw(self._rng, n, {}) for own in parameter.free}
        rows = [
            parameter.compute(np, {key: own[i] for key, own in drawn.items()})[0] for i in range(n)
        ]
        return np.array(rows)[:, parameter.level.ravel()[cells]]

    def _warn_if_unidentified(self, name: str, used: Codes) -> None:
        tiers = self._posterior.identification.tiers
        if name in tiers:
            loose = np.flatnonzero(tiers[name].to_numpy().ravel() == NOTES.index(PRIOR_ALONE))
            layout = self._fitted.quantities[name].layout
            if names := [
                element_name(name, layout.key(int(i))) for i in np.intersect1d(loose, used)
            ]:
                message = f"The forecast rests on {listing(names)}, which the data do not identify."
                warn(message, IdentifiabilityWarning)


def _no_future(name: str, fitted: ResolvedModel, years: Codes) -> ModelError:
    return ModelError(
        f"{name}={fitted.parameters[name].formula!r} has no value for "
        f"{listing(np.unique(years).tolist())}. Give {name}= a number, a prior or a mapping; or "
        "give covariates= those years. Or fit it as (1|year) or rw(year), which go on."
    )
