"""No argument is ignored, and one that has no meaning is refused with the remedy."""

import json
import pickle
import re
import warnings
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest

import bayestag as bt
from bayestag.models.model import resolved
from bayestag.models.specification import decode, encode
from tests.support.cases import (
    AGES,
    CASES,
    GROUPS,
    LAMBDA,
    catch_and_release,
    rates,
    rewards,
    table,
)


def aged(**arguments):
    return rates(table(ages=AGES), **arguments)


def live(**arguments):
    return rates(table(fates=True), F_live="1", **arguments)


def planted(data=None, reporting=None, **place):
    return rates(data, reporting=reporting, evidence=[bt.PlantedTags(10, 4, **place)])


REFUSED = [
    (lambda: bt.Model(table()), "Choose a family"),
    (lambda: bt.Seber("returns.csv"), "takes a TagData first, from bt.read"),
    (lambda: bt.Seber(table(), "year"), "takes the table, then names"),
    (lambda: bt.Seber(table(), f="year"), "f has no meaning for Seber, which takes"),
    (lambda: bt.Seber(table()).replace(reporting=0.4), "reporting has no meaning"),
    (lambda: bt.Seber(table(), S=1.2), "S: It is a probability.*cannot be 1.2"),
    (lambda: bt.Seber(table(), S=bt.Normal(0.5, 0.1)), "S: .*use Beta"),
    (lambda: bt.Seber(table(), S=bt.Uniform(0.5, 1.5)), "S: .*use Beta"),
    (lambda: bt.Brownie(table().chop(1)), "S='year': No return .* depends on it"),
    (lambda: bt.Brownie(table(), S={2005: 0.3, "others": 0.5}), "S: .*2005.*would be ignored"),
    (lambda: bt.Brownie(table(), S=0.9, f=0.5), "fixed values cannot exist.*Lower"),
    (lambda: bt.mle(catch_and_release(f_kill=0.3, f_live=0.2)), "fixed values cannot exist"),
    (lambda: bt.mle(catch_and_release(f_kill=0.5)), "almost no admissible model"),
    (lambda: bt.mle(rates(F={2002: 0, "others": 0.2})), "Cohort 2001 has .* returns in 2002"),
    (lambda: catch_and_release(table()), "need a table with a fate column"),
    (lambda: catch_and_release(release_survival=None), "release_survival needs.*ReleaseTrial"),
    (lambda: rates(M=-0.1), "M: It is a rate"),
    (lambda: rates(M=None), "M: Give a number"),
    (lambda: rates(M=True), "M: Give a number"),
    (lambda: rates(M=pd.DataFrame({"M": [0.2]})), "Give one column"),
    (lambda: rates(M=bt.Param("year", effects=bt.Normal(0, 1))), "drop effects="),
    (lambda: rates(M=bt.Param("time", effects=bt.HalfNormal(1))), "give a Normal"),
    (lambda: rates(M=bt.Param("(1|year)", effects=bt.Normal(0, 1))), "positive prior"),
    (lambda: rates(M=bt.Param("new + year", effects=bt.Normal(1, 1))), "needs mu=0"),
    (lambda: rates(M=bt.Param("time", prior=0)), "nothing to change"),
    (lambda: rates(reporting=None), "reporting needs a value, a prior or evidence"),
    (lambda: rates(reporting="year"), "reporting needs a value, a prior or evidence"),
    (lambda: rates(reporting=43), "reporting: .*from 0 to 1"),
    (lambda: rates(reporting=0), "reporting: It must be above 0"),
    (lambda: rates(F="year + new", F_new="1"), "F=.*only after the time that tags are new.*drop"),
    (lambda: rates(phi="new"), "phi=.*only in the time that tags are new"),
    (lambda: rates(F_live="1", release_survival=0.9), "need a table with a fate column"),
    (lambda: rates(release_survival=0.9), "need F_live"),
    (lambda: rates(reporting_live=0.4), "need F_live"),
    (lambda: live(), "release_survival needs"),
    (lambda: live(release_survival=0.9, reporting_live="1"), "reporting_live needs.*RewardTags"),
    (lambda: rates(season=1.5), "season is the fraction"),
    (lambda: rates(season="pulse"), r"0 \(a pulse\)"),
    (lambda: rates(season=[0.5, 0.4]), "sum to 1"),
    (lambda: rates(full_age=4), "need a table with an age column"),
    (lambda: aged(selectivity="age"), "needs full_age"),
    (lambda: aged(selectivity="logistic", full_age=5), "has no full_age"),
    (lambda: aged(selectivity_slope=1), "need selectivity='logistic'"),
    (lambda: aged(full_age=3), "must be above the youngest age, 3"),
    (lambda: aged(full_age=7), "at most the oldest known, 5"),
    (lambda: aged(full_age=4.5), "full_age must be an age"),
    (lambda: aged(full_age=5, selectivity=[0.5, 0.6, 0.7]), "1 from full_age=5 on, so not 0.7"),
    (
        lambda: rates(
            table(groups=GROUPS, ages=AGES),
            full_age=5,
            selectivity={("north", "5+"): 0.7, "others": 0.5},
        ),
        "1 from full_age=5 on, so not 0.7",
    ),
    (lambda: rates(table(ages=["young", "adult"]), selectivity="logistic"), "ages in years"),
    (lambda: rates(intervals=[1, 1]), "intervals needs 5 lengths"),
    (lambda: rates(intervals={1999: 2}), "intervals names 1999"),
    (lambda: rates(intervals={2002: 0}), "length of 2002 must be above 0"),
    (lambda: rates(overdispersed=1.5), "overdispersed is False"),
    (lambda: rates(evidence=[table()]), "evidence takes PlantedTags"),
    (lambda: bt.Seber(table(), evidence=[rewards()]), "evidence on reporting, which this Seber"),
    (lambda: rates(evidence=[bt.ReleaseTrial(10, 9)]), "evidence on release_survival"),
    (lambda: rates(phi=0.9, evidence=[bt.TaggingTrial(10, 9)]), "ignored, because phi is fixed"),
    (lambda: planted(reporting=0.4), "ignored, because reporting is fixed"),
    (lambda: planted(reporting={2001: 0.4, "others": LAMBDA}, year=2001), "ignored.*fixed"),
    (lambda: planted(reporting="year"), "Give the counts by year"),
    (lambda: planted(year=1999), "no tags were at large in year 1999"),
    (lambda: planted(age=3), "PlantedTags: the table has no age column"),
    (lambda: planted(table(groups=GROUPS), group="east"), "group east"),
    (lambda: rates(evidence=[rewards(groups=GROUPS)]), r"its groups \(north, south\) must be"),
    (lambda: rates(evidence=[rewards(), rewards()]), "twice; add them up"),
    (lambda: live(release_survival=0.9, evidence=[rewards()]), "by fate too"),
]


