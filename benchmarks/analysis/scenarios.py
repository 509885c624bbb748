"""Ten-year studies of a fished stock, each with one thing that an analysis must cope with."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import bayestag as bt
from benchmarks.coverage.populations import fished, follow

YEARS = np.arange(2001, 2011)
RELEASED = 1000
F, M, REPORTING = 0.25, 0.2, 0.5


@dataclass
class Truth:
    """The rates, as (first year at liberty or later, year), and how the tags were put out."""

    F: NDArray[np.float64] = field(default_factory=lambda: np.full((2, len(YEARS)), F))
    M: NDArray[np.float64] = field(default_factory=lambda: np.full((2, len(YEARS)), M))
    hurt: tuple[int, ...] = ()  # the release years that lose 30%
    schools: tuple[int, ...] = (1,)  # the sizes of schools, whose fish share one fate
    young: bool = False

    def value(self, parameter: str, year: int, age: object) -> float:
        place = 0 if str(age) == "young" else 1, year - YEARS[0]
        rates = {"F": self.F[place], "M": self.M[place]}
        return float((rates | {"S": np.exp(-self.F[place] - self.M[place])})[parameter])

    def table(self, rng: np.random.Generator, reporting: float = REPORTING) -> bt.TagData:
        rates = {
            "F": self.F[None],
            "M": self.M[None],
            "reporting": np.full((1, *self.F.shape), reporting),
        }
        each = RELEASED // sum(self.schools)
        returns = sum(
            size * follow(rng, fished, rates, each)[0, 0, :, :, 0] for size in self.schools
        )
        returns = rng.binomial(returns, np.where(np.isin(YEARS, self.hurt), 0.7, 1)[:, None])
        frame = pd.DataFrame(returns, columns=YEARS).assign(release_year=YEARS, released=RELEASED)
        return bt.TagData.from_frame(frame.assign(age="young") if self.young else frame)


def _yearly(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.tile(values, (2, 1))


def _first_year(first: float, later: float) -> NDArray[np.float64]:
    return np.repeat([[first], [later]], len(YEARS), axis=1)


def _at_random(rng: np.random.Generator, median: float, sd: float) -> NDArray[np.float64]:
    return _yearly(rng.lognormal(np.log(median), sd, len(YEARS)))


@dataclass(frozen=True)
class Scenario:
    """``named`` matches a finding that names the cause. ``{hurt}`` is a cohort that was hurt."""

    truth: Callable[[np.random.Generator], Truth]
    named: str


_CHANGED = r"^({}).* (rose over|fell over|differed between) "
_NOTED = r"^(Found|Suspected)[^.]*"

SCENARIOS = {
    # Here any such finding is a false alarm.
    "constant": Scenario(lambda rng: Truth(), "^Found|" + _CHANGED.format("")),
    "F varies": Scenario(
        lambda rng: Truth(F=_at_random(rng, F, 0.3)), _CHANGED.format("Survival|Fishing")
    ),
    # With this sd, that of logit S is 0.3.
    "M varies": Scenario(
        lambda rng: Truth(M=_at_random(rng, M, 0.5)), _CHANGED.format("Survival|Natural")
    ),
    "M steps": Scenario(
        lambda rng: Truth(M=_yearly(np.where(YEARS < 2006, 0.15, 0.4))),
        _CHANGED.format("Survival|Natural"),
    ),
    "two cohorts lose 30%": Scenario(
        lambda rng: Truth(hurt=tuple(rng.choice(YEARS, 2, replace=False))),
        _NOTED + "tag loss in cohort ({hurt})",
    ),
    "not mixed": Scenario(
        lambda rng: Truth(F=_first_year(F * 2 / 3, F)), _NOTED + "incomplete mixing"
    ),
    # c-hat is the sum of the squared sizes over the sum of the sizes: 3.
    "overdispersed": Scenario(lambda rng: Truth(schools=(1, 2, 3, 4)), _NOTED + "extra scatter"),
    # With a reporting rate, the young are assumed to have the adults' F; without one, their share
    # of deaths reported. Each of these two meets one assumption and breaks the other.
    "only young, with a higher M": Scenario(
        lambda rng: Truth(M=_first_year(0.7, M), young=True), "^Only young.* cannot test that"
    ),
    "only young, with F and M doubled": Scenario(
        lambda rng: Truth(F=_first_year(2 * F, F), M=_first_year(2 * M, M), young=True),
        "^Only young.* cannot test that",
    ),
}
