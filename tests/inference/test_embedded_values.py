"""Each value that is given to embed reaches its own cells, or is refused."""

from dataclasses import fields
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pymc as pm
import pymc.dims
import pytensor
import pytensor.tensor as pt
import pytensor.xtensor as ptx
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import bayestag as bt
from bayestag.models.model import resolved
from bayestag.parameters.given import Spec
from tests.support.cases import AGES, CASES, GROUPS
from tests.support.state_cases import AREAS, MOVES, TWO, colony

YEARS = [2001, 2002, 2003]
NOTHING_FREE = np.empty(0)
AS_WRITTEN = pytensor.compile.mode.Mode("py", None)


def plan(last_release=2002, **design):
    return bt.TagData.plan(100, (2001, last_release), 2003, **design)


def embedded(model, names, **tensors):
    """Embed the model in the open PyMC model, and evaluate some of the tensors that it returns."""
    returned = model.embed(**tensors)
    return pm.draw([returned[name] for name in names], mode=AS_WRITTEN, random_seed=1)


# Every parameter of every family

SHARED = {"phi": 0.9, "retention": 0.95, "shedding": 0.05, "movement": 0.1}
ALIVE = {"recapture": 0.4, "fidelity": 0.9}
FISHED = {"F": 0.2, "M": 0.2, "F_new": 0.3, "F_live": 0.1, "reporting_live": 0.4}
LIVE_RELEASES = {"reporting": 0.6, "release_survival": 0.9}
LOGISTIC = {"selectivity": "logistic", "selectivity_midpoint": 3.5, "selectivity_slope": 1.0}


def fishery():
    return plan(groups=GROUPS, ages=AGES, fates=True, areas=AREAS)


# Each of these has every parameter fixed.
MODELS = {
    "Brownie": lambda: bt.Brownie(colony(TWO, years=4), S=0.7, f=0.1, **SHARED, **ALIVE),
    "Seber": lambda: bt.Seber(colony(TWO, years=4), S=0.7, r=0.3, **SHARED, **ALIVE),
    "CatchAndRelease": lambda: bt.CatchAndRelease(
        fishery(), S=0.6, f_kill=0.1, f_live=0.05, **SHARED, **LIVE_RELEASES
    ),
    "InstantaneousRates": lambda: bt.InstantaneousRates(
        fishery(), selectivity=0.5, full_age=5, **SHARED, **FISHED, **LIVE_RELEASES
    ),
    "logistic": lambda: bt.InstantaneousRates(
        fishery(), F=0.2, M=0.2, reporting=0.5, phi=0.9, **LOGISTIC
    ),
}


@cache
def fixed_model(case):
    return MODELS[case]()


def formula_for(name):
    """Return a crossing of at least two axes that the parameter can have."""
    if name == "movement":
        return "origin:destination:year"
    if name in ("phi", "retention"):
        return "release_year:release_area"
    return "group:age" if name == "selectivity" else "area:year"


def distinct_values(coords, typical):
    """Return values within 20% below the typical one, no two of which are the same."""
    shape = tuple(map(len, coords.values()))
    steps = np.random.default_rng(0).permutation(np.prod(shape)).reshape(shape)
    values = xr.DataArray(typical * (1 - 0.2 * steps / steps.size), coords, list(coords))
    if "destination" not in coords:
        return values
    moves = values.where(values["origin"] != values["destination"], 0)
    return moves.where(moves > 0, 1 - moves.sum("destination"))


def as_mapping(values):
    labels = [values[dim].values.tolist() for dim in values.dims]
    mapping = dict(zip(product(*labels), values.values.ravel().tolist(), strict=True))
    if "destination" not in values.dims:
        return mapping
    origin, destination = values.dims.index("origin"), values.dims.index("destination")
    return {key: value for key, value in mapping.items() if key[origin] != key[destination]}


