"""One-sided score tests of whether the data would take a parameter past a bound of its range.

The other checks project out every direction that the parameters span, although a parameter at a
bound can move only one way. Here one step of Fisher scoring, free of all bounds, is taken from the
posterior mode. A test's z is how far past the bound that step ends, in standard errors. Its null
distribution is the least favourable one, in which the true value is on the bound.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bayestag.common.arrays import Floats, Mask
from bayestag.diagnostics.pattern import Pattern
from bayestag.diagnostics.projection import Projection
from bayestag.diagnostics.remedies import Remedies, estimated_selectivity
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.roles import Role

_NEAR = 3.0  # standard errors; an estimate further inside its range needs no test
_WIDEST = 5.0  # with a larger standard error, a value is out of the data's reach
_SINGULAR = 1e-7  # of the largest singular value, and well above the error of finite differences
_ESTIMABLE = 1e-4  # the most of a gradient that may lie where the data say nothing

# For each role: its name in a sentence, its bound, and what usually takes it past that bound.
_BOUNDS = {
    Role.NATURAL_MORTALITY: (
        "M",
        0,
        "the reporting rate given is too low, the tag loss assumed is too high, or one F is shared "
        "by animals that are caught at different rates",
    ),
    Role.SHEDDING: ("shedding", 0, "the M given is too high, or the reporting rate too low"),
    Role.SURVIVAL: ("survival", 1, "a later cohort lost tags, or a number released is wrong"),
    Role.DEATHS_REPORTED: (
        "a share of deaths reported",
        1,
        "the numbers released are too low, or the model makes survival too high",
    ),
    Role.REPORTING: ("reporting", 1, "the M given is too high, or the numbers released too low"),
    Role.LIVE_REPORTING: (
        "reporting of live releases",
        1,
        "the M given is too high, or the other reporting rate too low",
    ),
    Role.TAGGING_SURVIVAL: (
        "survival of tagging",
        1,
        "the number released is too low, other cohorts lost tags, or any reporting rate given is "
        "too low",
    ),
    Role.RETENTION: ("retention", 1, "tags are shed faster as they age, or reporting is too low"),
    Role.RECAPTURE: ("recapture", 1, "the model makes survival or fidelity too low"),
    Role.FIDELITY: ("fidelity", 1, "the reporting of deaths falls with age or time"),
}


@dataclass(frozen=True, kw_only=True)
class Bound:
    """Some quantities that the model keeps at or below 0, such as -M, which make one test."""

    check: str
    where: str
    remedy: str
    if_inside: str  # the effect in words, if the data do not pass the bound
    if_past: Sequence[str]  # the same for each quantity, if they do
    values: Floats  # of each quantity, at the mode
    gradients: Floats  # (quantity, element of x and then further parameter)
    further: Floats  # d log P of each further parameter: (outcome, parameter)
    held: Mask  # the elements of x whose place the further parameters take
    cells: Sequence[Mask] = ()  # of the model, in which each quantity shows

    @property
    def is_dome(self) -> bool:
        return self.check == "age"


class BoundaryTest:
    """The largest z of those quantities of a `Bound` that the data measure and that are near 0.

    ``allowing_for`` is the d log P of a violation, whose size is then estimated too.
    """

    def __init__(
        self, projection: Projection, bound: Bound, allowing_for: Floats | None = None
    ) -> None:
        self.bound = bound
        further, gradients = bound.further, bound.gradients
        if allowing_for is not None:
            further = np.column_stack([further, allowing_for])
            gradients = np.pad(gradients, ((0, 0), (0, 1)))
        design, is_free = projection.design_matrix(further, bound.held)
        steps = _scoring_steps(design[:, is_free], gradients[:, is_free])
        errors = np.linalg.norm(steps, axis=1)
        is_measured = (errors > 0) & (errors < _WIDEST)
        is_near = is_measured & (bound.values > -_NEAR * errors)
        self.is_near = bool(is_near.any())
        self.tested = np.flatnonzero(is_near if self.is_near else is_measured)
        self.errors = errors[self.tested]
        self._units = steps[self.tested] / self.errors[:, None]
        residuals = projection.pearson(projection.observed, projection.from_priors)
        self.z = bound.values[self.tested] / self.errors + self._units @ residuals

    @property
    def observed(self) -> float:
        return float(self.z.max(initial=-np.inf))

    def replicated(self, residuals: Floats) -> Floats:
        """The statistic for each row of Pearson residuals, were every quantity on its bound."""
        return np.asarray((residuals @ self._units.T).max(axis=1))


def boundary_tests(projection: Projection) -> list[BoundaryTest]:
    """Return the test of dome-shaped selectivity, and one for each parameter near a bound."""
    bounds = [*_dome(projection), *_ranges(projection)]
    tests = [BoundaryTest(projection, bound) for bound in bounds]
    return [test for test in tests if test.is_near or (test.bound.is_dome and len(test.tested))]


def _scoring_steps(design: Floats, gradients: Floats) -> Floats:
    """Return the weights on the residuals that give each quantity's least-squares change.

    The weights are zeros for a quantity that is not estimable.
    """
    lengths = np.linalg.norm(design, axis=0)
    used = lengths > 1e-12 * lengths.max(initial=0)
    left, singular, right = np.linalg.svd(design[:, used] / lengths[used], full_matrices=False)
    kept = singular > _SINGULAR * singular.max(initial=0)
    scaled = gradients[:, used] / lengths[used]
    along = scaled @ right[kept].T
    outside = np.linalg.norm(scaled - along @ right[kept], axis=1)
    is_estimable = outside <= _ESTIMABLE * np.linalg.norm(scaled, axis=1)
    is_estimable &= ~gradients[:, ~used].any(axis=1)
    return np.asarray((along / singular[kept]) @ left[:, kept].T * is_estimable[:, None])


def _ranges(projection: Projection) -> Iterator[Bound]:
    """Yield the bound of each estimated rate that cannot be negative, or chance that can be 1."""
    model, x = projection.model, projection.x
    for name in model.estimated:
        if model.roles.get(name) not in _BOUNDS or name not in model.reported:
            continue
        subject, limit, reasons = _BOUNDS[model.roles[name]]
        sign, side = (1, "above") if limit else (-1, "below")
        value, coords = model.typical_value(name)
        values = value(x).ravel()
        exists = np.isfinite(values)
        levels = []
        for labels in itertools.compress(itertools.product(*coords.values()), exists):
            level = ", ".join(f"{dim} {label}" for dim, label in zip(coords, labels, strict=True))
            levels.append(f"{subject} ({level})" if level else subject)
        yield Bound(
            check="boundary",
            where=name,
            remedy=f"check whether {reasons}",
            if_inside=f"no sign that the returns call for {subject} {side} {limit}",
            if_past=[f"the returns call for {level} {side} {limit}" for level in levels],
            values=sign * (values[exists] - limit),
            gradients=sign * value.jacobian(x).reshape(len(values), -1)[exists],
            further=np.empty((len(projection.expected), 0)),
            held=np.zeros(len(x), dtype=bool),
        )


def _dome(projection: Projection) -> Iterator[Bound]:
    """Yield the bound that an estimated selectivity sets: no age is caught more than the oldest.

    That holds below ``full_age`` and for a logistic curve alike. A free multiplier of fishing at
    each age takes the place of the selectivity's parameters, and each quantity is the log of one
    age's selectivity over the oldest's.
    """
    model, grid = projection.model, projection.model.grid
    names = estimated_selectivity(model)
    if not names:
        return
    oldest = max(grid.oldest, *(model.declared[name].full_age or 0 for name in names))
    ages = np.minimum(grid.age, oldest)
    curve = str(model.name_of(Role.SELECTIVITY))
    selectivity = model.in_cells(curve)(projection.x)
    is_fished = grid.at_large & model.quantities[curve].exists & (selectivity > 0)

    changes: list[Floats] = []
    pairs, values, sentences, cells = [], [], [], []
    for whose, stratum in _strata(model, names):
        by_age = {age: is_fished & stratum & (ages == age) for age in np.unique(ages).tolist()}
        by_age = {age: at_age for age, at_age in by_age.items() if at_age.any()}
        if len(by_age) < 2:
            continue
        *younger, last = by_age
        logs = {age: np.log(selectivity[at_age]).mean() for age, at_age in by_age.items()}
        old = f"{last}+" if last == oldest else str(last)
        for i, age in enumerate(younger):
            pairs.append((len(changes) + i, len(changes) + len(younger)))
            values.append(logs[age] - logs[last])
            sentences.append(
                f"{whose}fish of age {old} are caught at a lower rate than those of age {age}"
            )
            cells.append(by_age[last])
        changes += [projection.log_change(_fishing_in(model, at_age)) for at_age in by_age.values()]
    if not pairs:
        return
    gradients = np.zeros((len(pairs), model.size + len(changes)))
    for row, pair in enumerate(pairs):
        gradients[row, model.size + np.array(pair)] = 1, -1
    yield Bound(
        check="age",
        where="dome-shaped selectivity",
        remedy=Remedies(model).old_caught_less(),
        if_inside="no sign that the oldest fish are caught at a lower rate than younger ones",
        if_past=sentences,
        values=np.array(values),
        gradients=gradients,
        further=np.column_stack(changes),
        held=model.elements(v for v in model.variables if v.parameter in names),
        cells=cells,
    )


def _strata(model: ResolvedModel, names: Sequence[str]) -> Iterator[tuple[str, Mask]]:
    """Yield each fleet, group or area that has a separate selectivity: in words, and its cells."""
    varying = {dim for name in names for dim in model.parameters[name].dims}
    axes = {dim: model.grid.axis(dim) for dim in ("fleet", "group", "area") if dim in varying}
    for levels in itertools.product(*(enumerate(labels) for _, labels in axes.values())):
        cells, words = model.grid.at_large, []
        for (dim, (codes, _)), (code, label) in zip(axes.items(), levels, strict=True):
            cells = cells & (codes == code)
            words.append(f"{dim} {label}")
        yield (f"in {' and '.join(words)}, " if words else ""), cells


def _fishing_in(model: ResolvedModel, cells: Mask) -> Pattern:
    """Return a multiplier of every rate of fishing in these cells."""
    return Pattern(
        check="age",
        where="",
        factor="age",
        targets=model.capture,
        weight=cells,
        subject="",
        remedy="",
    )
