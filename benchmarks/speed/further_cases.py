"""Random effects, fleets, areas and live captures, each with what its Stan program needs.

The priors are written out, so that a change of defaults cannot part a model from its rival.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert

import bayestag as bt
from benchmarks.speed.cases import Case, outside_table

_FISHING = bt.LogNormal(median=0.15, sigma=2)
_NATURAL = bt.HalfNormal(2)
_FLAT = bt.Beta(1, 1)


def random_years() -> Case:
    table, reporting = bt.load_dataset("rappahannock"), bt.Beta(mean=0.43, sd=0.05)
    model = bt.InstantaneousRates(
        table, F=_random_by_year(_FISHING), M=_random_by_year(_NATURAL), reporting=reporting
    )
    returns, J = table.counts.sum(axis=2), len(table.years)
    names = ("F", "M", "reporting", "F_baseline", "M_baseline", "F_year_sd", "M_year_sd")
    return Case(
        name="random_years",
        title="Rappahannock, random years in F and M",
        model=model,
        parameters={name: name for name in names},
        data={
            "J": J,
            "basis": helmert(J).T,
            "returned": returns.sum(axis=0),
            "outlived": _outlived(returns, since=np.arange(J)),
            "never_seen": table.never_seen,
            "alpha": reporting.alpha,
            "beta": reporting.beta,
        },
        start={
            "log_reported": -2.2,
            "M_baseline": 0.2,
            "reporting": 0.43,
            "F_year_sd": 0.3,
            "M_year_sd": 0.3,
        },
        stan_metric="diag_e",
        stan_acceptance=0.95,
    )


def yellowfin() -> Case:
    table, known_reporting = bt.read(outside_table("yellowfin_by_fleet_and_quarter.csv")), 0.3
    model = bt.InstantaneousRates(
        table,
        F=bt.Param("fleet + quarter", prior=_FISHING, effects=bt.Normal(0, 1)),
        F_new=bt.Param("fleet", prior=_FISHING),
        M=_NATURAL,
        reporting={"other": known_reporting, "others": bt.Beta(6, 4)},
    )
    C, J, K = table.counts.shape
    release = table.observed[..., 0].argmax(axis=1)
    is_new = np.arange(J) == release[:, None]
    later = np.where(is_new[..., None], 0, table.counts)
    in_quarter = table.steps[:, None] == np.arange(1, 5)
    return Case(
        name="yellowfin",
        title="Yellowfin, by fleet and quarter",
        model=model,
        parameters={"F": "F", "F_new": "F_new", "M": "M", "reporting": "reporting_free"},
        data={
            "K": K,
            "J": J,
            "C": C,
            "quarter": table.steps,
            "release": release + 1,
            "basis": helmert(4).T,
            "new_by_fleet": table.counts[is_new].sum(axis=0),
            "later_by_fleet": later.sum(axis=(0, 1)),
            "later_by_quarter": later.sum(axis=(0, 2)) @ in_quarter,
            "outlived": _outlived(later.sum(axis=2), since=release + 1) @ in_quarter,
            "never_seen": table.never_seen,
            "known_reporting": known_reporting,
        },
        start={
            "log_reported": [-3.0] * K,
            "log_reported_new": [-2.0] * K,
            "M": 0.8,
            "reporting": [0.6] * (K - 1),
        },
        stan_metric="dense_e",
        stan_acceptance=0.95,
    )


def sablefish() -> Case:
    table = bt.read(outside_table("sablefish_by_area.csv"), blanks="missing")
    known = {"reporting": 0.3, "phi": 0.9, "shedding": 0.02}
    model = bt.InstantaneousRates(
        table,
        F=bt.Param("area + year", prior=_FISHING, effects=bt.Normal(0, 1)),
        M=_NATURAL,
        movement=bt.Param("origin:destination", prior=_FLAT),
        **known,
    )
    C, J, A = table.counts.shape
    cohorts = [np.flatnonzero(table.observed[:, j, 0]) for j in range(J)]
    # Stan flattens a matrix column by column.
    by_year = [table.counts[cohorts[j], j].ravel(order="F") for j in range(J)]
    places = [np.flatnonzero(counts) for counts in by_year]
    move = np.ones((A, A), dtype=int)
    move[~np.eye(A, dtype=bool)] = 2 + np.arange(A * (A - 1))
    return Case(
        name="sablefish",
        title="Sablefish, by area with movement",
        model=model,
        parameters={name: name for name in ("F", "M", "movement")},
        data={
            "A": A,
            "J": J,
            "C": C,
            "N": np.count_nonzero(table.counts),
            "basis": helmert(A).T,
            "move": move,
            "release_area": np.searchsorted(table.areas, table.release_area) + 1,
            "first": [own[0] + 1 for own in cohorts],
            "last": [own[-1] + 1 for own in cohorts],
            "cells": [len(own) for own in places],
            "place": np.concatenate(places) + 1,
            "count": np.concatenate([counts[counts > 0] for counts in by_year]),
            "returned": table.counts.sum(axis=0).T,
            "never_seen": table.never_seen,
            **known,
        },
        start={"log_F_year": [-3.0] * J, "M": 0.1, "log_odds": [-2.5] * (A * (A - 1))},
        stan_metric="dense_e",
        stan_draws=1000,
    )


def storks() -> Case:
    table = bt.read(outside_table("stork_live_dead.inp"))
    J = len(table.years)
    model = bt.Seber(
        table,
        S=_random_by_year(_FLAT),
        r=bt.Param("1", prior=_FLAT, fixed={J: 0}),
        recapture=_random_by_year(_FLAT),
        fidelity=_FLAT,
    )
    # First and later releases share every rate, so pooling them saves Stan work.
    released_in = table.years[:, None] == table.release_year
    dead, alive = (released_in @ table.counts[..., kind] for kind in range(2))
    release, death = np.nonzero(np.triu(dead, 1))
    years = np.arange(J)
    names = ("S", "recapture", "fidelity", "S_baseline", "recapture_baseline")
    names += ("S_year_sd", "recapture_year_sd")
    return Case(
        name="storks",
        title="Storks, alive and dead, random years",
        model=model,
        parameters={name: name for name in names} | {"r": "r_free"},
        data={
            "J": J,
            "N": len(release),
            "S_basis": helmert(J).T,
            "recapture_basis": helmert(J - 1).T,
            "survived": _outlived(dead + alive, since=years)[:-1],
            "dead": dead.sum(axis=0)[:-1],
            "caught": alive.sum(axis=0)[1:],
            "missed": _outlived(alive, since=years + 1)[1:],
            "never_seen": (released_in @ table.never_seen)[:-1],
            "release": release + 1,
            "death": death + 1,
            "count": dead[release, death],
        },
        start={
            "S_baseline": 0.7,
            "recapture_baseline": 0.5,
            "r": 0.1,
            "fidelity": 0.8,
            "S_year_sd": 0.3,
            "recapture_year_sd": 0.3,
        },
        stan_metric="diag_e",
    )


def _random_by_year(baseline: bt.Beta | bt.HalfNormal | bt.LogNormal) -> bt.Param:
    return bt.Param("(1|year)", prior=baseline, effects=bt.HalfNormal(1))


def _outlived(returns: NDArray[np.int64], since: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each step, the returns in later steps, counting each cohort from its step ``since``."""
    later = returns.sum(axis=1, keepdims=True) - returns.cumsum(axis=1)
    return later.sum(axis=0, where=np.arange(returns.shape[1]) >= since[:, None])
