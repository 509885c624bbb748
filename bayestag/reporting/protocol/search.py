"""Fit, check, try the remedy for each cause named, and only then allow for extra scatter."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from bayestag.common.threads import one_thread
from bayestag.comparison.accuracy import Accuracy, estimate_loo
from bayestag.comparison.ranking import Comparison, ranked
from bayestag.diagnostics.check_result import Check, findings_of
from bayestag.diagnostics.checking import check
from bayestag.diagnostics.finding import FLAGGED, LEVEL, Finding
from bayestag.errors import ModelError
from bayestag.inference.batch import fit_all
from bayestag.inference.fit_result import Fit
from bayestag.models.model import resolved
from bayestag.parameters.grid import Grid
from bayestag.reporting.protocol.causes import Cause, chop_for, next_causes
from bayestag.reporting.protocol.designs import ALIKE, Design, Remedy, first_designs
from bayestag.reporting.protocol.study import Study

_DRAWS = 500  # a chain; the sampler runs for longer by itself where the ESS is low
_MOST_ROUNDS = 4
_MOST_CUTS = 3
_SWAMPING = 10  # a c-hat at which every cohort and year seems to stand out
_SCATTER = Remedy("overdispersion")


@dataclass(frozen=True)
class Running:
    """How the models are fitted."""

    seed: int
    executor: Any = None
    progress: bool | None = None


@dataclass(eq=False)
class Stage:
    """Models of one table with one likelihood, which can therefore be compared and averaged."""

    running: Running
    designs: dict[str, Design] = field(default_factory=dict)
    failures: dict[str, Exception] = field(default_factory=dict)
    causes: list[Cause] = field(default_factory=list)  # those whose remedies were tried
    comparison: Comparison = field(init=False)
    # The first test of scatter that came before a remedy with less than strong evidence.
    _scatter_before: Finding | None = None
    _checks: dict[str, Check] = field(default_factory=dict)
    _fits: dict[str, Fit] = field(default_factory=dict)
    _scores: dict[str, Accuracy] = field(default_factory=dict)

    @property
    def best(self) -> Design:
        return self.designs[self.comparison.table.index[0]]

    @property
    def grid(self) -> Grid:
        return resolved(self.comparison.best.model).pools.grid

    @property
    def check(self) -> Check:
        """Of the best model."""
        if (name := self.best.name) not in self._checks:
            self._checks[name] = check(self.comparison.best)
        return self._checks[name]

    @property
    def scatter(self) -> Finding:
        """The test for it. Scatter itself makes weak causes, so their remedies do not clear it."""
        now = next(own for own in findings_of(self.check) if own.check == "overdispersion")
        before = self._scatter_before
        return before if before and before.p < now.p else now

    def note(self, causes: list[Cause]) -> None:
        """Keep causes whose remedies are about to be tried."""
        if not any(cause.strongest.verdict == FLAGGED for cause in causes):
            self._scatter_before = self._scatter_before or self.scatter
        self.causes += causes

    def weight(self, chosen: Callable[[Design], bool]) -> float:
        names = [name for name, design in self.designs.items() if chosen(design)]
        return float(self.comparison.table["weight"][names].sum())

    def add(self, designs: Iterable[Design]) -> None:
        """Fit these too, and rank all."""
        new = {design.name: design for design in designs if design.name not in self.designs}
        for name, fit in self._fitted(new).items():
            self.designs[name], self._fits[name] = new[name], fit
            with one_thread():
                # Exact refits would take minutes; the cautions say where they were called for.
                self._scores[name] = estimate_loo(fit, None, refit=False, progress=False)
        if not self._fits:
            raise next(iter(self.failures.values()))
        self.comparison = ranked(self._fits, self._scores, "pseudo-BMA+")

    def leaders(self) -> list[Design]:
        """The best model under each assumption about the young, which the table can hardly test."""
        best: dict[str, Design] = {}
        for name in self.comparison.table.index:
            design = self.designs[name]
            best.setdefault(design.recovery_by_age, design)
        return list(best.values())

    def _fitted(self, designs: dict[str, Design]) -> dict[str, Fit]:
        models = {}
        for name, design in designs.items():
            try:
                models[name] = design.model
            except ModelError as error:
                self.failures[name] = error
        if not models:
            return {}
        running = self.running
        fits = fit_all(
            models,
            draws=_DRAWS,
            seed=running.seed,
            executor=running.executor,
            progress=running.progress,
        )
        self.failures |= fits.failures
        return dict(fits)


@dataclass(frozen=True)
class Record:
    """What was done. Only the last stage's models are averaged."""

    study: Study
    stages: list[Stage]
    if_emigration: Stage | None  # where that explains the table as well as incomplete mixing does

    @property
    def final(self) -> Stage:
        return self.stages[-1]

    @property
    def seed(self) -> int:
        return self.final.running.seed

    @property
    def overdispersed(self) -> bool:
        return self.final.best.has("overdispersion")

    @property
    def causes(self) -> list[Cause]:
        """Those that the final models answer: their own, and any that cut the table short."""
        earlier = {cause.remedy: cause for stage in self.stages[:-1] for cause in stage.causes}
        cuts = [earlier[remedy] for remedy in self.final.best.remedies if remedy.cuts_table]
        return [*cuts, *self.final.causes]

    def weight_of(self, cause: Cause) -> float:
        """Of the final models that have its remedy."""
        return self.final.weight(lambda design: cause.remedy in design.remedies)

    @property
    def young_alike(self) -> float:
        """The weight of the models in which the young are recovered as adults are."""
        return self.final.weight(lambda design: design.recovery_by_age == ALIKE)

    @property
    def set_aside(self) -> dict[str, str]:
        """Why each model that was tried is not in the average."""
        reasons = {}
        for stage in self.stages:
            for name, error in stage.failures.items():
                reasons[name] = f"it could not be fitted: {error}"
            if stage is self.final:
                continue
            if stage.best.has("overdispersion") != self.overdispersed:
                reason = "it does not allow for the extra scatter"
            elif stage.causes[-1].remedy.check == "emigration":
                reason = "it includes the later returns, which fall away"
            else:
                reason = "it includes counts that seem to be wrong"
            reasons |= dict.fromkeys(stage.designs, reason)
        if self.if_emigration:
            reason = "it serves only to show what a rival explanation would give"
            reasons |= dict.fromkeys(self.if_emigration.designs, reason)
        return reasons

    @property
    def before_scatter(self) -> Stage:
        """The last stage in which animals were taken to be independent."""
        return [stage for stage in self.stages if not stage.best.has("overdispersion")][-1]


