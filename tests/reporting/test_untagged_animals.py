"""Every reported quantity equals what happened to untagged animals, in studies composed at random.

`python -m benchmarks.quantities` does the same for 100 studies.
"""

import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bayestag as bt
from tests.support.random_studies import comparing, outputs
from tests.support.random_studies.comparing import Judge
from tests.support.random_studies.composing import FAMILIES, random_study
from tests.support.random_studies.fitting import fitted
from tests.support.random_studies.truth import true_rates

# These are the fewest of the first 100 seeds that a greedy search needs to cover the options.
SEEDS = (4, 11, 14, 16, 25, 59, 68, 84, 88)
SMALL = 6  # a study whose whole report is quick to make


def faults(verdicts):
    return [f"{verdict.output}: {verdict.fault}" for verdict in verdicts if verdict.fault]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_output_gives_the_rates_of_untagged_animals(seed, tmp_path):
    assert not faults(comparing.verdicts_on_study(seed, tmp_path)), str(random_study(seed))


def test_the_seeds_cover_the_dimensions_and_options():
    studies = list(map(random_study, SEEDS))
    assert {study.family for study in studies} == set(FAMILIES)
    assert any(study.factors >= {"area", "quarter"} for study in studies)
    assert any(study.factors >= {"age", "fleet", "quarter"} for study in studies)
    assert any("group" in study.factors for study in studies)
    assert any(study.growth for study in studies)
    assert any("new" in study.arguments.get("F_live", "") for study in studies)
    options = "F_new mixing season full_age reporting_live phi retention shedding ageing_error"
    assert {name for study in studies for name in study.arguments} > {*options.split(), "fidelity"}


@pytest.mark.long
def test_the_command_gives_the_rates_of_untagged_fish_when_new_tags_are_released_more(tmp_path):
    assert not faults(comparing.verdicts_on_command(0, tmp_path))


@pytest.fixture(scope="module")
def small_study(tmp_path_factory):
    """Return the judge of a small study, and a function that gives a judge's verdicts on it."""
    study, rng, folder = random_study(SMALL), np.random.default_rng(1), tmp_path_factory.mktemp("a")
    fit, judge = fitted(rng, study), Judge(study, true_rates(rng, study))
    reference = {"F": round(0.98 * float(judge.truth["F"].isel(year=-1).max()), 3)}
    bt.report(fit, folder / "report.html", reference=reference)

    def verdicts_of(judge):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            on_fit = comparing.on_fit(judge, fit, folder)
            return [*on_fit, *comparing.on_page(judge, folder, reference)]

    return judge, verdicts_of, fit


def test_the_whole_report_gives_the_rates_of_untagged_animals(small_study):
    judge, verdicts_of, _ = small_study
    assert not faults(verdicts_of(judge))


def test_an_error_of_a_tenth_is_caught_in_every_value_of_every_output(small_study):
    judge, verdicts_of, _ = small_study
    lower = replace(judge, truth={name: 0.9 * rate for name, rate in judge.truth.items()})
    verdicts = verdicts_of(lower)
    caught = {verdict.output for verdict in verdicts if verdict.fault}
    everywhere = {"posterior", "summary", "CSV", "findings", "answer", "tables", "as fitted"}
    assert caught == everywhere | {"reference"}
    # The posterior also has the first year's NaN, and most years are far from the limit.
    assert all(v.fault for v in verdicts if v.output not in ("posterior", "reference"))


def test_an_abundance_from_the_wrong_exploitation_rate_is_caught(small_study):
    judge, _, fit = small_study
    rates = judge.study.rates | {"F": 1.05 * judge.study.rates["F"]}
    heavier = replace(judge, study=replace(judge.study, rates=rates))
    assert not faults(comparing.on_abundance(judge, fit, np.random.default_rng(1)))
    assert faults(comparing.on_abundance(heavier, fit, np.random.default_rng(1)))


def test_a_vague_absent_or_wrongly_labelled_value_is_a_fault(small_study):
    judge, _, _ = small_study
    right = outputs.Value("F", judge.truth["F"].sel(year=2003).item(), 0.001, years=(2003,))
    assert judge.fault(right) == ""
    assert "too vague" in judge.fault(replace(right, sd=0.05))
    assert "is NaN" in judge.fault(replace(right, mean=np.nan))
    assert "varies by liberty" in judge.fault(replace(right, labels={"liberty": "1"}))
    assert "truly" in judge.fault(replace(right, years=())), "F is not the same in every year"
    assert faults(judge.verdicts("summary", [right], ["F", "M"])) == ["summary: M is not given"]


def test_the_animals_are_followed_without_the_package():
    code = "import sys, tests.support.random_studies.truth; sys.exit('bayestag' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], check=True)
