"""One simulated study of any regime or design: a model of its table, and the true rates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

import bayestag as bt
from benchmarks.coverage import regimes
from benchmarks.coverage.regimes import REPEATED, Regime
from benchmarks.further_designs import FURTHER, Truth
from benchmarks.state_designs import STATES, moving
from benchmarks.true_values import quantiles_for

DESIGNS = FURTHER | STATES
WITH_AREAS = "10 years, 2 areas of 3,000, F .14 and .43, M .2, steady"
UNCERTAIN = [*regimes.UNCERTAIN, WITH_AREAS]
TITLES = [
    *regimes.REGIMES,
    *DESIGNS,
    *UNCERTAIN,
    *regimes.WITH_SHEDDING,
]  # the order sets the seeds
REGIMES = regimes.REGIMES | regimes.UNCERTAIN | regimes.WITH_SHEDDING
LARGEST_BIAS = 0.12  # of the mean F


def simulated(title: str, seed: int, priors: str = "default") -> tuple[bt.Model, Truth]:
    rng = np.random.default_rng([seed, TITLES.index(title)])
    if title in DESIGNS:
        return DESIGNS[title](rng)
    if title == WITH_AREAS:
        design = moving(2, 0.15, 0.25, 0.2, 10, 3000, "area + year")
        model, truth = design(rng, quantiles_for(seed, 1)[0])
        return model, truth | {"S": lambda row: np.exp(-truth["F"](row) - truth["M"](row))}
    regime = REGIMES[title]
    data, rates = regime.study(rng, seed)
    model = model_for(regime, data, priors, regime.evidence(rng, rates))
    if title in UNCERTAIN:
        at_age = rates["F"] * rates.get("selectivity", 1)
        rates |= {"F_at_age": at_age, "F_total": rates["F"], "S": np.exp(-at_age - rates["M"])}
    axes = {"group": data.groups, "age": data.ages, "year": data.years.tolist()}

    def true_value(row: dict) -> float:
        place = [
            0 if pd.isna(row.get(dim)) else labels.index(row[dim]) for dim, labels in axes.items()
        ]
        return rates[row["parameter"]][tuple(place)]

    return model, dict.fromkeys(rates, true_value)


def model_for(regime: Regime, data: bt.TagData, priors: str, evidence: Sequence = ()) -> bt.Model:
    model = regime.family(data, **regime.arguments, evidence=evidence)
    if priors == "flat reporting":
        return model.replace(reporting=bt.Beta(1, 1))
    if priors == "repeated":
        names = [name for name in REPEATED if name in regime.truth]
        return model.replace(**{k: bt.Param(getattr(model, k), prior=REPEATED[k]) for k in names})
    return model


def ratio_of_means(rows: pd.DataFrame) -> float:
    """Return the mean estimate of fishing mortality over its true mean, or NaN if there is none."""
    fishing = rows[rows["parameter"].isin(["F", "F_total"])]
    return float(fishing["mean"].mean() / fishing["truth"].mean())
