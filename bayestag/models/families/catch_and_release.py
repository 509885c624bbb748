"""Survival of fish when tags are also cut from those let go: Smith et al. (2000), Table 1."""

from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

from bayestag.common.arrays import Array, Library
from bayestag.models.cell_equation import Derived, Yearly
from bayestag.models.families.survival import annual_survival, of_survival, tag_stays_on
from bayestag.models.model import Model
from bayestag.models.reported_rates import HARVESTED, KILLED, SURVIVING
from bayestag.parameters.deviations import LEARNT, Deviations
from bayestag.parameters.given import Spec
from bayestag.parameters.grid import Grid
from bayestag.parameters.parameter import FLAT, Declared
from bayestag.parameters.priors import Beta
from bayestag.parameters.roles import Role

_RARE = Beta(0.5, 4)


def tag_to_fish_survival(f_kill: Array, f_live: Array, reporting: Array, theta: Array) -> Array:
    """The tag's survival as a share of the fish's: every catch ends a tag, but not every fish."""
    return (reporting - f_live - f_kill) / (reporting - (1 - theta) * f_live - f_kill)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CatchAndRelease(Model):
    """Survival with live releases, for a table by fate. It also takes the options of `Model`.

    Parameters
    ----------
    S : default "year"
        Annual survival of the fish. Default prior Beta(1, 1), for its common level.
    f_kill, f_live : default "year"
        The chances that a tag at large is returned from a fish harvested, or released alive.
        Default prior Beta(0.5, 4), for each common level. Their sum is held below ``reporting``.
    reporting
        The chance that a tag caught is reported. No default.
    release_survival
        The chance that a fish survives being caught and released. No default.
    shedding : optional
        The rate of chronic tag loss. Default prior LogNormal(median=0.05, sigma=1).
    """

    S: Spec = "year"
    f_kill: Spec = "year"
    f_live: Spec = "year"
    reporting: Spec | None = None
    release_survival: Spec | None = None
    shedding: Spec | None = None

    by_fate = True

    def declare(self) -> list[Declared]:
        shedding = self._declare_shedding(self.shedding)
        survival = Deviations(rivals=("reporting", "release_survival"), learnt=LEARNT)
        survival = of_survival(survival, shedding)
        recovery = Deviations("log", rivals=("S", "phi"))
        return [
            Declared("S", self.S, FLAT, deviations=survival, role=Role.SURVIVAL),
            Declared("f_kill", self.f_kill, _RARE, deviations=recovery, role=Role.HARVEST_RECOVERY),
            Declared("f_live", self.f_live, _RARE, deviations=recovery, role=Role.LIVE_RECOVERY),
            self._from_outside("reporting", self.reporting, role=Role.REPORTING),
            self._from_outside(
                "release_survival", self.release_survival, role=Role.RELEASE_SURVIVAL
            ),
            *shedding,
        ]

    def rates(self, p: SimpleNamespace, grid: Grid, xp: Library) -> tuple[Array, list[Array]]:
        if grid.fleets:
            caught = grid.over_fleets((p.f_kill + p.f_live) / p.reporting)
            let_live = grid.over_fleets(p.release_survival * p.f_live / p.reporting)
            share = (1 - caught) / (1 - caught + let_live)
        else:
            share = tag_to_fish_survival(p.f_kill, p.f_live, p.reporting, p.release_survival)
        # f includes the reporting rate, which is 1 for reward tags.
        g = [xp.where(grid.reward, f / p.reporting, f) for f in (p.f_kill, p.f_live)]
        return p.S**grid.length * share * tag_stays_on(p, grid, xp), g

    def positive(self, p: SimpleNamespace) -> list[Derived]:
        return [Derived(p.reporting - p.f_kill - p.f_live, ["reporting", "f_kill", "f_live"])]

    def derived(self, p: SimpleNamespace, grid: Grid, xp: Library) -> dict[str, Derived]:
        derived = annual_survival(p, grid)
        harvested, surviving = p.f_kill / p.reporting, p.S**grid.length
        killed = harvested + (1 - p.release_survival) * p.f_live / p.reporting
        of_harvest = ["f_kill", "reporting"]
        if grid.fleets:
            inputs = of_harvest if grid.calendar.is_annual else [*of_harvest, "S"]
            yearly = Yearly(harvested, surviving)
            derived["u_fleet"] = Derived(
                harvested, inputs, by_fleet=True, yearly=yearly, untagged=True
            )
        of_step = partial(Derived, untagged=True, reported=False)
        return derived | {
            HARVESTED: of_step(harvested, of_harvest, by_fleet=True),
            KILLED: of_step(killed, [*of_harvest, "f_live", "release_survival"], by_fleet=True),
            SURVIVING: of_step(surviving, ["S"], by_period=True),
        }

    def _bounds(self, p: SimpleNamespace, grid: Grid) -> list[Derived]:
        if not grid.fleets:
            return self._positive(p)
        caught = grid.over_fleets((p.f_kill + p.f_live) / p.reporting)
        return [Derived(1 - caught, ["reporting", "f_kill", "f_live"])]
