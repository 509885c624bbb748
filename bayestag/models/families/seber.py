"""Survival and the chance that a death is reported: Seber's (1970) form of Model 1."""

from dataclasses import dataclass
from types import SimpleNamespace

from bayestag.common.arrays import Array, Library
from bayestag.models.cell_equation import Derived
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
        The chance that the tag of a dead animal is returned.
        Default prior Beta(0.5, 1), for its common level.
    """

    S: Spec = "year"
    r: Spec = "year"

    def declare(self) -> list[Declared]:
        survival = Deviations(rivals=("r",))
        recovery = Deviations("log", rivals=("S", "phi"))
        return [
            Declared("S", self.S, FLAT, deviations=survival, role=Role.SURVIVAL),
            Declared("r", self.r, Beta(0.5, 1), deviations=recovery, role=Role.DEATHS_REPORTED),
        ]

    def rates(self, p: SimpleNamespace, grid: Grid, xp: Library) -> tuple[Array, list[Array]]:
        S = p.S**grid.length
        return S, [(1 - S) * p.r]

    def derived(self, p: SimpleNamespace, grid: Grid, xp: Library) -> dict[str, Derived]:
        _, (f,) = self._rates(p, grid, xp)
        return {"f": Derived(f, ["S", "r"], by_period=True, role=Role.RECOVERY)}
