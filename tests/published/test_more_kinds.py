"""Maximum likelihood with fleets, quarters, double tags, lengths, areas and live captures."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayestag as bt
from bayestag.models.model import resolved
from tests.support.cases import table


def test_yellowfin_by_fleet_and_quarter(outside):
    data = bt.read(outside("yellowfin_by_fleet_and_quarter.csv"))
    reporting = {"other": 0.3, "others": 0.6}
    model = bt.InstantaneousRates(data, F="fleet + quarter", F_new="fleet", reporting=reporting)
    found = bt.mle(model)
    assert -2 * found.log_likelihood == pytest.approx(61907.562, abs=5e-4)
    new = found.estimates["F_new"].sel(fleet=["seine_associated", "seine_free", "other"])
    F = found.estimates["F"].sel(fleet="seine_associated", quarter=2)
    assert_allclose(
        [found.estimates["M"], *new, F], [1.0143, 1.6643, 0.2415, 0.0322, 0.5231], atol=5e-5
    )


def test_the_carps_double_tags(outside):
    """Brownie's S and f absorb any loss of tags, so the table says nothing of it."""
    fish = pd.read_csv(outside("carp_double_tags.csv"))
    alone = bt.Brownie(table(), S="1", f="1")
    found = bt.mle(alone.replace(evidence=[bt.DoubleTags(days=fish["days"], tags=fish["tags"])]))
    assert -2 * (found.log_likelihood - bt.mle(alone).log_likelihood) == pytest.approx(
        172.926, abs=5e-4
    )
    assert_allclose(
        [found.estimates["retention"], found.estimates["shedding"]], [0.9905, 0.0178], atol=5e-5
    )


def test_california_bass_by_length_and_reward(outside):
    with pytest.warns(UserWarning, match="returns after 2008"):
        data = bt.read(
            outside("california_bass_tags.csv"),
            first_month=3,
            last_year=2008,
            covariates=["length_cm", "reward"],
        )
    found = bt.mle(bt.Seber(data, S="length_cm", r="length_cm + reward"))
    assert -2 * found.log_likelihood == pytest.approx(15700.627, abs=5e-4)
    slopes = [found.estimates[f"{name}_length_cm_slope"] for name in ("S", "r")]
    assert_allclose(slopes, [0.00122, 0.00333], atol=5e-6)
    assert found.estimates["r_reward_slope"] == pytest.approx(1.051, abs=5e-4)


def test_sablefish_by_area(outside):
    data = bt.read(outside("sablefish_by_area.csv"), blanks="missing")
    given = {"reporting": 0.3, "phi": 0.9, "shedding": 0.02}
    found = bt.mle(
        bt.InstantaneousRates(data, F="area", F_new="area", movement="origin:destination", **given)
    )
    assert -2 * found.log_likelihood == pytest.approx(165649.778, abs=5e-4)
    areas, values = ["west", "central", "east"], found.estimates
    staying = np.diag(values["movement"].sel(origin=areas, destination=areas))
    assert_allclose(
        [values["M"], *values["F"].sel(area=areas), *staying],
        [0.1099, 0.0459, 0.0422, 0.0365, 0.7845, 0.8133, 0.9028],
        atol=5e-5,
    )


def test_storks_alive_and_dead(outside):
    data = bt.read(outside("stork_live_dead.inp"))
    r = bt.Param("1", fixed={16: 0})
    found = bt.mle(bt.Seber(data, S="1", r=r, recapture="1", fidelity="1"))
    assert -2 * found.log_likelihood == pytest.approx(3369.960, abs=5e-4)
    values = found.estimates.sel(year=1)
    assert_allclose(
        [values[name] for name in ("S", "r", "recapture", "fidelity")],
        [0.8107, 0.0438, 0.5420, 0.9300],
        atol=5e-5,
    )


def test_shelduck_alive_and_dead_in_three_areas(outside):
    data = bt.read(outside("shelduck_live_dead.inp"), groups=["male", "female"])
    model = bt.Seber(
        data,
        S="area + group",
        r="group",
        movement="origin:destination",
        recapture=bt.Param("area", fixed={6: 0}),
    )
    found = bt.mle(model)
    assert -2 * found.log_likelihood == pytest.approx(14579.256, abs=5e-4)
    values = found.estimates
    assert_allclose(
        [
            values["S"].sel(group="male"),
            values["recapture"].sel(year=2),
            np.diag(values["movement"]),
        ],
        [[0.5916, 0.4973, 0.5934], [0.2187, 0.0995, 0.2755], [0.9881, 0.9140, 0.9502]],
        atol=5e-5,
    )


def test_a_negative_binomial_keeps_the_yellowfins_returns_by_time_at_liberty(outside):
    data = bt.read(outside("yellowfin_by_fleet_and_quarter.csv"))
    rates = {"F": "fleet + quarter", "F_new": "fleet", "reporting": {"other": 0.3, "others": 0.6}}
    model = bt.InstantaneousRates(data, **rates, overdispersed="negative_binomial")
    fit = bt.fit(model, draws=250, seed=1)
    quarters_out = np.repeat(resolved(model).grid.periods_out, len(data.fleets), axis=1)
    classes = np.digitize(quarters_out, [1, 4, 8, 12])[..., None] == np.arange(5)

    def by_class(group):
        return np.tensordot(np.nan_to_num(fit.idata[group]["returns"][..., :-1]), classes)

    low, high = np.quantile(by_class("posterior_predictive"), [0.005, 0.995], axis=(0, 1))
    assert ((low < by_class("observed_data")) & (by_class("observed_data") < high)).all()
    with pytest.warns(bt.BiasWarning, match="Dirichlet-multinomial fit expects"):
        bt.fit(model.replace(overdispersed=True), draws=250, seed=1)