def require_same_as_mapping(model, name, formula):
    typical = getattr(model, name)
    free = model.replace(**{name: bt.Param(formula, prior=bt.Beta(2, 2))})
    coords = dict(resolved(free).quantities[name].layout.coords)
    if name == "selectivity":
        coords["age"] = coords["age"][:-1]
    assert sum(len(labels) > 1 for labels in coords.values()) > 1
    values = distinct_values(coords, typical)
    mapping = bt.Param(":".join(coords), prior=as_mapping(values))
    fixed = resolved(model.replace(**{name: mapping}))

    with pm.Model():
        rate, chances = embedded(free, [name, "cell_probabilities"], **{name: values.values})
    assert_allclose(chances, fixed.probabilities(NOTHING_FREE), atol=1e-12)
    assert (np.isfinite(rate) == (resolved(free).quantities[name].cells >= 0)).all()
    if name == "selectivity":
        assert (rate[..., -1] == 1).all()
        rate = rate[..., :-1]
    exists = np.isfinite(rate)
    assert_allclose(rate[exists], values.values[exists])


@pytest.mark.parametrize(
    ("case", "name"),
    [(case, name) for case in MODELS for name in resolved(fixed_model(case)).parameters],
)
def test_a_tensor_gives_the_same_model_as_a_mapping(case, name):
    model = fixed_model(case)
    require_same_as_mapping(model, name, formula_for(name))


def test_no_family_or_parameter_is_left_out():
    families = [kind for kind in bt.Model.__subclasses__() if kind.__module__[:9] == "bayestag."]
    assert len(families) >= 4
    for family in families:
        models = [fixed_model(case) for case in MODELS if type(fixed_model(case)) is family]
        tested = {name for model in models for name in resolved(model).parameters}
        takes_formula = {
            field.name
            for field in fields(family)
            if field.type in (Spec, Spec | None, "Spec", "Spec | None")
        }
        assert tested == takes_formula | {"movement"}


@pytest.mark.parametrize("case", MODELS)
def test_the_concentration_is_that_of_the_returns(case):
    fixed = fixed_model(case)
    with pm.Model() as graph:
        returned = fixed.replace(overdispersed=True).embed(concentration=37.0)
    _, weights = graph["tags::returns"].owner.op.dist_params(graph["tags::returns"].owner)
    weights, chances = pm.draw([weights, returned["cell_probabilities"]], mode=AS_WRITTEN)
    assert_allclose(chances, resolved(fixed).probabilities(NOTHING_FREE), atol=1e-12)
    assert_allclose(weights, 37 * chances, atol=1e-12)


# Movement


def moving(areas=AREAS, movement="origin:destination", **design):
    data = plan(areas=areas, **design)
    return bt.InstantaneousRates(data, F=0.2, M=0.2, reporting=0.5, movement=movement)


@pytest.mark.parametrize("others", ["", "group:", "age:", "group:age:year:"])
@pytest.mark.parametrize("areas", ["ab", "abcd"])
def test_movement_has_any_areas_and_further_axes(areas, others):
    model = moving(list(areas), 0.1, groups=GROUPS, ages=AGES)
    require_same_as_mapping(model, "movement", f"{others}origin:destination")


@pytest.mark.parametrize("staying", [0, np.nan])
def test_staying_may_be_left_out(staying):
    with pm.Model():
        given = np.where(np.eye(3), staying, MOVES)
        assert_allclose(embedded(moving(), ["movement"], movement=given)[0], MOVES, atol=1e-12)


def test_one_value_is_the_chance_of_every_move():
    with pm.Model():
        assert_allclose(embedded(moving(), ["movement"], movement=0.1)[0], 0.1 + 0.7 * np.eye(3))


