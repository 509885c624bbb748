"""A tag model as one part of the user's own PyMC model, with their tensors for its parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph.traversal import ancestors

from bayestag.common.arrays import Array, Codes
from bayestag.common.phrases import listing
from bayestag.errors import ModelError
from bayestag.models.axis_labels import aligned_values, describe_axes
from bayestag.models.pymc_model import add_variables
from bayestag.models.quantities import Coords
from bayestag.models.resolved import ResolvedModel
from bayestag.models.tensor_axes import require_same_axes
from bayestag.parameters.given import Param
from bayestag.parameters.grid import OF_MOVES
from bayestag.parameters.priors import Prior
from bayestag.parameters.pymc_priors import UNCOMPILED, is_random
from bayestag.parameters.supplied import CONSTANT, Supplied, supplied_name

_ROUNDING = 0.011  # by which a published row of movement may miss 1
_DRAWS = 4  # of a tensor for movement, so that its rows do not sum to 1 by chance


def current_graph(name: object) -> pm.Model:
    """The PyMC model that is open, if it has room for a tag model of this name."""
    graph = pm.Model.get_context(error_if_none=False)
    if graph is None:
        raise ModelError("Call embed inside your own model: with pm.Model(): model.embed(...).")
    if not isinstance(name, str) or not name.isidentifier():
        raise ModelError(f"name must be one word, such as 'tags', not {name!r}.")
    if graph.name_for(f"{name}::returns") in graph.root.named_vars:
        raise ModelError(f"This PyMC model already has tags named {name!r}; give another name=.")
    return graph


def as_tensors(model: ResolvedModel, given: Mapping[str, Any], graph: pm.Model) -> dict[str, Array]:
    """Return the user's values as tensors, with any labelled array in the parameter's order."""
    if unknown := [name for name in given if name not in model.parameters]:
        raise ModelError(
            f"{listing(unknown)} is not a parameter of this model, which has "
            f"{listing(model.parameters, 20)}."
        )
    if absent := [name for name in model.supplied if name not in given]:
        raise ModelError(f"This model has no prior for {listing(absent)}; give a tensor for it.")
    tensors = {}
    for name, value in given.items():
        if isinstance(value, pd.DataFrame | xr.DataArray):
            value = aligned_values(name, value, _expected_coords(model, name) if value.ndim else {})
        tensors[name] = _as_tensor(name, value, graph)
    return tensors


def stand_in(model: ResolvedModel, name: str, tensor: Array) -> Supplied:
    """Return what takes the place of the parameter for which this tensor is given."""
    if tensor.ndim == 0 and not any(map(is_random, ancestors([tensor]))):
        return CONSTANT
    return model.supplying(name, is_scalar=tensor.ndim == 0)


def add_to_graph(
    graph: pm.Model, name: str, model: ResolvedModel, tensors: Mapping[str, Array]
) -> dict[str, Array]:
    """``model`` has a `Supplied` parameter for each of ``tensors``."""
    supplied = {
        supplied_name(parameter): _by_level(model, parameter, tensor, graph)
        for parameter, tensor in tensors.items()
    }
    stem = graph.name_for(name).replace("::", "_") + "_"
    with pm.Model(name=name):
        return add_variables(model.density, supplied, stem)


def _as_tensor(name: str, value: Any, graph: pm.Model) -> Array:
    value = getattr(value, "values", value) if type(value).__name__ == "XTensorVariable" else value
    if isinstance(value, pd.Series | Mapping | str | Prior | Param) or value is None:
        raise ModelError(
            f"embed takes a tensor for {name}. For a prior, a formula or a mapping, use "
            f"model.replace({name}=...) first."
        )
    try:
        tensor = pt.as_tensor(value).astype("float64")
    except (TypeError, ValueError, NotImplementedError):
        raise ModelError(
            f"embed takes a tensor for {name}, not a {type(value).__name__}."
        ) from None
    known = set(graph.root.basic_RVs)
    strangers = set(ancestors([tensor], blockers=known)) - known
    if any(map(is_random, strangers)):
        raise ModelError(
            f"{name} depends on a random variable that is not in this PyMC model. Make it here, "
            'with a name, as in pm.Beta("x", 4, 6), and not with .dist.'
        )
    return tensor


def _by_level(model: ResolvedModel, name: str, tensor: Array, graph: pm.Model) -> Array:
    """Return the tensor's element for each level of a supplied parameter."""
    parameter = model.parameters[name]
    (free,) = parameter.free
    if free.labels is None:
        return tensor
    layout = model.quantities[name].layout
    coords = _expected_coords(model, name)
    found = tuple(int(n) for n in pm.draw(tensor.shape, mode=UNCOMPILED))
    if found != tuple(map(len, coords.values())):
        raise ModelError(
            f"The tensor for {name} has the shape {found}. Give one value, or "
            f"{describe_axes(coords)}. For other axes, give the model a formula for {name} that "
            "has them."
        )
    require_same_axes(name, tensor, coords, graph)
    # `level` also numbers the values that follow from those supplied, such as that of staying.
    cells = [np.argmax(parameter.supplied_level == level) for level in range(free.size)]
    elements = np.unravel_index(layout.index.ravel()[cells], layout.shape)
    if model.declared[name].between_areas:
        _require_rows_of_chances(name, tensor, coords, elements)
    return tensor[elements]


def _expected_coords(model: ResolvedModel, name: str) -> Coords:
    """Return the axes of a parameter's tensor. Ages at which the parameter is 1 are left out."""
    supplied = model.supplying(name, is_scalar=False)
    coords = dict(model.grid.layout(supplied.dims, supplied.top_age).coords)
    full_age = model.declared[name].full_age
    if full_age is not None:
        coords["age"] = coords["age"][: full_age - model.grid.youngest]
    return coords


def _require_rows_of_chances(
    name: str, tensor: Array, coords: Coords, moves: tuple[Codes, ...]
) -> None:
    """Refuse a chance of staying that is neither left out nor what the moves leave over.

    ``moves`` indexes the elements of the tensor that the model reads. Only their rows are checked.
    """
    try:
        with np.errstate(all="ignore"):
            draws = pm.draw(tensor, _DRAWS, random_seed=0, mode=UNCOMPILED)
    except (RuntimeError, ValueError):  # it cannot be drawn, as with an improper prior
        return
    origin, destination = map(list(coords).index, OF_MOVES)
    diagonal = (*moves[:destination], moves[origin], *moves[destination + 1 :])
    is_constant = not any(map(is_random, ancestors([tensor])))
    for values in draws:
        staying = np.nan_to_num(values[diagonal])
        values[diagonal] = staying
        totals = np.broadcast_to(values.sum(destination, keepdims=True), values.shape)[moves]
        is_wrong = (staying != 0) & (abs(totals - 1) > _ROUNDING)
        if is_constant:  # random moves may sum to more than 1, and there the model has no density
            is_wrong |= totals > 1 + _ROUNDING
        if is_wrong.any():
            first = is_wrong.argmax()
            raise ModelError(
                f"{name}: the chances from {coords['origin'][moves[origin][first]]} sum to "
                f"{totals[first]:.3g}{'' if is_constant else ' in a draw from the prior'}. They "
                "must sum to 1 over the destinations. Or give 0 for staying, which then has what "
                f"the moves leave over. The axes are {listing(coords)}, in that order."
            )
