"""Overdispersed returns, from fish that are followed without the package's equations."""

from dataclasses import replace

import numpy as np

import bayestag as bt

TRUTH = {"F": 0.4, "M": 0.9, "reporting": 0.5}
NOISES = ("lognormal F", "schools of 4")
SD_OF_LOG_F = 0.6


def noisy_table(rng, noise, cohorts=8, released=3000):
    """Each cohort meets a rate of fishing of its own in each year, or its fish share fates.

    Without either kind of noise, the table is multinomial.
    """
    school = 4 if noise == "schools of 4" else 1
    sd = SD_OF_LOG_F if noise == "lognormal F" else 0
    plan = bt.TagData.plan(released, (1, cohorts))
    counts = np.zeros_like(plan.counts)
    for cohort in range(cohorts):
        at_large = released // school
        for year in range(cohort, cohorts):
            F = TRUTH["F"] * rng.lognormal(-(sd**2) / 2, sd)
            deaths = rng.binomial(at_large, -np.expm1(-F - TRUTH["M"]))
            returned = rng.binomial(deaths, TRUTH["reporting"] * F / (F + TRUTH["M"]))
            counts[cohort, year], at_large = school * returned, at_large - deaths
    return replace(plan, counts=counts)