@pytest.mark.parametrize(
    "tensor",
    [
        lambda: MOVES.T,
        lambda: 0.6 * (1 - np.eye(3)),
        lambda: pm.Beta("x", 2, 20, shape=(3, 3)),
        lambda: pt.special.softmax(pm.Normal("x", shape=(3, 3)), axis=0),
    ],
    ids=["transposed", "too many leave", "independent", "softmax over origins"],
)
def test_rows_of_movement_that_are_not_chances_are_refused(tensor):
    with pm.Model(), pytest.raises(bt.ModelError, match="the chances from east sum to"):
        moving().embed(movement=tensor())


def test_movement_that_cannot_be_drawn_is_taken():
    with pm.Model() as graph:
        logits = pm.Flat("x", shape=(3, 3))
        movement = moving().embed(movement=pt.special.softmax(logits, axis=1))["movement"]
    expected = 0.1 + 0.7 * np.eye(3)
    assert_allclose(movement.eval({graph["x"]: np.log(expected)}, mode=AS_WRITTEN), expected)


# Frames and labelled arrays

F = pd.DataFrame([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]], GROUPS, YEARS)
F_ARRAY = xr.DataArray(F, dims=["group", "year"])
MOVEMENT = pd.DataFrame(MOVES, AREAS, AREAS)


def by_group_and_year(groups=GROUPS):
    return bt.InstantaneousRates(plan(groups=groups), F="group*year", M=0.2, reporting=0.5)


@pytest.mark.parametrize(
    "given",
    [
        F.iloc[::-1, [1, 2, 0]],
        F.iloc[::-1, [1, 2, 0]].T,
        F.rename(columns=str).iloc[:, ::-1],
        F.rename(columns=float).iloc[:, ::-1],
        F.iloc[:, ::-1].reset_index(drop=True),
        F.iloc[::-1].T.reset_index(drop=True),
        pd.DataFrame(F.to_numpy()),
        F_ARRAY.isel(year=[1, 2, 0]).T,
        F_ARRAY.isel(year=[1, 2, 0]).T.rename(group="stock", year="tags_year"),
        xr.DataArray(F.to_numpy().T, dims=["year", "group"]),
        xr.DataArray(F.to_numpy(), {"x_dim_0": [0, 1], "x_dim_1": [0, 1, 2]}),
    ],
)
def test_a_labelled_array_is_aligned(given):
    with pm.Model():
        assert_allclose(embedded(by_group_and_year(), ["F"], F=given)[0], F)


@pytest.mark.parametrize(
    "given",
    [
        MOVEMENT.iloc[[1, 2, 0], ::-1],
        MOVEMENT.rename_axis(index="origin", columns="destination").T,
        MOVEMENT.rename_axis(index="from").T.iloc[::-1],
        MOVEMENT.rename_axis(index="release_area", columns="recovery_area").T,
        xr.DataArray(MOVEMENT, dims=["area", "area_to"]).T,
    ],
)
def test_the_index_is_the_origin_unless_named_otherwise(given):
    with pm.Model():
        assert_allclose(embedded(moving(), ["movement"], movement=given)[0], MOVES, atol=1e-12)


def test_a_labelled_vector_is_aligned():
    model = bt.InstantaneousRates(plan(ages=AGES), F=0.2, M="age", reporting=0.5, full_age=5)
    given = {
        "M": xr.DataArray([0.1, 0.2, 0.3], {"age": [5, 4, 3]}),
        "selectivity": xr.DataArray([0.6, 0.3], {"age": [4, 3]}),
        "reporting": xr.DataArray([0.4, 0.5, 0.6], {"year": YEARS[::-1]}),
    }
    with pm.Model():
        found = embedded(model, given, **given)
    assert_allclose(found, [[0.3, 0.2, 0.1], [0.3, 0.6, 1], [0.6, 0.5, 0.4]])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (F.rename(index={"north": "east"}), "labels east and south"),
        (F.rename(columns=lambda year: year + 1), "labels 2002, 2003 and 2004"),
        (F.set_axis(pd.RangeIndex(1, 4), axis=1), "labels 1, 2 and 3"),
        (F.iloc[[0, 0]], "labels north and north"),
        (F.rename_axis(index="year"), "labels north and south, and F needs 3 years"),
        (pd.DataFrame(0.1, GROUPS, GROUPS), "one axis for each"),
        (xr.DataArray(F.to_numpy(), dims=["group", "age"]), "is by age"),
        (pd.DataFrame(F.to_numpy().T), r"the shape \(3, 2\)"),
        (F_ARRAY.isel(group=0), r"the shape \(3,\)"),
    ],
)
def test_labels_that_do_not_match_are_refused(given, message):
    with pm.Model(), pytest.raises(bt.ModelError, match=message):
        by_group_and_year().embed(F=given)


