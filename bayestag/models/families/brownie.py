"""Survival and recovery rates: Model 1 of Brownie et al. (1985)."""

from dataclasses import dataclass
from types import SimpleNamespace

from bayestag.common.arrays import Array, Library
from bayestag.models.areas import declare_recapture
from bayestag.models.cell_equation import Derived
from bayestag.models.families.survival import annual_survival, of_survival, tag_stays_on
from bayestag.models.model import Model
from bayestag.parameters.deviations import Deviations
from bayestag.parameters.given import Spec
from bayestag.parameters.grid import Grid
from bayestag.parameters.parameter import FLAT, Declared
from bayestag.parameters.priors import Beta
from bayestag.parameters.roles import Role


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Brownie(Model):
    """Survival and recovery rates. It also takes the options of `Model`.

    Parameters
    ----------
    S : default "year"
        Annual survival. Default prior Beta(1, 1), for its common level.
    f : default "year"
        The chance that a tag at large is returned in a recovery period, by each fleet.
        Default prior Beta(0.5, 2), for its common level.
    shedding : optional
        The rate of chronic tag loss. Default prior LogNormal(median=0.05, sigma=1).
    recapture : optional
        The chance of being caught alive as a step begins. In a table with live captures it is by
        step unless given. Default prior Beta(1, 1), for its common level.
    fidelity : optional
        The chance that a survivor does not leave, for good, the place where it can be caught alive.
    """

    S: Spec = "year"
    f: Spec = "year"
    shedding: Spec | None = None
    recapture: Spec | None = None
    fidelity: Spec | None = None

    def declare(self) -> list[Declared]:
        shedding = self._declare_shedding(self.shedding)
        survival = of_survival(Deviations(), shedding)
        recovery = Deviations("log", rivals=("S", "phi"))
        return [
            Declared("S", self.S, FLAT, deviations=survival, role=Role.SURVIVAL),
            Declared("f", self.f, Beta(0.5, 2), deviations=recovery, role=Role.RECOVERY),
            *shedding,
            *declare_recapture(self.recapture, self.fidelity, self.data),
        ]

    def rates(self, p: SimpleNamespace, grid: Grid, xp: Library) -> tuple[Array, list[Array]]:
        return p.S**grid.length * tag_stays_on(p, grid, xp), [p.f]

    def derived(self, p: SimpleNamespace, grid: Grid, xp: Library) -> dict[str, Derived]:
        return annual_survival(p, grid)
