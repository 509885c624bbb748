import re
from pathlib import Path

import numpy as np
import pytest
import scipy

import bayestag as bt
from bayestag.data.tag_data import arrays_of
from bayestag.models.model import resolved
from tests.support.cases import CASES, rates, table

DATA = Path(__file__).parents[2] / "data"


@pytest.mark.parametrize("name", CASES)
def test_every_model_simulates_its_own_design(name):
    model = CASES[name]()
    data, design = bt.simulate(model, seed=1), resolved(model).grid.table
    assert data == bt.simulate(model, seed=1)
    first, planned = (~arrays_of(table).is_again for table in (data, design))
    assert np.array_equal(data.observed[first], design.observed[planned])
    assert np.array_equal(data.released[first], design.released[planned])
    model.replace(data=data)
    prior = bt.prior_predictive(model, draws=20, seed=1)
    new = prior.prior_predictive["returns"]
    assert (new.sum("outcome") == prior["observed_data"]["returns"].sum("outcome")).all()
    assert (new.sum(["cohort", "outcome"]) == design.released.sum()).all()


def test_simulated_counts_have_the_expected_values():
    data = bt.simulate(bt.Brownie(bt.TagData.plan(10**6, (1, 2), 3)), S=0.6, f=0.1, seed=1)
    expected = 10**6 * np.array([[0.1, 0.06, 0.036], [0, 0.1, 0.06]])
    assert (abs(data.counts[:, :, 0] - expected) <= 4 * np.sqrt(expected)).all()


def test_a_fit_simulates_from_its_posterior(latour):
    fit = latour("perfect")
    totals = [bt.simulate(fit, seed=seed).counts.sum() for seed in range(50)]
    assert abs(np.mean(totals) - fit.model.data.counts.sum()) < 4 * np.std(totals) / 50**0.5


def test_a_forgotten_true_value_is_not_guessed():
    with pytest.raises(bt.ModelError, match=r"true value.*for M"):
        bt.simulate(rates(), F=0.3)
    with pytest.raises(bt.ModelError, match=r"true value.*for overdispersed"):
        bt.simulate(rates(overdispersed=True), F=0.3, M=0.2)


def test_prior_draws_follow_the_prior():
    prior = bt.prior_predictive(rates(M=bt.Gamma(4, 20)), draws=2000, seed=1).prior
    assert (
        scipy.stats.kstest(prior["M"].values[0], scipy.stats.gamma(4, scale=1 / 20).cdf).pvalue
        > 0.01
    )


@pytest.mark.parametrize("model", [bt.Brownie, bt.Seber, rates])
def test_default_priors_allow_every_published_recovery_rate(model):
    for name in ("rappahannock", "latour_perfect"):
        data = bt.load_dataset(name)
        new = bt.prior_predictive(model(data), seed=1).prior_predictive["returns"]
        low, high = new.sel(outcome="never seen").quantile([0.01, 0.99], ("chain", "draw"))
        assert ((low < data.never_seen) & (data.never_seen < high)).all()


def test_the_shipped_table_is_what_its_command_makes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (command,) = re.findall(r"```python\n(.*?)```", (DATA / "README.md").read_text("utf-8"), re.S)
    exec(command, {})
    assert bt.read("simulated_ages.csv") == bt.load_dataset("simulated_ages")


TRUTH = {"F": 0.3, "M": 0.2}


def test_a_study_measures_what_theory_predicts():
    # With no survivors, f is a binomial share of 2,000 under a flat prior.
    model = bt.Brownie(table(500), S=0, f=bt.Beta(1, 1))
    study = bt.simulation_study(model, {"f": 0.2}, replicates=60, seed=1)
    (found,), sd = study.table.itertuples(), np.sqrt(0.2 * 0.8 / 2000)
    assert found.truth == pytest.approx(0.2)
    assert abs(found.bias) < 4 * sd / 60**0.5
    assert found.rmse == pytest.approx(sd, rel=4 / 120**0.5)
    assert found.width == pytest.approx(3.92 * sd, rel=0.02)
    assert found.coverage > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 60)


def test_a_wrong_model_shows_its_bias():
    study = bt.simulation_study(rates(table(5000)), TRUTH | {"F_new": 0.15}, replicates=4, seed=1)
    found = study.table.query("parameter == 'M'").iloc[0]
    assert found["bias"] < -0.05
    assert found["coverage"] == 0


@pytest.mark.parametrize(
    "evidence",
    [
        lambda n: bt.PlantedTags(planted=n, reported=0),
        lambda n: bt.RewardTags(bt.TagData.plan(n, (2001, 2004), 2005)),
    ],
)
def test_evidence_is_simulated_from_the_truth(evidence):
    def reporting(n):
        model = rates(F="1", reporting=None, evidence=[evidence(n)])
        study = bt.simulation_study(model, TRUTH | {"reporting": 0.3}, replicates=4, seed=1)
        return study.table.query("parameter == 'reporting'").iloc[0]

    few, many = reporting(20), reporting(2000)
    assert many["width"] < few["width"] / 2
    assert abs(many["bias"]) < 2 * many["sd"]


def test_a_study_resumes_and_grows(tmp_path):
    bt.simulation_study(rates(), TRUTH, replicates=2, seed=1, cache=tmp_path)
    written = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.json")}
    resumed = bt.simulation_study(rates(), TRUTH, replicates=3, seed=1, cache=tmp_path)
    assert len(written) == 2
    assert written == {file: file.stat().st_mtime_ns for file in written}
    assert resumed.table.equals(bt.simulation_study(rates(), TRUTH, replicates=3, seed=1).table)


def test_a_study_begun_without_a_seed_keeps_the_one_it_drew(tmp_path):
    first, again = (
        bt.simulation_study(rates(), TRUTH, replicates=n, cache=tmp_path) for n in (1, 2)
    )
    assert again.seed == first.seed


def test_one_estimate_of_several_true_years_aims_at_their_mean():
    truth = {"F": [0.1, 0.1, 0.3, 0.5, 0.5], "M": 0.2}
    study = bt.simulation_study(rates(F="1"), truth, replicates=1, seed=1)
    assert study.table.query("parameter == 'F'")["truth"].item() == pytest.approx(0.3)


def test_F_by_age_is_not_scored_against_fully_selected_F():
    model, truth = rates(table(ages=[3, 4]), F="age"), TRUTH | {"selectivity": {3: 0.2, 4: 1}}
    with pytest.warns(UserWarning, match="F is not scored"):
        found = bt.simulation_study(model, truth, replicates=1, seed=1).table
    assert "F" not in set(found["parameter"])
    assert found.query("parameter == 'Z'")["truth"].tolist() == pytest.approx([0.26, 0.5])


def test_a_truth_of_another_design_is_refused():
    with pytest.raises(bt.ModelError, match="one design"):
        bt.simulation_study(rates(), rates(table(100), **TRUTH))


def test_simulating_leaves_the_model_as_it_was():
    model = CASES["overdispersed"]()
    bt.simulate(model, S=0.6, r=0.3, overdispersed=False, seed=1)
    assert bt.fit(model, seed=1).summary()["parameter"].tolist() == ["S", "r", "c_hat", "f"]
