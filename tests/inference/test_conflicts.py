import re
import warnings

import numpy as np
import pytest

import bayestag as bt
from benchmarks.coverage.regimes import PILED
from benchmarks.coverage.studies import model_for
from tests.support.cases import LAMBDA, rates, table

pytestmark = [
    pytest.mark.long,
    pytest.mark.filterwarnings("ignore::bayestag.IdentifiabilityWarning"),
]

SONGBIRDS = "12 years, S .5, f .002; Seber, S constant"
LIGHTLY_FISHED = "20 years, F .08, M .2; prior on λ"


def study(title, priors):
    data, _ = PILED[title].study(np.random.default_rng(1))
    return model_for(PILED[title], data, priors)


def conflicts(model):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fit = bt.fit(model, seed=1, draws=500)
    return [str(own) for own in fit.warnings if isinstance(own, bt.PriorConflictWarning)]


@pytest.fixture(scope="module")
def songbirds():
    with pytest.warns(bt.PriorConflictWarning):
        return bt.fit(study(SONGBIRDS, "repeated"), seed=1)


@pytest.mark.parametrize("title", PILED)
def test_repeated_priors_are_warned_of_and_the_remedy_ends_the_warning(title):
    model = study(title, "repeated")
    (message,) = [own for own in conflicts(model) if "carried" in own]
    remedy = dict(re.findall(r'(\w+)="([^"]+)"', message.partition("write")[2]))
    assert remedy
    assert not any("carried" in own for own in conflicts(model.replace(**remedy)))
    assert not conflicts(study(title, "default"))


def test_the_warning_gives_the_value_what_it_would_be_and_the_cause(songbirds):
    (message,) = map(str, songbirds.warnings)
    now, would = map(float, re.search(r"\bS is ([\d.]+), and would be ([\d.]+)", message).groups())
    assert now == pytest.approx(songbirds.summary("S")["mean"][0], abs=0.002)
    default = bt.fit(study(SONGBIRDS, "default"), seed=2).summary("S").iloc[0]
    assert would == pytest.approx(default["mean"], abs=4 * default["sd"] / np.sqrt(200))
    assert "each level of r" in message


def test_sensitivity_names_a_flat_prior_that_rules(songbirds):
    found = bt.prior_sensitivity(songbirds)
    assert found.table.loc["S", "prior"] < 0.05, "scaling a flat prior shows nothing"
    assert found.table.loc["S", "sensitive_to"] == "r"
    assert "No estimate moves" not in repr(found)
    assert "carried estimates away" in " ".join(repr(found).split())


def test_a_report_and_a_batch_pass_the_warning_on(songbirds, tmp_path):
    bt.report(songbirds, tmp_path / "report.html")
    cautions = (tmp_path / "report.html").read_text("utf-8").partition("Cautions")[2]
    assert "the share of deaths reported is in conflict" in cautions.partition("</ul>")[0]
    assert "carried estimates away" in cautions.partition("The model and its priors</h2>")[2]
    with pytest.warns(bt.PriorConflictWarning, match="1 of 1 fits"):
        assert "prior conflict" in repr(bt.fit_all({"flat": songbirds.model}, seed=1))


def test_reporting_pulled_into_its_tail_names_the_priors_that_pull_it():
    (message,) = [m for m in conflicts(study(LIGHTLY_FISHED, "repeated")) if m.startswith("rep")]
    assert all(words in message for words in ("tail of your prior", "levels of F", "lower"))


def test_a_repeated_prior_beside_a_fixed_year_is_not_told_to_drop_that_year():
    model = study(SONGBIRDS, "default").replace(r={1: 0.004, "others": bt.Beta(1, 1)})
    (message,) = conflicts(model)
    assert "carried" in message
    assert 'r="year"' not in message


def test_priors_that_differ_a_little_by_level_pile_up_too():
    model = study(SONGBIRDS, "default").replace(r=[bt.Beta(1, 1 + i / 100) for i in range(12)])
    assert re.search(r"S is 0\.99", conflicts(model)[0])