# The axes of tensors. There are as many groups as years, so a shape shows nothing.

STOCKS = ["a", "b", "c"]
COORDS = {"group": STOCKS, "year": YEARS, "stock": STOCKS, "season": YEARS, "knot": range(3)}
COORDS |= dict.fromkeys(["area", "origin", "destination", "area_to"], AREAS)


def normal(*dims):
    return pm.Normal("x", -2, 0.1, dims=dims)


def labelled(*dims):
    return pymc.dims.Normal("x", -2, 0.1, dims=dims)


# Each gives a tensor whose axes are the two named, in that order.
TENSORS = {
    "exp": lambda a, b: pt.exp(normal(a, b)),
    "transposed": lambda a, b: pt.exp(normal(b, a).T),
    "broadcast": lambda a, b: pt.exp(normal(a)[:, None] + np.zeros(3)),
    "repeated": lambda a, b: pt.broadcast_to(pt.exp(normal(b)), (3, 3)),
    "softmax": lambda a, b: pt.special.softmax(normal(a, b), axis=-1),
    "cumsum": lambda a, b: pt.exp(normal(a, b).cumsum(axis=1)),
    "sum": lambda a, b: pt.exp(normal(a, "knot", b).sum(axis=1)),
    "slice": lambda a, b: pt.exp(normal("knot", a, b)[0]),
    "set": lambda a, b: pt.exp(normal(a, b))[0, 0].set(0.1),
    "deterministic": lambda a, b: pm.Deterministic("y", pm.math.invlogit(normal(a, b))),
    "data": lambda a, b: pm.Data("x", np.ones((3, 3), dtype=int), dims=(a, b)) / 10,
    "random": lambda a, b: pm.LogNormal("y", normal(a, b), 0.1),
    "symbolic": lambda a, b: pm.Kumaraswamy("y", pt.exp(normal(a, b)), 2),
    "truncated": lambda a, b: pm.Truncated("y", pm.Laplace.dist(normal(a, b), 1), lower=0),
    "dirichlet": lambda a, b: pm.Dirichlet("y", pt.exp(normal(a, b))),
    "dims": lambda a, b: ptx.math.exp(labelled(a, b)),
    "dims transposed": lambda a, b: ptx.math.exp(labelled(b, a)).transpose(a, b),
    "dims values": lambda a, b: pt.exp(labelled(b, a).values.T),
    "dims softmax": lambda a, b: ptx.math.softmax(labelled(a, b), dim=b),
}


@pytest.mark.filterwarnings("error:.*is by")
@pytest.mark.parametrize("dims", [("group", "year"), ("stock", "season")], ids=["names", "labels"])
@pytest.mark.parametrize("case", TENSORS)
def test_a_transposed_tensor_is_refused_and_a_right_one_is_taken(case, dims):
    model = by_group_and_year(STOCKS)
    with pm.Model(coords=COORDS), pytest.raises(bt.ModelError, match="Transpose it"):
        model.embed(F=TENSORS[case](*dims[::-1]))
    with pm.Model(coords=COORDS):
        tensor = TENSORS[case](*dims)
        pair = [model.embed(F=tensor)["F"], getattr(tensor, "values", tensor)]
    assert_allclose(*pm.draw(pair, mode="FAST_COMPILE", random_seed=1), atol=1e-12)