@pytest.mark.parametrize(("make", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_model_without_meaning_is_refused(make, message):
    with pytest.raises(bt.ModelError, match=message):
        make()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"planted": 10, "reported": 11}, "11 reported is more than the 10 planted"),
        ({"planted": 10, "reported": 0.4}, "reported must be a whole number"),
        ({"planted": {2001: -1}, "reported": {2001: 0}}, "of 2001: planted must be"),
        ({"planted": {2001: 5}, "reported": {2002: 1}}, "same years"),
        ({"planted": [5, 5], "reported": [1, 1]}, "year="),
        ({"planted": {"north": 5}, "reported": {"north": 1}}, "'north' is not a year"),
    ],
)
def test_impossible_trials_are_refused(arguments, message):
    with pytest.raises(bt.DataError, match=message):
        bt.PlantedTags(**arguments)


def test_each_trial_informs_the_value_of_its_own_place():
    """With no returns to speak of, each estimate is the share seen in its trial."""
    data = bt.TagData.plan(1, (2001, 2002), 2004, groups=GROUPS, ages=[3], fates=True)
    model = bt.InstantaneousRates(
        data,
        **dict.fromkeys(["F", "F_live", "M"], 1e-9),
        reporting="ages(5)",
        release_survival="periods(2003)",
        phi="group",
        evidence=[
            bt.PlantedTags(100, 30, age=4),
            bt.PlantedTags(100, 60, age=6),
            bt.ReleaseTrial([100, 50], [90, 35], year=np.array([2004.0, 2001.0])),
            bt.TaggingTrial(100, 80, group="south"),
            bt.TaggingTrial(100, 95, group="north"),
        ],
    )
    estimates = bt.mle(model).estimates
    assert estimates["reporting"].values == pytest.approx([0.3, 0.3, 0.6], abs=1e-4)
    assert estimates["release_survival"].values == pytest.approx([0.7, 0.7, 0.9, 0.9], abs=1e-4)
    assert estimates["phi"].values == pytest.approx([0.95, 0.8], abs=1e-4)


