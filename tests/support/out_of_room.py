"""Runs each writer with no room, in the current folder, and prints what came of it as JSON."""

import gc
import json
import resource
import warnings
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from click.testing import CliRunner

import bayestag as bt
from bayestag.cli import main
from bayestag.formats.spreadsheets import write_table
from bayestag.reporting import command

ROOM = 20  # bytes: enough for a seed, and for no table


@contextmanager
def no_room():
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (ROOM, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def error_of(write, name):
    Path(name).write_text("old")
    try:
        with no_room():
            write(name)
    except OSError as error:
        return str(error)


def from_the_command(name):
    arguments = ["analyze", "latour_perfect", "--csv", name, "--overwrite"]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    if result.exit_code:
        raise OSError(result.stderr)


def with_cache(run):
    with warnings.catch_warnings(record=True, action="always") as caught, no_room():
        kept = run()
    return [kept, [str(own.message) for own in caught if "cache" in str(own.message)]]


def run_all():
    data = bt.TagData.from_matrix([1048, 580], [[48, 27, 15], [50, 24]], first_year=2001)
    model = bt.Brownie(data, S="1", f="1")
    fit = bt.fit(model, seed=1)
    analysis = bt.analyze(data, seed=1)
    command.analyze = lambda *_, **__: analysis
    writers = {
        "fit.nc": fit.save,
        "report.html": partial(bt.report, fit, overwrite=True),
        "estimates.csv": from_the_command,
        "summary.xlsx": partial(write_table, fit.summary(), overwrite=True),
    }
    for ending in ("csv", "tsv", "xlsx", "inp"):
        writers[f"table.{ending}"] = partial(data.write, overwrite=True)
    errors = {name: error_of(write, name) for name, write in writers.items()}
    gc.collect()  # what a failed write leaves behind must be safe to free
    fit.save("elsewhere.nc")

    def fits():
        return len(bt.fit_all({"a": model, "b": model}, seed=1, cache="fits"))

    def studies():
        study = bt.simulation_study(model, {"S": 0.6, "f": 0.1}, replicates=2, cache="studies")
        return study.replicates["replicate"].nunique()

    return {"errors": errors, "fits": with_cache(fits), "studies": with_cache(studies)}


if __name__ == "__main__":
    print(json.dumps(run_all()))
