"""The tape that the sampler replays is the model that `model.pymc` describes."""

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest
from numpy.testing import assert_allclose

import bayestag as bt
from bayestag.engine.tape.program import Program
from bayestag.models.model import resolved
from tests.support.cases import CASES, catch_and_release, table

UNCOMPILED = pytensor.compile.mode.Mode(linker="py", optimizer=None)


def in_pymc(model, outputs):
    """A function from the tape's vector to the values of PyMC's `outputs`."""
    graph, variables = model.pymc, resolved(model).variables
    inputs = [graph.rvs_to_values[graph[variable.name]] for variable in variables]
    function = pytensor.function(inputs, outputs, mode=UNCOMPILED, on_unused_input="ignore")
    return lambda x: function(*(x[v.place].reshape(v.shape) for v in variables))


def points(density, n=2):
    near = density.start + np.random.default_rng(0).normal(0, 0.4, (50, density.structure.size))
    return near[density.admissible(near)][:n]


@pytest.mark.parametrize("name", CASES)
def test_the_tape_gives_the_density_gradient_and_values_of_pymc(name):
    model = CASES[name]()
    density, graph = resolved(model).density, model.pymc
    assert [rv.name for rv in graph.free_RVs] == [v.name for v in resolved(model).variables]
    shown = [rv for rv in graph.free_RVs + graph.deterministics if rv.name != "cell_probabilities"]
    assert {rv.name for rv in shown} == set(density.reported)
    logp = graph.logp()
    slopes = pytensor.grad(logp, graph.value_vars)
    function = in_pymc(model, [logp, *slopes, *graph.replace_rvs_by_values(shown)])
    assert len(points(density)) == 2
    for x in points(density):
        theirs, *rest = function(x)
        value, gradient = density.posterior(x)
        assert value + density.constant == pytest.approx(theirs, abs=1e-7)
        their_gradient = np.concatenate([slope.ravel() for slope in rest[: len(slopes)]])
        assert_allclose(gradient, their_gradient, rtol=1e-8, atol=1e-7)
        for rv, values in zip(shown, rest[len(slopes) :], strict=True):
            node, coords = density.reported[rv.name]
            assert_allclose(Program(node)(x), values, rtol=1e-10, atol=1e-14, strict=True)
            dims = graph.named_vars_to_dims.get(rv.name, ())
            assert {dim: list(graph.coords[dim]) for dim in dims} == coords


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (lambda: bt.Brownie(table(), S="1", f="1"), {"S": 0.9, "f": 0.5}),
        (
            lambda: catch_and_release(S="1", f_kill="1", f_live="1"),
            {"S": 0.1, "f_kill": 0.3, "f_live": 0.155},
        ),
    ],
    ids=["returns_above_one", "catch_above_reporting"],
)
def test_both_refuse_rates_that_cannot_exist(model, values):
    model = model()
    x = resolved(model).density.unconstrain(values)
    assert resolved(model).density.posterior(x)[0] == -np.inf
    point = {rv.name: value for rv, value in zip(model.pymc.value_vars, x, strict=True)}
    with np.errstate(invalid="ignore"):
        assert model.pymc.compile_logp(mode="FAST_COMPILE")(point) == -np.inf


@pytest.mark.parametrize("reporting", [0.18, 0.25, 0.45])
def test_pymc_starts_where_the_model_is_defined(reporting):
    model = catch_and_release(reporting=reporting)
    with pytensor.config.change_flags(mode=UNCOMPILED):
        point = model.pymc.initial_point()
    x = np.concatenate([point[value.name] for value in model.pymc.value_vars])
    jittered = x + np.random.default_rng(1).uniform(-1, 1, (100, len(x)))
    assert resolved(model).density.admissible(x)
    assert resolved(model).density.admissible(jittered).mean() > 0.5


def test_the_pymc_model_reads_as_its_priors_and_likelihood():
    lines = [line.strip() for line in CASES["planted_tags"]().pymc.str_repr().splitlines()]
    assert "reporting ~ Beta(1, 1)" in lines
    assert any(line.startswith("F ~ AboutOneLevel(") for line in lines)
    assert "planted_tags ~ Binomial(100, f(reporting))" in lines
    assert any(line.startswith("returns ~ Multinomial(") for line in lines)


@pytest.mark.long
def test_pymc_samples_the_same_posterior_and_predicts_from_it():
    model = CASES["planted_tags"]()
    with model.pymc:
        theirs = pm.sample(1000, chains=2, cores=1, random_seed=1, progressbar=False)
        predicted = pm.sample_posterior_predictive(theirs, random_seed=1, progressbar=False)
    ours = bt.fit(model, seed=1).idata
    for name in ("F", "M", "reporting", "S", "u"):
        means = [tree["posterior"][name].mean(("chain", "draw")) for tree in (ours, theirs)]
        errors = [az.mcse(tree, var_names=name)[name] for tree in (ours, theirs)]
        assert (abs(means[0] - means[1]) < 4 * np.hypot(*errors)).all()
    for name in ("returns", "planted_tags"):
        counts = [tree["posterior_predictive"][name] for tree in (ours, predicted)]
        assert counts[0].dims == counts[1].dims
        means = [count.mean(("chain", "draw")) for count in counts]
        # Replicates are at least as independent as the draws, of which 400 are effective.
        assert (abs(means[0] - means[1]) <= 4 * counts[0].std(("chain", "draw")) / 20).all()
