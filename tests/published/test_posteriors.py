"""Posteriors on published tables, with default settings."""

import arviz as az
import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayestag as bt
from tests.support.papers import (
    jiang_model,
    jiang_table_4a,
    smith_catch_and_release,
    with_independent_priors,
)
from tests.support.state_cases import flat_priors_alive, flat_priors_moving

pytestmark = pytest.mark.filterwarnings("ignore::bayestag.errors.IdentifiabilityWarning")

SAMPLE = ("chain", "draw")
LATOUR = ["perfect", "nonmixing", "emigration", "tag_mortality", "m_change"]
TABLES = ["rappahannock", "striped_bass_three_stocks", *(f"latour_{name}" for name in LATOUR)]


def converged(model):
    """The posterior, once it is known to have no divergences and to have mixed."""
    fit = bt.fit(model, seed=1)
    summary = fit.summary().dropna(subset="r_hat")
    assert not fit.idata["sample_stats"]["diverging"].any()
    assert summary["r_hat"].max() <= 1.01
    assert summary["ess"].min() >= 400
    return fit.idata["posterior"].to_dataset()


def width(draws):
    return draws.quantile(0.975, SAMPLE) - draws.quantile(0.025, SAMPLE)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize(
    "family",
    [
        bt.Brownie,
        bt.Seber,
        lambda data: bt.InstantaneousRates(data, reporting=0.43),
        lambda data: bt.InstantaneousRates(data, reporting=bt.Beta(mean=0.43, sd=0.05)),
    ],
    ids=["brownie", "seber", "rates", "rates_with_a_prior"],
)
def test_default_models_converge(family, table):
    converged(family(bt.load_dataset(table)))


def test_rappahannock_matches_jags():
    mean = np.array([0.799, 0.701, 0.521, 0.607, 0.654, 0.784, 0.553, 0.782, 0.553, 0.414, 0.732])
    sd = np.array([0.082, 0.133, 0.086, 0.129, 0.128, 0.092, 0.112, 0.091, 0.144, 0.101, 0.103])
    jags_ess, rounding = 6000, 5e-4
    model = with_independent_priors(bt.Seber(bt.load_dataset("rappahannock")))
    S = converged(model)["S"].sel(year=slice(1988, 1998))
    error = np.hypot(az.mcse(S, method="mean"), sd / np.sqrt(jags_ess))
    assert (abs(S.mean(SAMPLE) - mean) < 3.5 * error + rounding).all()
    error = np.hypot(az.mcse(S, method="sd"), sd / np.sqrt(2 * jags_ess))
    assert (abs(S.std(SAMPLE) - sd) < 3.5 * error + rounding).all()


def test_doubt_about_reporting_widens_F_and_M():
    data = bt.load_dataset("latour_perfect")
    known, doubted = (
        converged(bt.InstantaneousRates(data, reporting=reporting))
        for reporting in (0.5, bt.Beta(mean=0.5, sd=0.05))
    )
    for name in ("F", "M"):
        assert (width(doubted[name]) > 1.2 * width(known[name])).all()


def test_smith_lies_within_a_standard_error_of_table_7():
    table_7 = {
        "S": ([0.75, 0.75, 0.76, 0.76, 0.69, 0.69], [0.033, 0.032, 0.030, 0.037, 0.052, 0.051]),
        "f_live": ([0.045, 0.044, 0.045, 0.045, *[0.027] * 3], [0.005, *[0.004] * 3, *[0.003] * 3]),
        "f_kill": ([0.051] * 4 + [0.080] * 3, [0.004] * 4 + [0.005] * 3),
    }
    means = converged(smith_catch_and_release()).mean(SAMPLE)
    for name, (printed, se) in table_7.items():
        assert (abs(means[name].dropna("year") - printed) < se).all(), name


@pytest.fixture(scope="module")
def known(outside):
    return converged(jiang_model(bt.read(outside("maryland_by_age.csv"))))


