"""Survival and recovery rates: Model 1 of Brownie et al. (1985)."""

from dataclasses import dataclass
from types import SimpleNamespace

from bayestag.common.arrays import Array, Library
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
        The chance that a tag at large is returned in a recovery period.
        Default prior Beta(0.5, 2), for its common level.
    """

    S: Spec = "year"
    f: Spec = "year"

    def declare(self) -> list[Declared]:
        recovery = Deviations("log", rivals=("S", "phi"))
        return [
            Declared("S", self.S, FLAT, role=Role.SURVIVAL),
            Declared("f", self.f, Beta(0.5, 2), deviations=recovery, role=Role.RECOVERY),
        ]

    def rates(self, p: SimpleNamespace, grid: Grid, xp: Library) -> tuple[Array, list[Array]]:
        return p.S**grid.length, [p.f]
