"""The process that startup.py times: what a user's script does, and nothing more."""

import sys

import numpy as np

import bayestag as bt
from benchmarks.speed.posterior import draws_of

if __name__ == "__main__":
    seed, chains, draws, cores = map(int, sys.argv[1:5])
    model = bt.Seber(bt.load_dataset("rappahannock"), S="year", r="year")
    fit = bt.fit(model, seed=seed, chains=chains, draws=draws, cores=cores)
    np.save(sys.argv[5], draws_of(fit, ["S", "r"]))
