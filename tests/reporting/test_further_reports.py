"""The whole analysis and the report, with fleets, short steps, double tags and covariates."""

import html
import re

import numpy as np
import pytest
from click.testing import CliRunner

import bayestag as bt
from bayestag.cli import main
from tests.support.further_cases import FLEETS, FURTHER_CASES, LENGTHS, TOLD, double_tags, study

pytestmark = pytest.mark.long


def assert_covered(estimates, name, truth, **labels):
    rows = estimates[estimates["parameter"] == name]
    for dim, label in labels.items():
        rows = rows[rows[dim] == label]
    assert len(rows)
    assert (abs(rows["mean"] - truth) < 3 * rows["sd"]).all()


def test_fleets_quarters_and_double_tags():
    truth = {"shedding": 0.1, "retention": 0.95}
    data = study(600, truth, fleets=FLEETS, step="quarter", release_steps=[1, 3])
    analysis = bt.analyze(data, reporting=TOLD, evidence=[double_tags()], seed=1)
    for name, value in {"F_total": 0.35, "M": 0.2, "S": np.exp(-0.55), **truth}.items():
        assert_covered(analysis.estimates, name, value)
    assert_covered(analysis.estimates, "F_fleet", 0.25, fleet="net")
    assert any("each of two tags independently" in sentence for sentence in analysis.cautions)


def test_a_covariate_is_given_at_a_few_values():
    sizes = LENGTHS["size"]
    S = {(size,): 1 / (1 + np.exp(-0.03 * (size - 50))) for size in sizes}
    plan = bt.TagData.plan(150, (2001, 2004), covariates=LENGTHS)
    analysis = bt.analyze(
        bt.simulate(bt.Brownie(plan), S=bt.Param("factor(size)", prior=S), f=0.1, seed=1), seed=1
    )
    assert analysis.estimates["size"].nunique() == 5
    for size in analysis.estimates["size"].unique():
        assert_covered(analysis.estimates, "S", S[size,], size=size)


def test_reporting_by_fleet_on_the_command_line(tmp_path):
    study(fleets=FLEETS).write(tmp_path / "a.csv")
    flags = ["analyze", str(tmp_path / "a.csv"), "--reporting", "line=0.7"]
    assert "nothing for the fleet net" in CliRunner().invoke(main, flags).output
    text = " ".join(CliRunner().invoke(main, [*flags, "--reporting", "0.4,0.05"]).output.split())
    assert "fixed at 0.7 for line" in text
    assert 0.25 < float(re.search(r"Total fishing mortality, .*? is (\S+)", text)[1]) < 0.5


@pytest.mark.parametrize("name", ["fleet_catches", "closed_quarter", "lengths", "growth"])
def test_a_reports_code_gives_its_numbers(name, tmp_path):
    fit = bt.fit(FURTHER_CASES[name](), seed=1)
    bt.report(fit, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert "left out" not in page
    made = {}
    exec(html.unescape(re.search(r"(?s)(import bayestag as bt.*?)</", page)[1]), made)
    assert made["fit"].summary().equals(fit.summary())
