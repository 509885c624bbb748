"""A fitted parameter's draws in cells that its own table lacks.

Constants, classes and trends hold, and random effects and walks go on. A value that was free in
each year has no future, and is NaN.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayestag.common.arrays import Codes, Floats
from bayestag.parameters.forms import Addend, Crossing, Exceptions, Form, Linear, above_zero
from bayestag.parameters.mappings import cells_named
from bayestag.parameters.parameter import Declared
from bayestag.parameters.scope import Scope, Variable, cross


@dataclass(frozen=True)
class Future:
    """A longer table, and what a fit knows of one parameter there. Draws are (draw, ...)."""

    declared: Declared
    scope: Scope  # over the longer table
    wanted: Codes  # the flat indices of the cells to fill
    row: Codes  # for moves, a number that those with the same origin and other labels share
    element: Codes  # for each of its cells, the fit's own element with those labels, or -1
    fitted_cell: Codes  # for each of those elements, a flat index in the fit's table
    values: Floats  # of those elements
    drawn: Mapping[str, Floats]  # its baseline, effects and sds, by name
    rng: np.random.Generator

    def carried(self, forms: Sequence[Form]) -> Floats:
        values = np.full((len(self.values), len(self.wanted)), np.nan)
        for form in forms:
            if isinstance(form, Crossing):
                own = self._of_crossing(form)
            elif isinstance(form, Exceptions):
                own = self._of_exceptions(form)
            else:
                own = self._of_linear(form, values)
            values = np.where(np.isnan(values), own, values)
        return values

    def _of_crossing(self, form: Crossing) -> Floats:
        ends = (
            [self.scope.variable(end) for end in ("origin", "destination")]
            if self.declared.between_areas
            else []
        )
        _, like = self._alike([*form.factors, *ends], self.values.std(axis=0) > 0)
        others = np.nan if form.others is None else form.others
        return np.where(like >= 0, self.values[:, like], others)

    def _of_exceptions(self, form: Exceptions) -> Floats:
        factors = list(map(self.scope.again, form.factors))
        values = np.full(len(self.wanted), np.nan)
        for key, value in form.values.items():
            values[cells_named(key, factors).ravel()[self.wanted]] = value
        return values

    def _of_linear(self, form: Linear, fixed: Floats) -> Floats:
        baseline = self.drawn[form.baseline] if isinstance(form.baseline, str) else form.baseline
        total, added = np.zeros(fixed.shape), np.zeros(fixed.shape)
        for addend in form.addends:
            if addend.is_additive:
                added += self._effect(addend)
            else:
                total += self._effect(addend)
        for atom in form.offsets:
            total += self.scope.numeric(atom).values.ravel()[self.wanted]
        if self.declared.limits[0] < 0:
            return baseline + total
        if form.floor_width is not None:
            with np.errstate(invalid="ignore"):  # NaN stands for a value that has no future
                return above_zero(np, baseline * np.exp(total) + added, form.floor_width)
        if not self.declared.is_probability:
            return baseline * np.exp(total)
        odds = baseline / (1 - baseline) * np.exp(total)
        if not self.declared.between_areas:
            return odds / (1 + odds)
        # The moves from one origin share what the fixed ones leave.
        is_free = np.isnan(fixed)
        together = self.row[:, None] == self.row
        rest = 1 - np.where(is_free, 0, fixed) @ together
        return rest * odds / (1 + np.where(is_free, odds, 0) @ together)

    def _effect(self, addend: Addend) -> Floats:
        effects = self.drawn[addend.name]
        is_own = addend.level.ravel()[self.fitted_cell] >= 0
        level, like = self._alike([*addend.factors, *addend.by], is_own, only=True)
        values = np.where(
            like >= 0, effects[:, addend.level.ravel()[self.fitted_cell[like]]], np.nan
        )
        if addend.inside is not None:
            _, member = self._alike(addend.by, is_own, only=True)
            values[:, member < 0] = 0
        new = np.isnan(values[0])
        if addend.spread and new.any():
            values[:, new] = self._new_effects(addend, level[new], self.wanted[new])
        for variable, centre in addend.centres:
            values = values * (self.scope.again(variable).values.ravel()[self.wanted] - centre)
        return values

    def _new_effects(self, addend: Addend, level: Codes, cells: Codes) -> Floats:
        assert addend.spread is not None
        effects, sd = self.drawn[addend.name], self.drawn[addend.spread]
        _, first, which = np.unique(level, return_index=True, return_inverse=True)
        steps = sd * self.rng.standard_normal((len(sd), len(first)))
        if addend.walk is None:
            # The fit's effects are measured from their own mean, which is itself uncertain.
            shift = sd * self.rng.standard_normal((len(sd), 1)) / np.sqrt(effects.shape[1])
            return np.asarray((steps + shift)[:, which])
        place = self.scope.numeric(addend.walk).values
        levels, _ = cross(list(map(self.scope.again, addend.factors)), self.scope.cells)
        is_last = (self.element >= 0) & self.scope.cells
        is_last &= addend.level.ravel()[self.fitted_cell[self.element]] == effects.shape[1] - 1
        starts = [place[levels == own].min() for own in levels.ravel()[cells[first]]]
        gaps = np.diff([place[levels == levels[is_last][0]].min(), *starts])
        with np.errstate(invalid="ignore"):  # a walk is not run backwards
            return np.asarray(
                (effects[:, -1:] + np.cumsum(steps * np.sqrt(gaps), axis=1))[:, which]
            )

    def _alike(
        self, factors: Sequence[Variable], best: np.ndarray, only: bool = False
    ) -> tuple[Codes, Codes]:
        """Each wanted cell's level of these factors, and a fitted element that has it too, or -1.

        The ``best`` elements are preferred or, with ``only``, required.
        """
        level, keys = cross(list(map(self.scope.again, factors)), self.scope.cells)
        like = np.full(len(keys), -1)
        known = self.scope.cells & (self.element >= 0)
        for cells in [known & best[self.element]] if only else [known, known & best[self.element]]:
            like[level[cells]] = self.element[cells]
        return level.ravel()[self.wanted], like[level.ravel()[self.wanted]]
