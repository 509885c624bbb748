"""Cell probabilities and derived rates against animals followed one by one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayestag as bt
from bayestag.models.labelled import values_at
from bayestag.models.model import resolved
from tests.support.animals import (
    Angling,
    Finding,
    Fishery,
    Hunt,
    effort_profile,
    follow_cohort,
    live_through,
    season,
)
from tests.support.cases import without_cell

N = 100_000
NOTHING_FREE = np.empty(0)
F = {2001: 0.5, 2002: 0.2, 2003: 0.8, 2004: 0.35}
F_NEW = {2001: 0.1, 2002: 0.6, 2003: 0.3, 2004: 0.2}
M = {2001: 0.15, 2002: 0.4, 2003: 0.25, 2004: 0.3}
S = {2001: 0.7, 2002: 0.4, 2003: 0.6, 2004: 0.5}
f = {2001: 0.1, 2002: 0.2, 2003: 0.05, 2004: 0.15}
LENGTH = {2001: 0.5, 2002: 1.0, 2003: 2.0, 2004: 1.5}
EFFORT = {2001: 900, 2002: 0, 2003: 2500, 2004: 1200}
PROFILE = [0.1, 0.0, 0.6, 0.3]


def plan(released=N, **design):
    return bt.TagData.plan(released, (2001, 2003), 2004, **design)


def rates(data=None, **arguments):
    return bt.InstantaneousRates(data or plan(), **{"F": F, "M": M, "reporting": 0.6} | arguments)


def fishery(year, **changes):
    return replace(Fishery(F[year], M[year], 0.6), **changes)


def probabilities(model):
    return resolved(model).probabilities(NOTHING_FREE)


class Animal:
    """An animal of one cohort, as it enters a period."""

    def __init__(self, data, row, out, lengths):
        self.released_in = int(data.release_year[row])
        self.year, self.new = self.released_in + out, out == 0
        self.liberty = sum(lengths.get(year, 1) for year in range(self.released_in, self.year))
        self.group = data.group and data.group[row]
        label = data.age[row] if data.age else "0"
        start = int({"young": "0", "adult": "1"}.get(label, label).rstrip("+"))
        self.age = start + int(self.liberty)


def simulated(data, conditions, phi=lambda _: 1.0, lengths=None, seed=0):
    """Each cohort's counts in the cells that the study looks at, with never seen last."""
    rng, rows = np.random.default_rng(seed), []
    for row in np.flatnonzero(data.released):
        first = data.release_year[row] - data.years[0]
        life = [Animal(data, row, out, lengths or {}) for out in range(len(data.years) - first)]
        met = [conditions(animal) for animal in life]
        counts = np.zeros((len(data.years), 2), int)
        counts[first:] = follow_cohort(rng, N, len(met), met.__getitem__, phi(life[0]))
        counts = (counts if data.fates else counts.sum(1, keepdims=True)) * data.observed[row]
        rows.append([*counts.ravel(), N - counts.sum()])
    return np.array(rows)


def agree(counts, P):
    """Pearson's test, with one false alarm in 10,000."""
    possible = P > 0
    chi2 = ((counts - N * P)[possible] ** 2 / (N * P[possible])).sum()
    return not counts[~possible].any() and stats.chi2.sf(chi2, possible.sum() - len(P)) > 1e-4


def with_effort():
    return plan().with_covariates(pd.Series(EFFORT, name="effort").rename_axis("year"))


def catch_and_release(**arguments):
    given = {"S": S, "f_kill": f, "f_live": 0.12, "reporting": 0.6, "release_survival": 0.7}
    return bt.CatchAndRelease(plan(fates=True), **given | arguments)


def angling(a, reporting=0.6, years=1):
    kept, let_go = f[a.year] / 0.6, 0.12 / 0.6
    natural = S[a.year] ** years / (1 - kept - 0.3 * let_go)
    assert natural < 1
    return Angling(kept, let_go, natural, reporting, 0.7)


