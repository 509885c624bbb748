"""The processes that release.py times. Each runs in any version, and prints one mean survival."""

import contextlib
import io
import sys
import tempfile
import warnings

import pandas as pd

import bayestag as bt


def analyze(*arguments: str) -> float:
    """Of adults, if there are ages. The command is the one way that every version has."""
    from bayestag.cli import main

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())):
            main(["analyze", *arguments, "--csv", "estimates.csv"], standalone_mode=False)
        table = pd.read_csv("estimates.csv").query("parameter == 'S'")
    if "age" in table:
        table = table[table["age"] != "young"]
    return table["mean"].mean()


def grid() -> float:
    from tests.support.papers import smith_grid

    fits = bt.fit_all(smith_grid(), seed=1, progress=False)
    return float(bt.average(bt.compare(fits, progress=False), "S").mean())


def first_fit() -> float:
    """Enough draws for an ESS of 1,000."""
    model = bt.Seber(bt.load_dataset("rappahannock"), S="year", r="year")
    table = bt.fit(model, seed=1, chains=2, draws=1400).summary(["S", "r"])
    assert table["ess"].min() >= 1000
    return table.query("parameter == 'S' and year < 1999")["mean"].mean()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    job = {"analyze": analyze, "grid": grid, "first_fit": first_fit}[sys.argv[1]]
    print(job(*sys.argv[2:]))