def softmax(logits):
    return pt.special.softmax(logits, axis=1)


def symmetric():
    logits = normal("origin", "destination")
    return softmax(logits + logits.T)


@pytest.mark.filterwarnings("error:.*is by")
@pytest.mark.parametrize(
    "tensor",
    [
        lambda: pm.Dirichlet("x", np.ones(3), dims=("origin", "destination")),
        lambda: pm.Dirichlet("x", np.ones(3), dims=("area", "area_to")),
        lambda: softmax(normal("area") + np.eye(3)),
        lambda: softmax(normal("area")[:, None] * np.eye(3)),
        lambda: softmax(normal("destination", "origin").T),
        lambda: softmax(labelled("origin").rename(origin="destination").values + np.eye(3)),
        lambda: pt.ones_like(normal("destination", "origin")) * MOVES,
        symmetric,
    ],
)
def test_areas_may_serve_as_origins_and_destinations(tensor):
    with pm.Model(coords=COORDS):
        given = tensor()
        pair = [moving().embed(movement=given)["movement"], given]
    assert_allclose(*pm.draw(pair, mode="FAST_COMPILE", random_seed=1), atol=1e-12)


@pytest.mark.parametrize("dims", [("destination", "origin"), ("area_to", "area")])
def test_transposed_movement_is_refused(dims):
    with pm.Model(coords=COORDS), pytest.raises(bt.ModelError, match="where movement is by origin"):
        moving().embed(movement=softmax(normal(*dims)))


@pytest.mark.filterwarnings("error:.*is by")
def test_years_may_serve_as_cohorts():
    model = bt.InstantaneousRates(plan(2003), F=0.2, M=0.2, reporting=0.5)
    with pm.Model(coords=COORDS):
        logs = pm.Data("logs", np.log([0.9, 0.8, 0.7]), dims="year")
        assert_allclose(embedded(model, ["phi"], phi=pt.exp(logs))[0], [0.9, 0.8, 0.7])


def test_ages_are_not_taken_for_years_in_silence():
    model = bt.InstantaneousRates(plan(ages=AGES), F=0.2, reporting=0.5)
    with pm.Model(coords={"age": AGES}):
        by_age = pm.HalfNormal("x", dims="age")
        with pytest.raises(bt.ModelError, match="x is by age where M is by year"):
            model.embed(M=by_age)
        with pytest.warns(UserWarning, match="x is by age where M is by year"):
            model.embed(M=by_age / 2)


def test_labels_in_another_order_are_seen_behind_a_random_variable():
    with pm.Model(coords={"stock": STOCKS[::-1]}):
        F = pm.LogNormal("F", normal("stock")[:, None], shape=(3, 3))
        with pytest.raises(bt.ModelError, match="x has the groups c, b and a"):
            by_group_and_year(STOCKS).embed(F=F)


# Every option, through the tables and formulas of the other tests


@pytest.mark.long
@pytest.mark.parametrize("case", CASES)
def test_a_models_own_values_in_reverse_order_give_its_probabilities(case):
    model = CASES[case]()
    reference = resolved(model)
    x = reference.draw_prior(1, np.random.default_rng(0))[0]
    given = {}
    for name in reference.estimated:
        coords = reference.quantities[name].layout.coords
        values = xr.DataArray(reference.in_layout(name, x), dict(coords), list(coords))
        if (full_age := reference.declared[name].full_age) is not None:
            values = values.isel(age=slice(full_age - reference.grid.youngest))
        given[name] = values.isel(dict.fromkeys(coords, slice(None, None, -1))).T
    with pm.Model():
        (chances,) = embedded(model, ["cell_probabilities"], **given)
    assert_allclose(chances, reference.probabilities(x)[: reference.grid.n_main], atol=1e-12)