LIVE = {"F_live": 0.3, "release_survival": 0.7}
OPTIONS = {
    "brownie": (lambda: bt.Brownie(plan(), S=S, f=f), lambda a: Hunt(S[a.year], f[a.year])),
    "seber": (lambda: bt.Seber(plan(), S=S, r=f), lambda a: Finding(S[a.year], f[a.year])),
    "catch_and_release": (catch_and_release, angling),
    "rates": (rates, lambda a: fishery(a.year)),
    "young_and_adult": (
        lambda: bt.Brownie(
            plan(ages=["young", "adult"]),
            S={"young": 0.3, "adult": 0.7},
            f={"adult": 0.1, "young": 0.2},
        ),
        lambda a: Hunt(0.7, 0.1) if a.age else Hunt(0.3, 0.2),
    ),
    "groups": (
        lambda: bt.Seber(plan(groups=["b", "a"]), S={"b": 0.3, "a": 0.7}, r=f),
        lambda a: Finding({"b": 0.3, "a": 0.7}[a.group], f[a.year]),
    ),
    "season": (lambda: rates(season=0.3), lambda a: fishery(a.year, parts=season(0.3))),
    "pulse": (lambda: rates(season=0), lambda a: fishery(a.year, parts=season(0))),
    "effort_profile": (
        lambda: rates(season=PROFILE),
        lambda a: fishery(a.year, parts=effort_profile(PROFILE)),
    ),
    "F_new": (
        lambda: rates(F_new=F_NEW),
        lambda a: fishery(a.year, F=(F_NEW if a.new else F)[a.year]),
    ),
    "effort": (
        lambda: rates(with_effort(), F=bt.Param("offset(log(effort))", prior=3e-4)),
        lambda a: fishery(a.year, F=3e-4 * EFFORT[a.year]),
    ),
    "F_live": (
        lambda: rates(plan(fates=True), **LIVE),
        lambda a: fishery(a.year, reporting_live=0.6, **LIVE),
    ),
    "reporting_live": (
        lambda: rates(plan(fates=True), reporting_live=0.2, **LIVE),
        lambda a: fishery(a.year, reporting_live=0.2, **LIVE),
    ),
    "shedding": (lambda: rates(shedding=0.2), lambda a: fishery(a.year, shedding=0.2)),
    "shedding_in_a_season": (
        lambda: rates(shedding=0.4, season=0.5),
        lambda a: fishery(a.year, shedding=0.4, parts=season(0.5)),
    ),
    "selectivity_below_full_age": (
        lambda: rates(plan(ages=[2, 3]), selectivity={2: 0, 3: 0.4, 4: 0.7}, full_age=5),
        lambda a: fishery(a.year, F=F[a.year] * {2: 0, 3: 0.4, 4: 0.7}.get(a.age, 1)),
    ),
    "logistic_selectivity": (
        lambda: rates(
            plan(ages=[2, 4]),
            selectivity="logistic",
            selectivity_midpoint=4.5,
            selectivity_slope=0.8,
        ),
        lambda a: fishery(a.year, F=F[a.year] * stats.logistic.cdf(a.age, 4.5, 1 / 0.8)),
    ),
    "plus_group": (
        lambda: rates(
            plan(ages=[2, "4+"]), M={2: 0.6, 3: 0.4, "4+": 0.1}, reporting=[0.3, 0.4, 0.5, 0.6]
        ),
        lambda a: fishery(
            a.year, M={2: 0.6, 3: 0.4}.get(a.age, 0.1), reporting=(a.year - 1998) / 10
        ),
    ),
    "others_are_the_older_ages": (
        lambda: rates(plan(ages=[2, 3]), M={2: 0.6, 3: 0.4, "others": 0.1}),
        lambda a: fishery(a.year, M={2: 0.6, 3: 0.4}.get(a.age, 0.1)),
    ),
    "chop": (lambda: rates(plan().chop(2)), lambda a: fishery(a.year)),
    "missing_cell": (lambda: rates(without_cell(plan(), 0, 2002)), lambda a: fishery(a.year)),
    "year_without_releases": (lambda: rates(plan([N, 0, N])), lambda a: fishery(a.year)),
    "intervals_in_rates": (
        lambda: rates(intervals=LENGTH, season=0.5),
        lambda a: fishery(a.year, years=LENGTH[a.year], parts=season(0.5)),
    ),
    "intervals_in_brownie": (
        lambda: bt.Brownie(plan(), S=S, f=f, intervals=LENGTH),
        lambda a: Hunt(S[a.year], f[a.year], LENGTH[a.year]),
    ),
    "intervals_in_seber": (
        lambda: bt.Seber(plan(), S=S, r=f, intervals=LENGTH),
        lambda a: Finding(S[a.year], f[a.year], LENGTH[a.year]),
    ),
    "intervals_in_catch_and_release": (
        lambda: catch_and_release(intervals=2),
        lambda a: angling(a, years=2),
    ),
}


@pytest.mark.parametrize("name", OPTIONS)
def test_cell_probabilities_are_those_of_simulated_animals(name):
    build, conditions = OPTIONS[name]
    model = build()
    assert agree(simulated(model.data, conditions), probabilities(model))


def test_the_simulation_tells_a_slightly_wrong_model_apart():
    counts = simulated(plan(), lambda a: fishery(a.year, parts=season(0.8)))
    assert not agree(counts, probabilities(rates()))


def test_tagging_deaths_thin_only_their_own_cohort():
    counts = simulated(plan(), lambda a: fishery(a.year), lambda a: 0.7 if a.year == 2002 else 1)
    assert agree(counts, probabilities(rates(phi={2002: 0.7, "others": 1})))


