"""Small models with plausible counts, which between them use every family and every option."""

from dataclasses import replace

import numpy as np
import pandas as pd

import bayestag as bt
from tests.support.animals import Fishery, follow_cohort
from tests.support.further_cases import FURTHER_CASES
from tests.support.state_cases import STATE_CASES

EFFORT = pd.DataFrame({"year": range(2001, 2006), "effort": [900, 1200, 800, 1500, 1100]})
GROUPS = ["north", "south"]
AGES = [3, 4, "5+"]
LAMBDA = bt.Beta(mean=0.45, sd=0.05)


def table(released=600, last_release=2004, *, reporting=0.45, seed=0, **design):
    """Releases from 2001, and returns to 2005 at F = 0.25 and M = 0.2, with an effort covariate."""
    plan = bt.TagData.plan(released, (2001, last_release), 2005, **design)
    live = 0.12 if plan.fates else 0.0
    fishery = Fishery(0.25, 0.2, reporting, live, reporting, release_survival=0.9)
    rng, counts = np.random.default_rng(seed), np.zeros_like(plan.counts)
    for row, first in enumerate(plan.release_year - 2001):
        returns = follow_cohort(rng, plan.released[row], 5 - first, lambda _: fishery)
        counts[row, first:] = returns[:, : counts.shape[2]]
    return replace(plan, counts=counts).with_covariates(EFFORT)


def without_cell(data, row, year):
    observed = data.observed.copy()
    observed[row, year - data.years[0]] = False
    return replace(data, observed=observed, counts=data.counts * observed)


def rewards(**design):
    return bt.RewardTags(table(120, reporting=1, seed=1, **design))


def rates(data=None, **arguments):
    return bt.InstantaneousRates(data or table(), **{"reporting": 0.45} | arguments)


def catch_and_release(data=None, **arguments):
    fixed = {"reporting": 0.45, "release_survival": 0.9}
    return bt.CatchAndRelease(data or table(fates=True), **fixed | arguments)


def everything():
    design = {"groups": GROUPS, "ages": AGES, "fates": True}
    return bt.InstantaneousRates(
        without_cell(table(**design), 1, 2003).chop(4),
        F="group + rw(year)",
        F_new="offset(log(effort))",
        F_live="group",
        M="ages(5) + periods(2003)",
        selectivity="age",
        full_age=5,
        season=[0.5, 0.0, 0.3, 0.2],
        shedding=bt.Gamma(mean=0.03, sd=0.01),
        reporting_live=LAMBDA,
        intervals={2002: 1.5},
        overdispersed=True,
        evidence=[
            rewards(**design),
            bt.PlantedTags(planted=80, reported=35),
            bt.ReleaseTrial(held=100, survived=91),
            bt.TaggingTrial(held=60, survived=58),
        ],
    )


CASES = {
    # Families
    "brownie": lambda: bt.Brownie(table()),
    "seber": lambda: bt.Seber(table()),
    "rates": rates,
    "catch_and_release": catch_and_release,
    # Priors and mappings
    "priors_of_each_kind": lambda: rates(
        F=bt.Param("year", prior=bt.Gamma(2, 8)),
        F_new=bt.LogNormal(median=0.3, sigma=0.5),
        M=bt.Uniform(0.05, 0.6),
        shedding=bt.HalfNormal(0.05),
        reporting=LAMBDA,
        phi=bt.Uniform(0.8, 1),
    ),
    "mappings": lambda: rates(
        F={2001: 0.25, 2003: bt.Gamma(5, 20), "others": bt.LogNormal(median=0.25, sigma=0.7)},
        reporting=[0.4, 0.42, 0.45, 0.47, 0.5],
    ),
    "phi_by_cohort": lambda: rates(F="1", phi={2002: bt.Beta(8, 2), "others": 1}),
    # Formulas
    "groups_crossed": lambda: bt.Seber(table(groups=GROUPS), S="group*periods(2003)", r="group"),
    "groups_additive": lambda: bt.Brownie(table(groups=GROUPS), S="group + year", f="group*time"),
    "covariate": lambda: bt.Seber(
        table(), S=bt.Param("log(effort)", prior=bt.Beta(6, 4), effects=bt.Normal(-0.2, 1)), r="1"
    ),
    "liberty": lambda: bt.Brownie(table(), S="liberty", f="new"),
    "effort": lambda: rates(F="offset(log(effort))"),
    "random_effects": lambda: bt.Seber(table(), S="(1|year)", r="1"),
    "random_walk": lambda: rates(F=bt.Param("rw(year)", effects=bt.Gamma(2, 10))),
    # Ages
    "young_and_adult": lambda: bt.Brownie(table(ages=["young", "adult"]), S="age", f="age*year"),
    "free_selectivity": lambda: rates(table(ages=AGES), M="ages(5)", full_age=5),
    "logistic_selectivity": lambda: rates(table(ages=[2, 4]), selectivity="logistic"),
    "fixed_selectivity": lambda: rates(table(ages=AGES), selectivity={3: 0.8, 4: 0.9, "5+": 1}),
    "separable_M": lambda: rates(
        table(ages=AGES), F="1", M="age + year", reporting={3: 0.4, 4: 0.45, "5+": 0.5}
    ),
    # Instantaneous rates
    "season": lambda: rates(season=0.4),
    "pulse": lambda: rates(season=0),
    "effort_profile": lambda: rates(season=[0.1, 0.6, 0.0, 0.3]),
    "F_new": lambda: rates(F_new="year"),
    "F_live": lambda: rates(table(fates=True), F_live="1", release_survival=bt.Beta(18, 2)),
    "reporting_live": lambda: rates(
        table(fates=True), F_live="year", reporting_live=0.4, release_survival=0.9
    ),
    "shedding": lambda: rates(shedding=0.04),
    # Evidence
    "planted_tags": lambda: rates(reporting=None, evidence=[bt.PlantedTags(100, 44)]),
    "planted_tags_by_year": lambda: rates(
        reporting="periods(2003)",
        evidence=[bt.PlantedTags({2001: 50, 2004: 60}, {2001: 21, 2004: 29})],
    ),
    "reward_tags": lambda: rates(reporting=None, evidence=[rewards()]),
    "release_trial": lambda: catch_and_release(
        S="1",
        f_kill="1",
        f_live="1",
        reporting=None,
        release_survival=None,
        evidence=[bt.ReleaseTrial(100, 91), rewards(fates=True)],
    ),
    "tagging_trial": lambda: bt.Seber(table(), r="1", evidence=[bt.TaggingTrial(60, 57)]),
    # Options of every family
    "overdispersed": lambda: bt.Seber(table(), S="1", r="1", overdispersed=True),
    "negative_binomial": lambda: rates(table().chop(3), overdispersed="negative_binomial"),
    "quadratic_variance": lambda: bt.Brownie(table(), S="1", overdispersed={"linear": 0}),
    "additive_levels": lambda: rates(F="1", M="year", reporting=LAMBDA),
    "additive_effects": lambda: rates(
        table(groups=GROUPS), F="1", M="group + rw(year)", reporting=LAMBDA
    ),
    "chop": lambda: bt.Brownie(table().chop(3), S="1"),
    "missing_cell": lambda: rates(without_cell(table(), 0, 2003)),
    "year_without_releases": lambda: rates(table([600, 0, 600, 600])),
    "unequal_intervals": lambda: bt.Seber(table(), S="1", r="1", intervals=[1, 0.5, 1.5, 1, 1]),
    "fates_pooled": lambda: bt.Brownie(table(fates=True), S="1"),
    "everything": everything,
    **FURTHER_CASES,
    **STATE_CASES,
}
