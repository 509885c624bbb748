from dataclasses import replace

import numpy as np
import pytest

import bayestag as bt
from tests.support.cases import LAMBDA, rates, table

FLAT = bt.Beta(1, 1)
AGES = bt.TagData.plan(500, (1, 5), ages=range(1, 6))
SELECTIVITY = {"selectivity": "age", "full_age": 4}


@pytest.mark.parametrize(
    ("arguments", "redundant"),
    [
        ({"F": "1", "M": "1", "reporting": FLAT}, True),
        ({"F": "1", "M": "age", "reporting": FLAT, **SELECTIVITY}, True),
        ({"F": "1", "M": "1", "reporting": bt.Param("age", prior=FLAT), **SELECTIVITY}, True),
        ({"F": "year", "M": "1", "reporting": FLAT, **SELECTIVITY}, False),
        ({"F": "1", "M": "age", "reporting": 0.3, **SELECTIVITY}, False),
    ],
)
def test_the_redundancy_results_of_jiang(arguments, redundant):
    found = bt.identifiability(bt.InstantaneousRates(AGES, **arguments))
    assert (found.rank < found.n_parameters) == redundant
    assert ("reporting" in " ".join(found.confounded)) == redundant
    assert (found.smallest_eigenvalue == 0) == redundant


def test_model_1_has_its_textbook_number_of_parameters():
    # Brownie et al. (1985): k releases and l years of returns estimate k + l - 1 parameters.
    for family in (bt.Brownie, bt.Seber):
        assert bt.identifiability(family(bt.TagData.plan(100, (1, 4), 7))).rank == 10


def test_the_eigenvalue_grows_with_the_number_released():
    small, large = (bt.identifiability(rates(table(n))).smallest_eigenvalue for n in (100, 1000))
    assert large == pytest.approx(10 * small)


def test_evidence_identifies_reporting_and_a_prior_does_not():
    model = rates(F="1", reporting=LAMBDA)
    assert bt.identifiability(model).confounded == ["F", "M", "reporting"]
    assert not bt.identifiability(model.replace(evidence=[bt.PlantedTags(50, 20)])).confounded


def test_a_prior_on_reporting_is_noted_and_a_flat_one_is_warned_of():
    informed = bt.fit(rates(F="1", reporting=LAMBDA), seed=1)
    assert not informed.warnings
    notes = informed.summary().set_index("parameter")["note"]
    assert "through a prior" in notes["F"]
    assert notes["Z"] == ""
    with pytest.warns(bt.IdentifiabilityWarning, match="F, M and reporting"):
        bt.fit(rates(F="1", reporting=FLAT), seed=1)


def test_a_group_with_no_returns_is_marked():
    data = table(groups=["a", "b"])
    data = replace(data, counts=data.counts * (np.array(data.group) == "a")[:, None, None])
    model = bt.Brownie(data, S="group", f="group")
    with pytest.warns(bt.IdentifiabilityWarning, match=r"S\[b\]"):
        assert bt.fit(model, seed=1).summary("S")["note"].astype(bool).tolist() == [False, True]
    with pytest.warns(bt.IdentifiabilityWarning):
        assert np.isnan(bt.mle(model).estimates["S"].sel(group="b"))
    assert not bt.identifiability(model).confounded


def test_mle_gives_nan_for_what_is_not_identified():
    with pytest.warns(bt.IdentifiabilityWarning, match=r"S\[5\]"):
        found = bt.mle(bt.Seber(bt.load_dataset("latour_perfect")))
    assert np.isnan(found.estimates["S"]).values.tolist() == [False] * 4 + [True]
    assert found.estimates["f"].sel(year=5) == pytest.approx(106 / 990, abs=1e-3)


def test_mle_says_that_it_does_not_use_a_prior():
    with pytest.warns(UserWarning, match="reporting freely"):
        bt.mle(bt.InstantaneousRates(bt.load_dataset("latour_perfect"), reporting=LAMBDA))


@pytest.mark.filterwarnings("ignore:mle estimates")
def test_mle_does_not_pass_off_the_edge_of_a_uniform_prior_as_a_maximum():
    model = bt.InstantaneousRates(bt.load_dataset("latour_perfect"), reporting=0.5)
    inside = bt.mle(model.replace(M=bt.Uniform(0.1, 0.6)))
    assert inside.estimates["M"] == pytest.approx(0.149, abs=5e-4)
    with pytest.raises(bt.ModelError, match="highest outside Uniform"):
        bt.mle(model.replace(M=bt.Uniform(0.3, 0.6)))


def test_an_estimate_on_its_boundary_has_no_standard_error():
    data = bt.load_dataset("latour_perfect")
    plain = bt.mle(bt.InstantaneousRates(data, reporting=0.3))
    assert plain.estimates["M"] < 1e-6
    assert np.isnan(plain.standard_errors["M"])
    assert np.isfinite(plain.standard_errors["F"]).all()
