import pytest

import bayestag as bt
from bayestag.reporting.candidates import candidate_set, not_mixed


def simulated(years, last_year=None, **design):
    plan = bt.TagData.plan(500, (2001, 2000 + years), last_year, **design)
    return bt.simulate(bt.Brownie(plan), S=0.6, f=0.1, seed=1)


def test_the_sets_for_one_group():
    data = bt.load_dataset("rappahannock")
    changing = ("1", "time", "year")
    assert list(candidate_set(data)) == [f"S({S}) r({r})" for S in changing for r in ("1", "year")]
    models = candidate_set(data, 0.43)
    assert list(models) == [f"F({F}) M({M})" for F in changing for M in ("1", "time")]
    assert {model.reporting for model in models.values()} == {0.43}


def test_one_cohort_has_only_constant_rates():
    ((name, model),) = candidate_set(simulated(1, 2005)).items()
    assert name == "S(1) r(1)"
    assert not not_mixed(name, model)


@pytest.mark.parametrize(
    "design",
    [
        {"groups": ["a", "b"]},
        {"ages": [3, 4, "5+"]},
        {"ages": [3, 4]},
        {"ages": ["young", "adult"], "groups": ["a", "b"]},
        {"ages": ["young"]},
        {"ages": ["adult"], "groups": ["a"]},
    ],
)
@pytest.mark.parametrize("reporting", [None, 0.5])
def test_every_shape_has_a_modest_set_with_an_identified_model(design, reporting):
    models = candidate_set(simulated(6, **design), reporting)
    assert 4 <= len(models) <= 12
    assert not bt.identifiability(next(iter(models.values()))).confounded
    for name, model in models.items():
        assert not not_mixed(name, model).keys() & models.keys()


def test_every_model_by_age_has_the_same_full_age():
    data = simulated(4, ages=[3, 4, 5, "6+"])
    assert {model.full_age for model in candidate_set(data, 0.5).values()} == {6}
    assert {model.full_age for model in candidate_set(data, 0.5, full_age=5).values()} == {5}
    with pytest.raises(bt.ModelError, match="from 4 to 6"):
        candidate_set(data, 0.5, full_age=7)
