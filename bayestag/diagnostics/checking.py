"""Calibrated checks of a fit's assumptions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from bayestag.common.arrays import Floats, Mask
from bayestag.common.labels import RELEASED_ALIVE
from bayestag.common.phrases import expectation, listing
from bayestag.common.threads import one_thread
from bayestag.diagnostics.boundaries import BoundaryTest
from bayestag.diagnostics.check_result import Check
from bayestag.diagnostics.finding import FLAGGED, LEVEL, NOT_TESTABLE, TIED, Finding
from bayestag.diagnostics.pattern import Pattern
from bayestag.diagnostics.reference import Reference
from bayestag.diagnostics.remedies import Remedies
from bayestag.diagnostics.statistics import (
    CHI2,
    FIRST_PATTERN,
    FREEMAN_TUKEY,
    STRAY,
    WORST_CELL,
    Statistics,
)
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.posterior import Posterior
from bayestag.inference.settings import Stream
from bayestag.models.overdispersion import suitable_overdispersion
from bayestag.parameters.grid import NEVER_SEEN
from bayestag.parameters.roles import Role

_REPLICATES = 10_000
_REFITS = 4  # of each check; weaker places keep their one-step estimates
_MOST_OUTLIERS = 10
_MOST = 2 / 3  # of the excess in χ²
_ONE_TERM = ("fleet", "quarter", "month", "area", "movement")  # mends all their places at once
_STRAY_LEVEL = 0.02  # the check's other rows take most of its 5%
_ABSORBED = "the model absorbs it"
_TOO_FEW = "too few returns"


def check(fit: Fit) -> Check:
    """Test a fit's assumptions, and name the one that most likely failed.

    The checks are ``chi2``, ``freeman_tukey``, ``overdispersion``, ``outlier``, ``nonmixing``,
    ``emigration``, ``cohort``, ``natural_mortality``, ``recovery_year``, ``group``, ``age``,
    ``fate``, ``fleet``, ``quarter`` or ``month``, ``covariate``, ``area``, ``movement``,
    ``transients``, ``trap_response``, ``fidelity``, ``recapture``, ``boundary`` and
    ``survival_above_1``. The first patterns are those of Latour et al. (2001). Each is cleared of
    what the fitted parameters can absorb, and judged against replicated tables. ``boundary`` asks
    whether the data would take an estimate out of its range, and ``age`` includes such a test for
    dome-shaped selectivity.

    Examples
    --------
    >>> import bayestag as bt
    >>> model = bt.InstantaneousRates(bt.load_dataset("latour_nonmixing"), reporting=0.5)
    >>> bt.check(bt.fit(model, seed=1)).likely_causes[0]
    'nonmixing'
    """
    posterior = posterior_of(fit)
    rng = posterior.rng(Stream.CHECKS)
    with one_thread():
        statistics = Statistics(posterior)
        observed = statistics.family(statistics.observed)[0]
        # The family's smallest p-values need many more replicates than there are tests.
        blocks = statistics.projection.replicates(max(_REPLICATES, 60 * len(observed)), rng)
        reference = Reference(np.vstack([statistics.family(statistics.of(*b)) for b in blocks]))
        judge = _Judge(statistics, reference, observed, statistics.predictive(rng))
        patterns = list(judge.patterns())
        specific = [*judge.outliers(), *judge.with_boundaries(patterns)]
        findings = [*judge.overall(specific), *specific, *judge.survival()]
    return Check(findings, list(_caveats(posterior, findings)))


@dataclass(frozen=True)
class _Judge:
    """Turns statistics into rows of the table."""

    statistics: Statistics
    reference: Reference
    observed: Floats
    predictive: Floats

    def overall(self, specific: list[Finding]) -> Iterator[Finding]:
        posterior, scatter = self.statistics.posterior, self.statistics.scatter
        if not self.statistics.has_overall_fit:
            reason = "the model has a parameter for every cell"
            if posterior.model.overdispersed:
                reason = f"the model allows for c-hat = {posterior.c_hat_in_words}"
            for name in ("chi2", "freeman_tukey", "overdispersion"):
                yield Finding(name, "all cells", reason)
            return
        roots = self._whole_table(
            "freeman_tukey", FREEMAN_TUKEY, "T²", self.statistics.projection.df
        )
        if not scatter.testable:
            yield Finding("chi2", "all cells", _TOO_FEW)
            yield roots
            yield Finding("overdispersion", "all cells", _TOO_FEW)
            return
        yield self._whole_table("chi2", CHI2, "χ²", scatter.df)
        yield roots
        yield self._overdispersion(specific)

    def _whole_table(self, name: str, column: int, symbol: str, df: float) -> Finding:
        value = self.observed[column]
        low, high = self.reference.quantiles(column, [0.025, 0.975])
        effect = f"{symbol} = {value:.1f} on {df:.0f} df ({low:.1f} to {high:.1f} expected)"
        return Finding(name, "all cells", effect, estimate=value, **self._p(column))

    def _overdispersion(self, specific: list[Finding]) -> Finding:
        scatter = self.statistics.scatter
        c_hat, lower, upper = scatter.c_hat(self.observed[CHI2])
        # Scatter can explain anything, so it gives way to one fault that explains most of it.
        excess = scatter.df * (c_hat - 1)
        explained = any(f.support > _MOST * excess and not f.is_stray for f in specific)
        for check, factor in {(f.check, f.factor) for f in specific if f.check in _ONE_TERM}:
            chi2, freedom = self.statistics.explained_by(check, factor)
            explained |= chi2 - freedom > _MOST * excess and freedom < (1 - _MOST) * scatter.df
        suitable = suitable_overdispersion(self.statistics.grid.table)
        return Finding(
            "overdispersion",
            "all cells",
            f"c-hat = {c_hat:.2f} ({lower:.2f} to {upper:.2f})",
            estimate=c_hat,
            lower_95=lower,
            upper_95=upper,
            support=excess - scatter.df * np.log(c_hat) if c_hat > 1 and not explained else 0.0,
            remedy=f"try model.replace(overdispersed={suitable!r})".replace("'", '"'),
            **self._p(CHI2),
        )

    def outliers(self) -> Iterator[Finding]:
        """Stray returns; then the worst cell, and any other that would be notable as the worst."""
        z, pearson = self.statistics.observed.cells[0], self.statistics.pearson_cells
        if not z.any():
            yield Finding("outlier", "all cells", "the model has a parameter for every cell")
            return
        strays = dict(self._strays())
        yield from strays.values()
        for rank, cell in enumerate(np.argsort(-abs(z), kind="stable")[:_MOST_OUTLIERS].tolist()):
            p = self._p(WORST_CELL, abs(z[cell]))
            if (rank or strays) and p["p"] >= LEVEL:
                return
            if rank:
                p["p_predictive"] = np.nan
            if cell not in strays:
                support = pearson[cell] ** 2 - 2 * np.log(np.count_nonzero(z))
                yield self._cell(cell, z=z[cell], support=support, **p)

    def _strays(self) -> Iterator[tuple[int, Finding]]:
        """Cells with a return, although few studies would have one in any cell as unlikely."""
        surprise = self.statistics.surprise
        returned = self.statistics.projection.observed[: len(surprise)] > 0
        cells = np.flatnonzero(returned & (surprise > 0)).tolist()
        for rank, cell in enumerate(sorted(cells, key=lambda c: -surprise[c])[:_MOST_OUTLIERS]):
            p = self._p(STRAY, surprise[cell])
            if p["p"] >= _STRAY_LEVEL:
                return
            if rank:
                p["p_predictive"] = np.nan
            z = scipy.stats.norm.isf(p["p"] / 2)
            yield cell, self._cell(cell, z=z, support=z**2, is_stray=True, **p)

    def _cell(self, cell: int, **judgement: Any) -> Finding:
        projection, grid = self.statistics.projection, self.statistics.grid
        row, column = np.argwhere(projection.table.possible)[cell]
        outcome = grid.outcome_labels[column]
        is_never_seen = outcome == NEVER_SEEN
        when = outcome if is_never_seen or not grid.calendar.is_annual else f"year {outcome}"
        where = f"cohort {grid.row_name(row)}, {when}"
        cells = np.zeros_like(projection.table.possible)
        cells[row, column] = True
        observed, expected = projection.observed[cell], projection.expected[cell]
        return Finding(
            "outlier",
            where,
            f"{where} has {observed}, against {expectation(expected)} expected",
            observed=observed,
            expected=expected,
            remedy="check that count; to leave it out, write missing in its cell",
            cells=cells,
            is_never_seen=is_never_seen,
            **judgement,
        )

    def patterns(self) -> Iterator[Finding]:
        statistics = self.statistics
        for column, i in enumerate(statistics.chosen, FIRST_PATTERN):
            pattern = statistics.patterns[i]
            if statistics.testable[i]:
                yield self._tested(i, column)
            elif statistics.absorbed[i]:
                yield Finding(pattern.check, pattern.where, _ABSORBED, is_absorbed=True)
            else:
                yield Finding(pattern.check, pattern.where, _TOO_FEW)

    def _tested(self, i: int, column: int) -> Finding:
        """Pattern ``i``, whose test is this column of the family."""
        statistics, scores = self.statistics, self.statistics.observed.z[0]
        pattern, z, p = statistics.patterns[i], scores[i], self._p(column)
        alike = [j for j in statistics.chosen if statistics.patterns[j].check == pattern.check]
        places = int(statistics.testable[alike].sum())
        is_strong = p["p"] < LEVEL and np.sum(abs(scores[alike]) > abs(z)) < _REFITS
        size, error = self._size(pattern, z, statistics.errors[i], refit=is_strong)
        cells = self._as_outcomes(pattern.weight > 0, self._kinds_showing(pattern))
        counts = self._returns(cells)
        effect = pattern.effect(size, error, **counts)
        is_impossible = pattern.on_mortality and size < -statistics.projection.mortality(pattern)
        if is_impossible:
            effect += ", which would take it below 0"
        estimate, lower, upper = pattern.interval(size, error)
        return Finding(
            pattern.check,
            pattern.where,
            effect,
            estimate=estimate,
            lower_95=lower,
            upper_95=upper,
            z=z,
            support=z**2 - 2 * np.log(places),
            remedy=pattern.remedy_for(size),
            cells=cells,
            places=places,
            error=statistics.errors[i],
            factor=pattern.factor,
            on_mortality=pattern.on_mortality,
            is_impossible=bool(is_impossible),
            **counts,
            **p,
        )

    def _size(self, pattern: Pattern, z: float, error: float, refit: bool) -> tuple[float, float]:
        """A violation's size and its sd, from a refit if that works, or else from one step."""
        size = z * error
        if refit and (better := self.statistics.projection.refit(pattern, size, error)):
            return better
        if not pattern.on_mortality and size > 0:
            # The step is observed over expected, less 1. As a log it would be far too large.
            return np.log1p(size), error / np.sqrt(1 + size)
        return size, error

    def _returns(self, cells: Mask) -> dict[str, Any]:
        projection = self.statistics.projection
        outcomes = np.flatnonzero(cells[projection.table.possible])
        return {
            "observed": projection.observed[outcomes].sum(),
            "expected": projection.expected[outcomes].sum(),
        }

    def with_boundaries(self, patterns: list[Finding]) -> list[Finding]:
        """Return the patterns' rows with those of the bounds. A dome leads the rows of ages."""
        rows, tests = list(patterns), self.statistics.boundaries
        for column, test in enumerate(tests, len(self.observed) - len(tests)):
            alike = (i for i, row in enumerate(rows) if test.bound.is_dome and row.check == "age")
            rows.insert(next(alike, len(rows)), self._boundary(test, column, patterns))
        return rows

    def _boundary(self, test: BoundaryTest, column: int, patterns: list[Finding]) -> Finding:
        bound, p, worst = test.bound, self._p(column), int(np.argmax(test.z))
        quantity = test.tested[worst]
        same_remedy, rivals = [], {}
        for i, row in zip(self.statistics.chosen, patterns, strict=True):
            if bound.is_dome and row.check == "age" and not row.on_mortality:
                same_remedy.append(row.support)
            elif row.verdict == FLAGGED:
                rivals[i] = row.support
        # Another fault can push an estimate past its bound, so only what that leaves is support.
        z = test.observed
        if rivals and p["p"] < LEVEL:
            z = min(z, self.statistics.z_allowing_for(test, max(rivals, key=rivals.__getitem__)))
        support = max(z, 0) ** 2 - 2 * np.log(len(test.tested))
        if p["p_family"] <= LEVEL and support > TIED:
            # A clear dome speaks for the other rows of fishing by age, which have its remedy.
            support = np.nanmax([support, *same_remedy])
        cells = self._as_outcomes(bound.cells[quantity]) if bound.cells else None
        return Finding(
            bound.check,
            bound.where,
            bound.if_past[quantity] if p["p"] < LEVEL else bound.if_inside,
            z=test.observed,
            support=support,
            remedy=bound.remedy,
            cells=cells,
            error=test.errors[worst],
            is_dome=bound.is_dome,
            **({} if cells is None else self._returns(cells)),
            **p,
        )

    def survival(self) -> Iterator[Finding]:
        statistics, grid = self.statistics, self.statistics.grid
        values, name = statistics.observed.survival[0], "survival_above_1"
        if np.isnan(values).all():
            reason = (
                "the closed form needs consecutive yearly cohorts of one kind, with no cell missing"
            )
            yield Finding(name, "all cohorts", reason)
        elif not (values > 1).any():
            effect = f"closed-form S is at most {np.nanmax(values):.2f}"
            yield Finding(name, "all cohorts", effect, 1, 1, 1, np.nanmax(values))
        for i in np.flatnonzero(values > 1):
            row = statistics.pointed_at[i]
            label = grid.labels[row]
            cells = self._as_outcomes(grid.at_large & (np.arange(len(grid.labels)) == row)[:, None])
            yield Finding(
                name,
                str(label),
                f"closed-form S of {grid.release_year[row] - 1} is {values[i]:.2f}, which points "
                f"at cohort {label}",
                estimate=values[i],
                remedy=Remedies(statistics.posterior.model).phi(label),
                cells=cells,
                places=int(np.isfinite(values).sum()),
                **self._returns(cells),
                **self._p(FIRST_PATTERN + len(statistics.tests) + int(i)),
            )

    def _p(self, column: int, value: float | None = None) -> dict[str, Any]:
        p = self.reference.p(column, self.observed[column] if value is None else value)
        family = self.reference.p_family(p)
        return {"p": p, "p_family": family, "p_predictive": self.predictive[column]}

    def _kinds_showing(self, pattern: Pattern) -> Mask | bool:
        kinds = self.statistics.grid.kinds
        if pattern.check == "fate":
            return kinds.having(RELEASED_ALIVE)
        if pattern.on_mortality or pattern.check in ("cohort", "movement"):
            return True
        return kinds.is_live if pattern.is_of_live else ~kinds.is_live

    def _as_outcomes(self, cells: Mask, kinds: Mask | bool = True) -> Mask:
        """Some of the model's cells, in the table as it is pooled."""
        model = self.statistics.posterior.model
        marked = model.grid.observed & model.grid.by_kind(cells) & kinds
        return model.pools.any_of(model.grid.as_outcomes(marked, np.zeros(len(marked), dtype=bool)))


def _caveats(posterior: Posterior, findings: list[Finding]) -> Iterator[str]:
    """What the checks cannot see."""
    cohorts = [f.verdict == NOT_TESTABLE for f in findings if f.check == "cohort"]
    if all(cohorts) and not posterior.model.named(Role.NATURAL_MORTALITY):
        yield (
            "Cohort effects are not testable here: year-specific Brownie and Seber models absorb "
            "them into survival. An InstantaneousRates model can show them."
        )
    names = dict.fromkeys(finding.check for finding in findings)
    blind = [n for n in names if all(f.verdict == NOT_TESTABLE for f in findings if f.check == n)]
    unseen = f"Not testable with this model and table: {listing(blind, 12)}. " if blind else ""
    yield (
        f"{unseen}No check can tell a change in reporting from a change in F, or see a loss of "
        "tags that is the same in every cohort."
    )
    if posterior.is_extended:
        yield (
            "The checks allow for your own terms. They test the table against the whole model, so "
            "a conflict with those terms is flagged too. Any data of your own are not checked."
        )
    if not posterior.converged:
        yield "This fit may not have converged; see fit.warnings."