def test_printing_shows_every_structure_prior_and_option():
    text = " ".join(repr(CASES["everything"]()).split())
    for expected in [
        "InstantaneousRates model of 24 cohorts, 2001 to 2005",
        "F_live group 2 level LogNormal(median=0.15, sigma=2); sd of log: group 2.2 (default)",
        "sd of rw(year) HalfNormal(sigma=0.5) (default)",
        "shedding 1 1 Gamma(alpha=9, beta=300) selectivity",
        "1 from age 5",
        "PlantedTags(planted=80, reported=35)",
        "season = (0.5, 0.0, 0.3, 0.2)",
        "intervals = {2002: 1.5}",
        "Dirichlet-multinomial",
        "14 missing or chopped cells",
    ]:
        assert expected in text
    assert "fixed at 0.45" in rates()._repr_html_()
    assert "Fates are pooled" in repr(CASES["fates_pooled"]())


def test_a_model_never_changes():
    given = {2001: 0.3, "others": 0.2}
    model = rates(M=given)
    given[2001] = 0.9
    with pytest.raises(FrozenInstanceError):
        model.M = 0.1
    with pytest.raises(TypeError, match="replace"):
        model.M[2001] = 0.9
    other = model.replace(F="1")
    assert (model.F, other.F) == ("year", "1")
    assert model.M == other.M == {2001: 0.3, "others": 0.2}


@pytest.mark.parametrize("name", CASES)
def test_a_model_is_the_same_after_json_and_after_pickle(name):
    model = CASES[name]()
    x = resolved(model).density.start
    for copy in decode(json.loads(json.dumps(encode(model)))), pickle.loads(pickle.dumps(model)):
        assert repr(copy) == repr(model)
        assert resolved(copy).density.posterior(x)[0] == resolved(model).density.posterior(x)[0]


@pytest.mark.parametrize(
    ("family", "name"),
    [
        (bt.Brownie, "S"),
        (bt.Seber, "r"),
        (bt.InstantaneousRates, "F"),
        (bt.InstantaneousRates, "M"),
    ],
)
def test_the_integer_1_is_not_taken_for_a_formula_in_silence(family, name):
    others = {"reporting": 1} if family is bt.InstantaneousRates else {}
    with pytest.warns(UserWarning, match=f'{name}="1"'):
        family(table(), **{name: 1}, **others)
    with warnings.catch_warnings(action="error"):
        family(table(), **{name: 1.0}, **others)


def test_a_fit_shows_its_fixed_values():
    model = bt.InstantaneousRates(table(), F="1", M=0.35, reporting=0.5)
    for result in (bt.fit(model, seed=1), bt.mle(model)):
        assert re.search(r"Fixed.*M\D+0\.35.*reporting\D+0\.5", repr(result), re.DOTALL)


def test_a_subclass_that_only_derives_a_rate_must_name_its_inputs():
    class WithLifespan(bt.Seber):
        def derived(self, p, grid, xp):
            return {"lifespan": bt.Derived(-1 / xp.log(p.S), ["r"])}

    with pytest.raises(bt.ModelError, match="lifespan"):
        WithLifespan(table(), S="year", r="1")
