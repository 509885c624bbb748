"""The models that analyze builds for tables of every shape, and the input that it refuses."""

import numpy as np
import pytest

import bayestag as bt
from bayestag.inference.identifiability import PRIOR_ALONE, given_the_counts
from bayestag.models.model import resolved
from bayestag.reporting.protocol.designs import Remedy, first_designs
from bayestag.reporting.protocol.study import Study

SHAPES = [
    {},
    {"groups": ["a", "b"]},
    {"ages": [3, 4, "5+"]},
    {"ages": [3, 4]},
    {"ages": [0]},
    {"ages": ["young", "adult"], "groups": ["a", "b"]},
    {"ages": ["young"]},
    {"ages": ["adult"], "groups": ["a"]},
]


def simulated(years, last_year=None, **design):
    plan = bt.TagData.plan(500, (2001, 2000 + years), last_year, **design)
    return bt.simulate(bt.Brownie(plan), S=0.6, f=0.1, seed=1)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("reporting", [None, 0.5])
@pytest.mark.parametrize("years", [3, 6])
def test_every_rate_varies_by_year_and_is_identified(shape, reporting, years):
    study = Study(simulated(years, **shape), reporting, periods=2002)
    rates = ["S"] if reporting is None else ["S", "F", "M"]
    for design in first_designs(study):
        model = design.model
        assert all("year" in resolved(model).quantities[rate].layout.coords for rate in rates)
        assert (given_the_counts(resolved(model)).notes(rates) != PRIOR_ALONE).all()
        assert ("age" in resolved(model).quantities["S"].layout.coords) == study.has_ages


def test_one_release_year_has_constant_rates():
    (design,) = first_designs(Study(simulated(1, 2005)))
    assert (design.model.S, design.model.f) == ("1", "1")


def test_what_is_known_reaches_the_model():
    known = {"phi": bt.Beta(18, 2), "shedding": 0.05, "season": 0.25, "full_age": 5}
    study = Study(simulated(4, ages=[3, 4, 5, "6+"]), 0.5, [2003], **known)
    model = first_designs(study)[0].model
    assert {name: getattr(model, name) for name in known} == known
    assert "periods(2003)" in model.F
    assert "periods" not in model.M.formula


@pytest.mark.parametrize("shape", [{}, {"ages": ["young", "adult"], "groups": ["a", "b"]}], ids=str)
def test_a_prior_on_phi_still_counts_once_beside_a_cohorts_own(shape):
    data = simulated(5, **shape)
    (design,) = first_designs(Study(data, 0.5, phi=bt.Beta(900, 100)))
    model = design.mended(Remedy("cohort", (data.cohort_labels[2],))).model
    assert resolved(model).parameters["phi"].n_free == 2
    phi = bt.prior_predictive(model, seed=1)["prior"]["phi"].mean(["chain", "draw"]).to_numpy()
    assert np.sort(phi[~np.isnan(phi)])[:2] == pytest.approx([0.5, 0.9], abs=0.05)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"periods": (2003, 2002)}, "in order"),
        ({"periods": 2001}, "from 2002 to 2004"),
        ({"periods": "2002"}, "first year of each later period"),
        ({"shedding": 0.1}, "shedding= needs reporting="),
        ({"season": 0.5}, "season= needs reporting="),
        ({"reporting": 0.5, "full_age": 7}, "from 4 to 5"),
        ({"reporting": 0.05}, "reporting= is too low"),
        ({"reporting": 43}, "reporting"),
        ({"reporting": 0.5, "season": 2}, "season is the fraction"),
        ({"phi": 0}, "phi"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(bt.ModelError, match=message):
        bt.analyze(simulated(4, ages=[3, 4, 5]), **given)
