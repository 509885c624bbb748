"""Posteriors of movement and of live captures, against JAGS programs that share no code with ours.

Run it as ``python -m benchmarks.states_in_jags``. It needs R with rjags. The tests hold its output.
"""

import arviz as az
import numpy as np

import bayestag as bt
from benchmarks.running import print_table
from benchmarks.speed import rivals
from benchmarks.speed.cases import Case
from benchmarks.speed.monte_carlo import largest_gap
from benchmarks.speed.posterior import draws_of
from tests.support.state_cases import flat_priors_alive, flat_priors_moving, two_colonies


def moving() -> Case:
    model = flat_priors_moving()
    table = model.data
    rows = [
        [*table.counts[c][table.observed[c]], table.never_seen[c]]
        for c in range(len(table.released))
    ]
    data = {
        "A": 3,
        "J": len(table.years),
        "C": len(rows),
        "ones": [1, 1, 1],
        "origin": [table.areas.index(area) + 1 for area in table.release_area],
        "cells": [len(row) - 1 for row in rows],
        "y": np.array([np.pad(row, (0, len(rows[0]) - len(row))) for row in rows]),
        "released": table.released,
    }
    parameters = {"F": "F", "M": "M", "moves": "movement"}
    return Case("moving", "Movement", model, parameters, data, {"M": 0.2}, "", 20_000)


def alive() -> Case:
    histories = two_colonies()
    seen = np.full((len(histories), len(histories["ch"][0]) // 2 + 1), 4)
    for row, history in enumerate(histories["ch"]):
        for place, mark in enumerate(history):
            if mark != "0":
                seen[row, (place + 1) // 2] = "AB1".index(mark) + 1
    data = {
        "H": len(seen),
        "J": seen.shape[1] - 1,
        "y": seen,
        "first": (seen < 4).argmax(axis=1) + 1,
        "n": histories["freq"].to_numpy(),
        "animals": histories["freq"].to_numpy(),
    }
    parameters = {"S": "S", "r": "r", "p": "recapture", "fidelity": "fidelity", "moves": "movement"}
    return Case(
        "alive", "Live captures", flat_priors_alive(), parameters, data, {"r": 0.3}, "", 10_000
    )


def main() -> None:
    rows = []
    for case in (moving(), alive()):
        theirs = rivals.jags(case, seed=1, chains=2, draws=case.jags_draws, cores=1).draws
        ours = draws_of(bt.fit(case.model, seed=1), case.parameters.values())
        figures = [theirs.mean(axis=(0, 1)), theirs.std(axis=(0, 1))]
        ess = az.ess(theirs, chain_axis=0, draw_axis=1).min()
        gap, _ = largest_gap(ours, theirs)
        rows.append(
            [case.title, f"{gap:.1f}", f"{ess:.0f}", *(x.round(4).tolist() for x in figures)]
        )
    print_table(
        ["Model", "Largest gap, in MC errors", "JAGS's least ESS", "Its means", "sds"], rows
    )


if __name__ == "__main__":
    main()
