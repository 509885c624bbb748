"""Small models with fleets, short steps, double tags, covariates of animals and ageing errors."""

import numpy as np
import pandas as pd

import bayestag as bt

FLEETS = ["line", "net"]
F, TOLD = {"line": 0.1, "net": 0.25}, {"line": 0.7, "net": 0.4}
LENGTHS = {"size": [30, 36, 41, 45, 52, 57, 63, 70, 74, 81, 88, 93, 99.5]}
ERRORS = {3: {3: 0.8, 4: 0.2}, 4: {3: 0.1, 4: 0.7, "5+": 0.2}}
GROWTH = bt.Growth(L_inf=110, K=0.2, length="size")
CURVE = {"selectivity": "logistic(length)", "growth": GROWTH}
CATCHES = pd.DataFrame({"line": [110, 95, 104], "net": [240, 260, 245]}, index=[2001, 2002, 2003])


def study(released=500, truth=None, **design):
    plan = bt.TagData.plan(released, (2001, 2003), 2004, **design)
    rates = {"F": F, "reporting": TOLD} if plan.fleets else {"F": 0.3, "reporting": 0.5}
    live = {"F_live": 0.08, "release_survival": 0.9} if plan.fates else {}
    return bt.simulate(
        bt.InstantaneousRates(plan, **{"M": 0.2} | rates | live | (truth or {})), seed=2
    )


def double_tags(n=400, retention=0.95, shedding=0.1, seed=0):
    rng = np.random.default_rng(seed)
    days = rng.exponential(500, n).round()
    tags = (rng.random((2, n)) < retention * np.exp(-shedding * days / 365.25)).sum(axis=0)
    return bt.DoubleTags(days[tags > 0], tags[tags > 0])


def everything_further():
    design = {
        "fleets": FLEETS,
        "step": "quarter",
        "release_steps": [1, 3],
        "fates": True,
        "ages": [3, 4, "5+"],
    }
    return bt.InstantaneousRates(
        study(150, covariates={"reward": ["no", "yes"]}, **design),
        F="fleet + quarter",
        F_new="fleet",
        F_live="1",
        mixing=2,
        full_age=5,
        ageing_error=ERRORS,
        release_survival=0.9,
        reporting=bt.Param("fleet", fixed={"line": 0.7}),
        evidence=[double_tags(), bt.FleetCatches(CATCHES, cv=0.1, age="5+")],
    )


FURTHER_CASES = {
    "fleets": lambda: bt.InstantaneousRates(
        study(fleets=FLEETS), F="fleet + year", reporting={"line": 0.7, "net": bt.Beta(40, 60)}
    ),
    "fleet_catches": lambda: bt.InstantaneousRates(
        study(fleets=FLEETS),
        F="fleet*year",
        evidence=[bt.PlantedTags(100, 70, fleet="line"), bt.FleetCatches(CATCHES, cv=0.1)],
    ),
    "causes_of_death": lambda: bt.Seber(study(fleets=FLEETS), S="1", r="fleet"),
    "fleets_and_fates": lambda: bt.CatchAndRelease(
        study(fleets=FLEETS, fates=True),
        S="1",
        f_kill="fleet",
        f_live="fleet",
        reporting=TOLD,
        release_survival=0.9,
    ),
    "closed_quarter": lambda: bt.InstantaneousRates(
        study(200, {"F": {3: 0, "others": 0.4}}, step="quarter"),
        F=bt.Param("year + quarter", fixed={3: 0}),
        reporting=0.5,
    ),
    "months": lambda: bt.Brownie(
        study(step="month", release_steps=[2, 8]), S="1", f="new", mixing=3
    ),
    "double_tags": lambda: bt.InstantaneousRates(
        study(truth={"retention": 0.95, "shedding": 0.1}), reporting=0.5, evidence=[double_tags()]
    ),
    "lengths": lambda: bt.Seber(
        study(30, covariates=LENGTHS | {"reward": [0, 1]}), S="size", r="size + reward"
    ),
    "growth": lambda: bt.InstantaneousRates(
        study(
            80, CURVE | {"selectivity_midpoint": 55, "selectivity_slope": 0.1}, covariates=LENGTHS
        ),
        reporting=0.5,
        **CURVE,
    ),
    "ageing_errors": lambda: bt.InstantaneousRates(
        study(ages=[3, 4, "5+"]), F="1", M="ages(5)", full_age=5, reporting=0.5, ageing_error=ERRORS
    ),
    "everything_further": everything_further,
}
