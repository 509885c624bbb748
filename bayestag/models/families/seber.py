"""Survival and the chance that a death is reported: Seber's (1970) form of Model 1."""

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
class Seber(Model):
    """Survival and reporting of deaths. It also takes the options of `Model`.

    The recovery rate ``f`` = (1 - S) r is derived.

    Parameters
    ----------
    S : default "year"
        Annual survival. Default prior Beta(1, 1), for its common level.
    r : default "year"
        The chance that the tag of a dead animal is returned, by each fleet or cause.
        Default prior Beta(0.5, 1), for its common level.
    shedding : optional
        The rate of chronic tag loss. Default prior LogNormal(median=0.05, sigma=1).
    recapture : optional
        The chance of being caught alive as a step begins. In a table with live captures it is by
        step unless given. Default prior Beta(1, 1), for its common level.
    fidelity : optional
        The chance that a survivor does not leave, for good, the place where it can be caught alive.
    """

    S: Spec = "year"
    r: Spec = "year"
    shedding: Spec | None = None
    recapture: Spec | None = None
    fidelity: Spec | None = None

    def declare(self) -> list[Declared]:
        shedding = self._declare_shedding(self.shedding)
        survival = of_survival(Deviations(rivals=("r",)), shedding)
        recovery = Deviations("log", rivals=("S", "phi"))
        return [
            Declared("S", self.S, FLAT, deviations=survival, role=Role.SURVIVAL),
            Declared("r", self.r, Beta(0.5, 1), deviations=recovery, role=Role.DEATHS_REPORTED),
            *shedding,
            *declare_recapture(self.recapture, self.fidelity, self.data),
        ]

    def rates(self, p: SimpleNamespace, grid: Grid, xp: Library) -> tuple[Array, list[Array]]:
        S = p.S**grid.length
        if not hasattr(p, "shedding"):
            return S, [(1 - S) * p.r]
        T, Z = S * tag_stays_on(p, grid, xp), -xp.log(p.S)
        return T, [(1 - T) * Z / (Z + p.shedding + 1e-100) * p.r]  # death competes with shedding

    def derived(self, p: SimpleNamespace, grid: Grid, xp: Library) -> dict[str, Derived]:
        _, (f,) = self._rates(p, grid, xp)
        recovery = Derived(
            f, ["S", "r", "shedding"], by_period=True, role=Role.RECOVERY, by_fleet=True
        )
        return {"f": recovery, **annual_survival(p, grid)}

    def _bounds(self, p: SimpleNamespace, grid: Grid) -> list[Derived]:
        unreported = [Derived(1 - grid.over_fleets(p.r), ["r"])] if grid.fleets else []
        return [*self._positive(p), *unreported]