def run_protocol(study: Study, running: Running) -> Record:
    designs = first_designs(study)
    stages = _search(designs, running)
    if stages[-1].scatter.p < LEVEL:
        # Scatter makes every pattern look stronger than it is, so the search begins again.
        wrong = [own for own in stages[-1].best.remedies if own.check in ("excess", "outlier")]
        stages += _search([design.mended(*wrong, _SCATTER) for design in designs], running)
    return Record(study, stages, _if_emigration(stages[-1]))


def _search(designs: list[Design], running: Running) -> list[Stage]:
    stage = Stage(running)
    stage.add(designs)
    for _ in range(_MOST_ROUNDS):
        tried = [cause.remedy for cause in stage.causes]
        causes = next_causes(stage.check, stage.best, stage.grid, tried)
        remedies = [cause.remedy for cause in causes]
        is_swamped = (
            stage.check.likely_causes == ["overdispersion"] and stage.scatter.estimate > _SWAMPING
        )
        if not causes or is_swamped:
            break
        if not remedies[0].cuts_table:
            stage.note(causes)
            stage.add(design.mended(*remedies) for design in stage.leaders())
        elif sum(remedy.cuts_table for remedy in designs[0].remedies) < _MOST_CUTS:
            # Part of a table cannot be compared with the whole.
            stage.note(causes)
            return [stage, *_search([design.mended(*remedies) for design in designs], running)]
        else:
            break
    return [stage]


def _if_emigration(stage: Stage) -> Stage | None:
    """New tags caught too seldom, and old ones that leave steadily, can give the same table."""
    mixing = [cause for cause in stage.causes if cause.finding.check == "nonmixing"]
    rivals = [own for cause in mixing for own in cause.rivals if own.check == "emigration"]
    if not rivals or not stage.best.has("nonmixing"):
        return None
    others = tuple(remedy for remedy in stage.best.remedies if remedy.check != "nonmixing")
    rival = Stage(stage.running)
    try:
        rival.add([replace(stage.best, remedies=others).mended(chop_for(rivals[0], stage.grid))])
    except ModelError:  # too little of the table is left
        return None
    return rival