@pytest.fixture(scope="module")
def flat(outside):
    return converged(jiang_model(bt.read(outside("maryland_by_age.csv")), 1, bt.Beta(1, 1)))


class TestJiang:
    def test_means_lie_within_a_standard_error_of_table_4a(self, known):
        for name, place, printed, se in jiang_table_4a():
            assert abs(known[name].sel(place).mean() - printed) < se + 0.01, (name, place)

    def test_means_match_a_model_written_directly_in_pymc(self, outside):
        data = bt.read(outside("maryland_by_age.csv"))
        known = converged(with_independent_priors(jiang_model(data)))
        M = known["M"].sel(age=["4", "6"], year=[1998, 1999])
        selectivity = known["selectivity"].sel(age=["3", "4", "5"])
        expected = [[0.383, 0.610], [0.143, 0.477]], [0.599, 0.709, 0.972]
        for draws, theirs in zip((M, selectivity), expected, strict=True):
            # The other run's error is not known, and is taken to be that of 1,000 draws.
            error = np.hypot(az.mcse(draws), draws.std(SAMPLE) / np.sqrt(1000))
            assert (abs(draws.mean(SAMPLE) - np.array(theirs)) < 3.5 * error + 5e-4).all()

    def test_a_flat_prior_on_reporting_widens_the_rates_and_not_selectivity(self, known, flat):
        for name in ("F", "F_new", "M"):
            assert (width(flat[name]) / width(known[name])).min() > 1.1, name
        ratio = width(flat["selectivity"]) / width(known["selectivity"])
        assert_allclose(ratio.sel(age=["3", "4", "5"]), 1, atol=0.15)

    def test_the_defaults_leave_reporting_where_the_likelihood_has_it(self, flat, outside):
        # Table 4b has 0.41 with a standard error of 0.18. M > 0 cuts off the lower tail of the
        # profile likelihood and the upper tail is long, so its mean is well above that peak.
        data, rates = bt.read(outside("maryland_by_age.csv")), np.arange(0.25, 1, 0.1)
        heights = np.array([bt.mle(jiang_model(data, 1, rate)).log_likelihood for rate in rates])
        profile_mean = np.average(rates, weights=np.exp(heights - heights.max()))
        assert flat["reporting"].mean() == pytest.approx(profile_mean, abs=0.18 / 2)
        assert flat["reporting"].std() > 0.08 + 0.015

    def test_the_prior_on_M_informs_reporting(self, outside):
        data = bt.read(outside("maryland_by_age.csv"))
        flat = converged(with_independent_priors(jiang_model(data, 1, bt.Beta(1, 1))))
        assert flat["reporting"].mean() == pytest.approx(0.45, abs=0.015)
        assert flat["reporting"].std() == pytest.approx(0.08, abs=0.015)


@pytest.mark.parametrize(
    ("model", "names", "jags_ess", "means", "sds"),
    [
        (
            flat_priors_moving,
            ["F", "M", "movement"],
            221,
            "1181 3617 1978 1284 6986 2909 0106 1815 6420 1765 0869 0649 8481",
            "0234 0633 0249 0355 0515 0518 0094 0499 0604 0322 0256 0185 0262",
        ),
        (
            flat_priors_alive,
            ["S", "r", "recapture", "fidelity", "movement"],
            774,
            "7549 7097 2716 3627 4307 7900 8263 1737 4251 5749",
            "0824 0697 0795 0692 1067 0976 0617 0617 0903 0903",
        ),
    ],
    ids=["movement", "live captures"],
)
def test_models_with_states_match_jags(model, names, jags_ess, means, sds):
    """The figures, in ten-thousandths, are from ``python -m benchmarks.states_in_jags``."""
    mean, sd = (np.array(text.split(), dtype=float) / 10_000 for text in (means, sds))
    ours = bt.fit(model(), seed=1).summary(names)
    error = sd * np.sqrt(1 / jags_ess + 1 / ours["ess"])
    assert (abs(ours["mean"] - mean) < 3.5 * error).all()
    assert (abs(ours["sd"] - sd) < 3.5 * error).all()
