"""Fleets, quarters, months and covariates of single animals, read and written."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import bayestag as bt
from bayestag.cli import main
from bayestag.data.tag_data import arrays_of

AWKWARD = Path(__file__).parents[1] / "support" / "awkward"
TAGS = """tag,release_date,recovery_date,fleet,size,reward
1,2001-03-31,2001-04-01,net,"40,5",yes
2,2001-03-02,,,"40,5",yes
3,2001-12-31,2002-01-01,line,60,no"""


def random_table(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    step = pick("year", "quarter", "month")
    plan = bt.TagData.plan(
        500,
        (first := pick(1999, 2000, 2011), first + 1),
        ages=pick(None, [1, "2+"]),
        groups=pick(None, ["=a", "b"]),
        fates=pick(False, True),
        fleets=pick(None, ["net"], ["z", "hook and line", "a"]),
        step=step,
        release_steps=None if step == "year" else pick([1], [2, 4]),
        covariates=pick(None, {"size": [-1.5, 40]}, {"kind": ["x", "y"], "Länge": [3]}),
    )
    observed = plan.observed & (rng.random(plan.counts.shape) > pick(0, 0.05))
    observed[:, -1] = True
    return replace(plan, observed=observed, counts=rng.integers(0, 3, observed.shape) * observed)


@pytest.mark.parametrize("seed", range(30))
def test_every_form_gives_the_table_back(seed, tmp_path):
    data = random_table(seed)
    covariates = list(data.individual) or None
    path = tmp_path / ["a.csv", "a.xlsx"][seed % 2]
    data.write(path)
    assert bt.read(path, covariates=covariates) == data
    assert bt.read(data.to_frame(long=True), covariates=covariates) == data
    assert bt.TagData.from_dict(json.loads(json.dumps(data.to_dict()))) == data
    assert bt.TagData.from_xarray(data.to_xarray()) == data
    assert pickle.loads(pickle.dumps(data)) == data


def test_months_and_fleets_as_they_are_kept():
    months = bt.read(AWKWARD / "months.csv")
    assert (months.step, months.cohort_labels) == ("month", ["2022-01", "2022-02"])
    assert months.counts[:, :, 0].tolist() == [[9, 6, 4], [0, 7, 5]]
    fleets = bt.read(AWKWARD / "fleets.csv")
    assert fleets.fleets == ("longline", "trawl")
    assert fleets.counts[0].tolist() == [[11, 20], [6, 9]]
    assert (
        "2022,2,150,,7,5" in CliRunner().invoke(main, ["read", str(AWKWARD / "months.csv")]).stdout
    )


def test_seasons_are_not_months(read):
    assert read("year,n,2000-01,2001-02\n2000-01,50,3,2").step == "year"


def test_records_by_quarter_with_covariates(read):
    data = read(TAGS, step="quarter", covariates=["size", "reward"])
    assert data.cohort_labels == ["2001-Q1, reward yes, size 40.5", "2001-Q4, reward no, size 60"]
    assert data.released.tolist() == [2, 1]
    assert np.argwhere(data.counts).tolist() == [[0, 1, 1], [1, 4, 0]]


def test_two_tables_by_month_from_another_first_month():
    tags = pd.DataFrame({"tag": [1, 2], "date": ["2001-04-30", "2001-05-01"], "size": [3, 4]})
    back = pd.DataFrame({"tag": [2], "date": ["2002-04-01"], "size": [9], "fleet": ["net"]})
    with pytest.warns(UserWarning, match="month 1 starts with calendar month 4"):
        data = bt.read(tags, recoveries=back, step="month", first_month=4, covariates=["size"])
    assert data.individual == {"size": (3, 4)}
    assert (data.years[-1], data.steps[-1], data.counts[1, -1, 0]) == (2002, 1, 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("net,", ",", "Row 2, column 'fleet': the return has no fleet"),
        (",60,", ",,", "Row 4, column 'size': the covariate has no value"),
        (",60,", ",6o,", "Row 4, column 'size': '6o' is not a number"),
        ("line", "Net", "nearly the fleet"),
        ("2002-01-01", "2002", "may be in the quarter 2002-Q1 or 2002-Q4"),
        ("size", "length", "covariates= names 'size'"),
    ],
)
def test_slips(read, old, new, message):
    with pytest.raises(bt.DataError, match=message):
        read(TAGS.replace(old, new), step="quarter", covariates=["size", "reward"])


def test_adjusted_counts_point_to_phi_and_reporting(read):
    with pytest.raises(bt.DataError, match=r"Row 2.*'512\.4'.*phi and reporting"):
        read("year,released,2001\n2001,512.4,30")
    with pytest.raises(bt.DataError, match="phi and reporting"):
        bt.TagData.from_matrix([500], [[30.5]])


def test_pooling_steps_says_what_a_year_lacks(read):
    data = read("cohort,n,2001-Q3,2001-Q4,2002-Q1\n2001-Q3,90,5,4,3\n2001-Q4,10,,1,1")
    with pytest.warns(UserWarning) as caught:
        annual = data.pool("step")
    assert "100 tags were released after" in str(caught[0].message)
    assert "4 returns count as never seen" in str(caught[1].message)
    assert annual.to_frame().iloc[0].tolist() == [2001, 100, 10, "missing"]


def test_chopping_counts_years():
    data = bt.TagData.plan(10, 2001, 2003, step="quarter", release_steps=3).chop(2)
    assert arrays_of(data).periods_out[data.observed[:, :, 0]].tolist() == list(range(8))


def test_forms_without_a_place_for_them_refuse(tmp_path):
    with pytest.raises(bt.DataError, match=r"pool\('fleet'\)"):
        bt.read(AWKWARD / "fleets.csv").write(tmp_path / "a.inp")
    with pytest.raises(bt.DataError, match=r"pool\('step'\)"):
        bt.read(AWKWARD / "months.csv").to_marray()


def test_a_fleet_left_out_leaves_its_releases():
    with pytest.warns(UserWarning, match="count as never seen"):
        data = bt.read(AWKWARD / "fleets.csv", keep={"fleet": "trawl"})
    assert (data.fleets, data.released.sum(), data.counts.sum()) == (("trawl",), 780, 51)


def test_a_study_that_ends_within_a_step_is_remarked_on_and_can_be_cut():
    back = [
        *(f"2001-05-{day:02}" for day in range(1, 6)),
        *(f"2001-07-0{day}" for day in range(1, 5)),
    ]
    tags = pd.DataFrame({"release_date": "2001-01-05", "recovery_date": [*back, None]})
    with pytest.warns(UserWarning, match="last return is on 2001-07-04.*last_step="):
        bt.read(tags, step="quarter")
    with pytest.warns(UserWarning, match="Nothing came back after 2001-Q3"):
        bt.read(tags, step="quarter", last_year=2001)
    with pytest.warns(UserWarning, match="4 of returns after 2001-Q2"):
        cut = bt.read(tags, step="quarter", last_year=2001, last_step=2)
    assert cut.counts.ravel().tolist() == [0, 5]
