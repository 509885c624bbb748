"""Fit, check, try the remedy for each cause named, and only then allow for extra scatter."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from bayestag.comparison.accuracy import Accuracy, estimate_loo
from bayestag.comparison.ranking import Comparison, ranked
from bayestag.diagnostics.checking import check
from bayestag.diagnostics.findings import LEVEL, Check, Finding
from bayestag.errors import ModelError
from bayestag.inference.batch import fit_all
from bayestag.inference.optimise import one_thread
from bayestag.inference.result import Fit
from bayestag.reporting.causes import Cause, next_causes
from bayestag.reporting.designs import ALIKE, Design, Remedy, first_designs
from bayestag.reporting.study import Study

_DRAWS = 500  # a chain; the sampler runs for longer by itself where the ESS is low
_MOST_ROUNDS = 4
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
    check: Check = field(init=False)  # of the best model
    _fits: dict[str, Fit] = field(default_factory=dict)
    _scores: dict[str, Accuracy] = field(default_factory=dict)

    @property
    def best(self) -> Design:
        return self.designs[self.comparison.table.index[0]]

    @property
    def scatter(self) -> Finding:
        return next(own for own in self.check._findings if own.check == "overdispersion")

    def weight(self, chosen: Callable[[Design], bool]) -> float:
        names = [name for name, design in self.designs.items() if chosen(design)]
        return float(self.comparison.table["weight"][names].sum())

    def add(self, designs: Iterable[Design]) -> None:
        """Fit these too, rank all, and check the best."""
        leader = self.comparison.best if self._fits else None
        new = {design.name: design for design in designs if design.name not in self.designs}
        for name, fit in self._fitted(new).items():
            self.designs[name], self._fits[name] = new[name], fit
            with one_thread():
                # Exact refits would take minutes; the cautions say where they were called for.
                self._scores[name] = estimate_loo(fit, None, refit=False, progress=False)
        if not self._fits:
            raise next(iter(self.failures.values()))
        self.comparison = ranked(self._fits, self._scores, "pseudo-BMA+")
        if self.comparison.best is not leader:
            self.check = check(self.comparison.best)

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
        alike = [s for s in self.stages if s.best.has("overdispersion") == self.overdispersed]
        cuts = [stage.causes[-1] for stage in alike[:-1]]
        return [*cuts[-1:], *self.final.causes]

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
            if stage.best.has("overdispersion") == self.overdispersed:
                reason = "it includes the later returns, which fall away"
            else:
                reason = "it does not allow for the extra scatter"
            reasons |= dict.fromkeys(stage.designs, reason)
        return reasons

    @property
    def before_scatter(self) -> Stage:
        """The last stage in which animals were taken to be independent."""
        return [stage for stage in self.stages if not stage.best.has("overdispersion")][-1]


def run_protocol(study: Study, running: Running) -> Record:
    designs = first_designs(study)
    stages = _search(designs, running)
    if stages[-1].scatter.p < LEVEL:
        # Scatter makes every check look stronger than it is, so the search begins again.
        stages += _search([design.mended(_SCATTER) for design in designs], running)
    return Record(study, stages)


def _search(designs: list[Design], running: Running) -> list[Stage]:
    stage = Stage(running)
    stage.add(designs)
    for _ in range(_MOST_ROUNDS):
        tried = [cause.remedy for cause in stage.causes]
        grid = stage.comparison.best.model._structure.grid
        causes = next_causes(stage.check, stage.best, grid, tried)
        if not causes:
            break
        stage.causes += causes
        remedies = [cause.remedy for cause in causes]
        if remedies[0].years_kept is not None:
            # A shorter table cannot be compared with the whole one.
            return [stage, *_search([design.mended(*remedies) for design in designs], running)]
        stage.add(design.mended(*remedies) for design in stage.leaders())
    return [stage]