def test_reward_tags_in_catch_and_release_are_all_reported():
    reward = plan(fates=True)
    counts = [simulated(reward, angling), simulated(reward, lambda a: angling(a, 1), seed=1)]
    model = catch_and_release(evidence=[bt.RewardTags(reward)])
    assert agree(np.vstack(counts), probabilities(model))


class TestEverythingAtOnce:
    design = (("groups", ["north", "south"]), ("ages", [3, "5+"]), ("fates", True))

    @pytest.fixture
    def model(self):
        late_reward = bt.TagData.plan(N, (2002, 2003), 2003, **dict(self.design))
        return bt.InstantaneousRates(
            without_cell(plan(**dict(self.design)), 0, 2002).chop(3),
            F={(g, year): F[year] * k for g, k in [("north", 1), ("south", 0.5)] for year in F},
            F_new=F_NEW,
            F_live={"north": 0.1, "south": 0.4},
            M=bt.Param(
                "periods(2003)*ages(5)",
                prior={
                    ("2001-2002", "3-4"): 0.4,
                    ("2001-2002", "5+"): 0.1,
                    ("2003-2004", "3-4"): 0.6,
                    ("2003-2004", "5+"): 0.3,
                },
            ),
            selectivity=[0.3, 0.7],
            full_age=5,
            season=PROFILE,
            shedding=0.1,
            reporting={3: 0.3, 4: 0.5, "5+": 0.6},
            reporting_live=0.25,
            release_survival=0.7,
            phi={"north": 0.8, "south": 0.95},
            intervals=LENGTH,
            evidence=[bt.RewardTags(late_reward)],
        )

    @staticmethod
    def conditions(group, age, year, new=False):
        selectivity = {3: 0.3, 4: 0.7}.get(age, 1)
        mixed = F[year] * {"north": 1, "south": 0.5}[group]
        return Fishery(
            F=selectivity * (F_NEW[year] if new else mixed),
            F_live=selectivity * {"north": 0.1, "south": 0.4}[group],
            M=(0.4 if age < 5 else 0.1) + 0.2 * (year >= 2003),
            reporting={3: 0.3, 4: 0.5}.get(age, 0.6),
            reporting_live=0.25,
            release_survival=0.7,
            shedding=0.1,
            parts=effort_profile(PROFILE),
            years=LENGTH[year],
        )

    def test_cell_probabilities(self, model):
        def ordinary(a):
            return self.conditions(a.group, a.age, a.year, a.new)

        def rewarded(a):
            return replace(ordinary(a), reporting=1, reporting_live=1)

        def phi(a):
            return {"north": 0.8, "south": 0.95}[a.group]

        reward = simulated(model.evidence[0].data, rewarded, phi, LENGTH, seed=1)
        reward = np.insert(reward, [0, 0, 4, 4], 0, axis=1)  # it has no 2001 and no 2004
        counts = np.vstack([simulated(model.data, ordinary, phi, LENGTH), reward])
        assert agree(counts, probabilities(model))

    def test_derived_rates_are_those_of_a_mixed_fish_in_one_year(self, model):
        derived = values_at(resolved(model), NOTHING_FREE, ()).to_dataframe().dropna()
        assert set(derived.index.get_level_values("year")) == {2002, 2003, 2004}
        rng = np.random.default_rng(0)
        for (group, age, year), row in derived.iterrows():
            annual = replace(self.conditions(group, int(age[0]), year), years=1)
            fish = live_through(rng, N, annual)
            for rate, happened in [(row.S, fish.alive), (row.u, fish.harvested)]:
                assert abs(happened.mean() - rate) < 4.5 * np.sqrt(rate * (1 - rate) / N)
        assert_allclose(derived.Z, -np.log(derived.S))


class TestLimits:
    def test_a_season_near_zero_is_a_pulse(self):
        assert_allclose(probabilities(rates(season=1e-9)), probabilities(rates(season=0)), 1e-8)

    def test_even_effort_is_a_year_round_fishery(self):
        assert_allclose(probabilities(rates(season=[0.2] * 5)), probabilities(rates()), 1e-12)

    def test_effort_in_the_first_part_is_a_short_season(self):
        first_quarter = probabilities(rates(season=[1, 0, 0, 0]))
        assert_allclose(first_quarter, probabilities(rates(season=0.25)), 1e-12)

    def test_F_new_equal_to_F_is_complete_mixing(self):
        assert_allclose(probabilities(rates(F_new=F)), probabilities(rates()), 1e-12)

    @pytest.mark.parametrize(
        ("by_fate", "plain"),
        [
            (lambda: catch_and_release(f_live=0), lambda: bt.Brownie(plan(), S=S, f=f)),
            (lambda: rates(plan(fates=True), F_live=0, release_survival=0.5), rates),
        ],
    )
    def test_no_live_releases_is_the_plain_model(self, by_fate, plain):
        P = probabilities(by_fate())
        assert not P[:, 1::2].any()
        assert_allclose(P[:, ::2], probabilities(plain()), 1e-12)
