import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import bayestag as bt
from bayestag.cli import main
from bayestag.reporting.protocol import search

TINY = "release_year,released,2001,2002\n2001,400,40,22\n2002,400,,43\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tiny.csv").write_text(TINY)
    return tmp_path


def analyze(line):
    return CliRunner().invoke(main, ["analyze", *line.split()], catch_exceptions=False)


def estimated(line):
    """What is printed, on one line, and the estimates by parameter."""
    result = analyze(f"{line} --csv out.csv --overwrite")
    assert (result.exit_code, result.stderr) == (0, "")
    return " ".join(result.stdout.split()), pd.read_csv("out.csv").set_index("parameter")


def test_non_mixing_is_found_and_allowed_for():
    text, table = estimated("latour_nonmixing --reporting 0.5")
    assert "Found, and allowed for: incomplete mixing" in text
    assert np.isnan(table.loc["F", "mean"].iloc[0]), "all tags were new in the first year"
    # The table was made from these rates, with new tags fished at two thirds of them.
    F = table.loc["F"].iloc[1:]
    assert (F["lower_95"] < [0.21, 0.249, 0.319, 0.261]).all()
    assert (F["upper_95"] > [0.21, 0.249, 0.319, 0.261]).all()
    M = table.loc[["M"]]
    assert (abs(M["mean"] - 0.149) < M["sd"]).all()
    assert "{mean:.3f} ({lower_95:.3f} to {upper_95:.3f})".format_map(F.iloc[-1]) in text


def test_live_releases_are_corrected_only_with_the_rates_for_it():
    plan = bt.TagData.plan(20_000, (2001, 2004), fates=True)
    truth = {"F": 0.2, "F_live": 0.3, "M": 0.15, "reporting": 0.5, "release_survival": 0.9}
    bt.simulate(bt.InstantaneousRates(plan, **truth), seed=1).write("fates.csv")
    for options in ("", "--reporting 0.5"):
        text, table = estimated(f"fates.csv {options}")
        assert "S" not in table.index
        assert table.loc["S_tag", "mean"].mean() == pytest.approx(np.exp(-0.65), abs=0.03)
        assert text.count("biased low") == 1
        assert "--release-survival" in text
    assert table.loc["F", "mean"].mean() == pytest.approx(0.2, abs=0.02)
    text, table = estimated("fates.csv --reporting 0.5 --release-survival 0.9,0.02")
    assert table.loc["S", "mean"].mean() == pytest.approx(np.exp(-0.38), abs=0.03)
    assert "biased low" not in text


def test_extra_scatter_widens_the_intervals():
    plan = bt.TagData.plan(5000, (2001, 2001), 2010)
    data = bt.simulate(bt.Seber(plan, S=0.75, r=0.4, overdispersed=bt.Uniform(199, 201)), seed=1)
    data.write("noisy.csv")
    text, table = estimated("noisy.csv")
    assert "fitted again with overdispersion" in text
    assert table.loc["S", "sd"] > 2 * bt.mle(bt.Seber(data, S="1", r="1")).standard_errors["S"]


def test_the_command_is_the_function():
    flags = "--reporting 0.5,0.05 --periods 2002 --phi 0.9 --shedding 0.05,0.01 --season 0.7,0.3"
    text, table = estimated(f"tiny.csv {flags}")
    known = {"reporting": bt.Beta(mean=0.5, sd=0.05), "shedding": bt.Gamma(mean=0.05, sd=0.01)}
    known |= {"periods": 2002, "phi": 0.9, "season": (0.7, 0.3)}
    analysis = bt.analyze(bt.read("tiny.csv"), seed=1, **known)
    np.testing.assert_allclose(table["mean"], analysis.estimates["mean"])
    assert all(sentence in text for sentence in [*analysis.findings, *analysis.cautions])


def test_a_tiny_table_with_a_report_and_a_seed(folder):
    first, table = estimated("tiny.csv --seed 3 --out tiny.html")
    page = (folder / "tiny.html").read_text("utf-8")
    assert f"{table['mean'].iloc[0]:.3f} (" in page
    assert "its name and the seed 3" in page
    assert first.startswith(estimated("tiny.csv --seed 3")[0])
    assert not estimated("tiny.csv --seed 4")[1].equals(table)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.csv", "absent.csv"),
        ("tiny.csv --reporting 43", "--reporting takes a proportion"),
        ("tiny.csv --reporting 0,43", "--reporting takes a proportion"),
        ("tiny.csv --reporting nan", "--reporting takes a proportion"),
        ("tiny.csv --reporting 0.43,0.6", "--reporting: with mean 0.43, sd must be below"),
        ("tiny.csv --reporting 0.4 --release-survival 0.9", "needs a table with a fate column"),
        ("striped_bass_three_stocks --release-survival 0.9", "needs --reporting"),
        ("tiny.csv --reporting 0.4 --full-age 3", "several ages"),
        ("tiny.csv --periods 2002.5", "--periods takes the first year"),
        ("tiny.csv --periods 1990", "--periods takes the first year of each later period, from"),
        ("tiny.csv --phi 90", "--phi takes a proportion"),
        ("tiny.csv --shedding 0.1", "--shedding needs --reporting,"),
        ("tiny.csv --reporting 0.4 --shedding -1", "--shedding takes a yearly rate"),
        ("tiny.csv --reporting 0.4 --season 0.5,0.6", "sum to 1"),
        ("tiny.csv --reporting 0.4 --season spring", "--season takes a fraction"),
        ("tiny.csv --out old.html", "old.html exists. Give --overwrite"),
        ("tiny.csv --csv one.csv", "one.csv exists. Give --overwrite"),
        ("tiny.csv --csv tiny.csv --overwrite", "is the table being analysed"),
        ("tiny.csv --out nowhere/a.html", "There is no folder"),
        ("tiny.csv --out a.pdf", "End its name in .html"),
        ("one.csv", "one recovery year"),
    ],
)
def test_bad_input_gets_one_line_before_any_fitting(folder, monkeypatch, line, message):
    monkeypatch.setattr(search, "fit_all", lambda *_, **__: pytest.fail("It began to fit."))
    (folder / "old.html").write_text("old")
    (folder / "one.csv").write_text("release_year,released,2001\n2001,400,40\n")
    result = analyze(line)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert message in result.stderr


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from bayestag.cli import main\n"
        "main(['analyze', '--help'], standalone_mode=False)\n"
        "assert not {'pymc', 'matplotlib', 'pandas'} & set(sys.modules)"
    )
    shown = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True).stdout
    assert b"--release-survival MEAN[,SD]" in shown
