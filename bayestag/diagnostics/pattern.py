"""One way in which an assumption can fail, as a change to a model's equations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayestag.common.arrays import Array, Floats, Library, Mask
from bayestag.common.phrases import counted, expectation
from bayestag.models.cell_equation import RETURNED, STAYING, Disturbance
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.roles import Role

# With fewer returns, or a wider sd on the log scale, a ratio would mislead.
FEWEST_FOR_RATIO = 5
WIDEST_FOR_SIZE = 0.5


@dataclass(frozen=True, kw_only=True)
class Pattern:
    """A violation of size ε: ``targets`` times exp(ε weight), or else mortality plus ε weight."""

    check: str
    where: str
    factor: str  # what ``where`` is a level of
    targets: Sequence[str] | None = None
    weight: Floats | Mask  # over (cohort, year)
    subject: str  # the words before the effect
    returns: str = ""  # the words that follow "3 returns", if there are targets
    remedy: str
    remedy_for_gain: str | None = None
    only_loss: bool = False
    is_of_live: bool = False  # it shows in the live captures

    @property
    def on_mortality(self) -> bool:
        return self.targets is None

    def disturbance(self, model: ResolvedModel, xp: Library, size: Array) -> Disturbance:
        change = size * self.weight.astype(float)
        natural = model.named(Role.NATURAL_MORTALITY)

        def disturb(name: str, value: Array) -> Array:
            if self.targets is not None:
                return value * xp.exp(change) if name in self.targets else value
            if natural:
                return value + change if name == natural[0] else value
            return value * xp.exp(-change * model.grid.length) if name == STAYING else value

        return disturb

    def remedy_for(self, size: float) -> str:
        return self.remedy_for_gain if size > 0 and self.remedy_for_gain else self.remedy

    def interval(self, size: float, error: float) -> Floats:
        """The estimate and its 95% interval, as a ratio or a change in a rate."""
        values = size + 1.96 * error * np.array([0, -1, 1])
        return values if self.on_mortality else np.exp(values)

    def effect(self, size: float, error: float, observed: float, expected: float) -> str:
        """The size in words or, if the returns hardly measure it, their number."""
        measured = error < WIDEST_FOR_SIZE
        if self.on_mortality:
            if not measured:
                return f"{self.subject} an amount that these returns cannot measure"
            words = "{:+.2f} a year ({:+.2f} to {:+.2f})"
        elif not measured or min(observed, expected) < FEWEST_FOR_RATIO:
            return against(observed, self.returns, expected)
        elif size > 0:
            words = "{:.2f} times the rate ({:.2f} to {:.2f})"
        else:
            words = "{:.2f} of the rate ({:.2f} to {:.2f})"
        return f"{self.subject} {words.format(*self.interval(size, error))}"


def against(observed: float, whose: str, expected: float) -> str:
    return f"{counted(observed, 'return')} {whose}, against {expectation(expected)} expected"


def rates_of_capture(model: ResolvedModel) -> Sequence[str]:
    """Where a family names no rate of capture, the chance of a return itself serves."""
    return model.capture or [RETURNED]