def test_the_remedy_for_reporting_by_year_can_be_pasted():
    data = bt.simulate(rates(bt.TagData.plan(500, (1, 20)), reporting=0.1), F=0.1, M=0.2, seed=1)
    model = rates(data, F="1", M=0.2, reporting=bt.Param("year", prior=bt.Beta(1, 1)))
    code = re.search(r"write (.*), so that", conflicts(model)[0])[1]
    assert not conflicts(eval(f"model.replace({code})"))


def test_a_wrong_prior_for_each_year_of_reporting_is_seen_in_their_mean():
    wrong = bt.Param("year", prior=bt.Beta(mean=0.75, sd=0.08))
    years = range(1, 21)
    planted = bt.PlantedTags(dict.fromkeys(years, 10), dict.fromkeys(years, 5))
    model = study(LIGHTLY_FISHED, "default").replace(reporting=wrong, evidence=[planted])
    (message,) = conflicts(model)
    assert re.match(r"The 20 values of reporting average .* lower", message)


def test_a_model_that_identifies_nothing_has_nothing_carried_away():
    assert not conflicts(rates(reporting=bt.Param("year", prior=bt.Beta(1, 1)), M="year"))
    with pytest.warns(bt.IdentifiabilityWarning):
        bt.fit(
            bt.Seber(bt.TagData.plan(50, (1, 4)), r=bt.Param("year", prior=bt.Beta(1, 1))), seed=1
        )


def test_the_default_is_warned_of_where_r_crowds_against_1():
    model = bt.Seber(bt.TagData.plan(200, (1, 15)), S="1")
    model = model.replace(data=bt.simulate(model, S=0.85, r=0.97, seed=1))
    (message,) = conflicts(model)
    assert 'r="(1|year)"' in message
    assert not conflicts(model.replace(r="(1|year)"))
    assert not conflicts(model.replace(r="1"))


def test_the_default_is_warned_of_where_a_year_is_all_but_closed():
    model = rates(bt.TagData.plan(300, (1, 12)))
    data = bt.simulate(model, F={6: 0.001, "others": 0.4}, M=0.2, seed=1)
    (message,) = conflicts(model.replace(data=data))
    assert re.match(r"F\[6\] is .* lower", message)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"M": bt.LogNormal(median=0.6, sigma=0.2)}, "M is 0.*in the tail of your prior.*lower"),
        ({"M": bt.Gamma(mean=0.3, sd=0.008)}, "M is 0.*held back by your prior.*lower"),
        ({"M": bt.Uniform(0.3, 0.8)}, "M is 0.30.*in the tail of your prior"),
        ({"reporting": bt.Beta(mean=0.15, sd=0.02)}, "reporting is.*higher"),
        ({"F": {2003: bt.Gamma(mean=0.1, sd=0.02), "others": 0.25}}, r"F\[2003\] is.*higher"),
    ],
    ids=["wide", "tight", "bounded", "reporting too low for the returns", "one year"],
)
def test_a_prior_that_the_data_contradict_is_named(arguments, words):
    found = conflicts(rates(table(3000), **arguments))
    assert any(re.search(words, message) for message in found), found


@pytest.mark.parametrize(
    "arguments",
    [
        {"reporting": LAMBDA, "M": bt.LogNormal(median=0.2, sigma=0.05)},
        {"F": bt.Param("year", prior=bt.Gamma(mean=0.25, sd=0.02))},
        {"F": bt.Uniform(0, 50), "M": bt.HalfNormal(30)},
        {"reporting": bt.Param("year", prior=LAMBDA)},
        {"reporting": bt.Beta(mean=0.45, sd=0.0001)},
    ],
    ids=["right", "right in each year", "vague", "reporting by year", "all but fixed"],
)
def test_a_sound_prior_is_not(arguments):
    assert not conflicts(rates(**arguments))


def test_truths_drawn_from_the_priors_are_seldom_warned_of():
    model = rates(F=bt.Param("year", prior=bt.Gamma(8, 32)), M=bt.Gamma(8, 40), reporting=LAMBDA)
    alarms = [bool(conflicts(model.replace(data=bt.simulate(model, seed=i)))) for i in range(30)]
    assert sum(alarms) <= 5  # at 2% for each of three priors, more happens once in 125 runs
