"""What a case is, and the three with a rival in both JAGS and Stan, each with its data."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import bayestag as bt
from benchmarks.outside import OUTSIDE, SETTING
from tests.support.papers import jiang_model, with_independent_priors

ROOT = Path(__file__).parents[2]


class AbsentTableError(Exception):
    """A case needs a table that is not redistributed."""


@dataclass(frozen=True)
class Case:
    """``name`` is that of its JAGS and Stan files."""

    name: str
    title: str
    model: bt.Model
    parameters: dict[str, str]  # the name in JAGS and Stan, and that in bayestag's posterior
    data: dict[str, Any]
    start: dict[str, Any]  # each program takes the names that it samples
    stan_metric: str  # whichever of Stan's two gives it more ESS per second
    # For each chain: enough for the ESS to be estimated, and for warm-up to count for little.
    jags_draws: int | None = None
    stan_draws: int = 2000
    stan_acceptance: float = 0.8  # adapt_delta, raised where its default leaves divergences


def outside_table(name: str) -> Path:
    path = ROOT / OUTSIDE / name
    if not path.exists():
        raise AbsentTableError(f"its table, {path}, is absent. {SETTING} names the folder.")
    return path


def rappahannock() -> Case:
    table = bt.load_dataset("rappahannock")
    J = len(table.years)
    return Case(
        name="rappahannock",
        title="Rappahannock, Seber by year",
        model=with_independent_priors(bt.Seber(table, S="year", r="year")),
        parameters={"S": "S", "r": "r"},
        data={"J": J, "y": _outcomes(table), "released": table.released},
        start={"S": [0.6] * J, "r": [0.3] * J},
        stan_metric="diag_e",
        jags_draws=10_000,
    )


def stocks() -> Case:
    table = bt.load_dataset("striped_bass_three_stocks").pool("fate")
    additive = bt.Param("group+year", prior=bt.Beta(1, 1), effects=bt.Normal(0, 1))
    return Case(
        name="stocks",
        title="Three stocks, additive",
        model=bt.Seber(table, S=additive, r=additive),
        parameters={"S": "S", "r": "r"},
        data={
            "C": len(table.released),
            "G": len(table.groups),
            "J": len(table.years),
            "group": np.searchsorted(table.groups, table.group) + 1,
            "year": table.release_year - table.years[0] + 1,
            "y": _outcomes(table),
            "released": table.released,
            "zero": [0, 0],
        },
        start={"S_baseline": 0.6, "r_baseline": 0.3, "S_centre": 0.4, "r_centre": -0.8},
        stan_metric="diag_e",
        jags_draws=10_000,
    )


def jiang() -> Case:
    table = bt.read(outside_table("maryland_by_age.csv"))
    reporting = bt.Beta(mean=0.43, sd=0.05)
    A, J = 4, len(table.years)
    by_age = _outcomes(table).reshape(len(table.ages), J - 1, J + 1)
    # Cohorts aged 6 and over share every rate, so pooling them saves JAGS and Stan work.
    y = np.add.reduceat(by_age, np.arange(A))
    adult, late = np.arange(A)[:, None] == A - 1, table.years >= 1999
    vectors = ("F", "F_new", "M", "selectivity")
    return Case(
        name="jiang",
        title="Jiang's Model 1, prior on reporting",
        model=with_independent_priors(jiang_model(table, 1, reporting)),
        parameters={name: f"{name}_free" for name in vectors} | {"reporting": "reporting"},
        data={
            "A": A,
            "J": J,
            "M_class": 1 + 2 * adult + late,
            "y": y,
            "released": y.sum(axis=-1),
            "alpha": reporting.alpha,
            "beta": reporting.beta,
        },
        start={
            "F": [0.25] * (J - 1),
            "F_new": [0.25] * (J - 1),
            "reported": [0.1] * (J - 1),
            "reported_new": [0.1] * (J - 1),
            "M": [0.2] * 4,
            "selectivity": [0.7] * (A - 1),
            "reporting": 0.43,
        },
        stan_metric="dense_e",
        jags_draws=4000,
    )


def _outcomes(table: bt.TagData) -> NDArray[np.int64]:
    return np.c_[table.counts.sum(axis=2), table.never_seen]
