"""A tag model as one part of the user's own PyMC model, with their tensors for its parameters."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from bayestag.common.arrays import Array
from bayestag.common.phrases import listing
from bayestag.errors import ModelError
from bayestag.models.pymc_model import add_variables
from bayestag.models.quantities import Coords
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.given import Param
from bayestag.parameters.grid import DIMS
from bayestag.parameters.priors import Prior
from bayestag.parameters.pymc_priors import UNCOMPILED, is_random
from bayestag.parameters.supplied import supplied_name

_KEEP_ORDER = {
    *("Elemwise", "DimShuffle", "ViewOp", "SpecifyShape"),
    *("XElemwise", "Transpose", "Rename", "TensorFromXTensor", "XTensorFromTensor"),
}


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
    """The user's values, checked."""
    if unknown := [name for name in given if name not in model.parameters]:
        raise ModelError(
            f"{listing(unknown)} is not a parameter of this model, which has "
            f"{listing(model.parameters, 20)}."
        )
    if absent := [name for name in model.supplied if name not in given]:
        raise ModelError(f"This model has no prior for {listing(absent)}; give a tensor for it.")
    return {name: _as_tensor(name, value, graph) for name, value in given.items()}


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
    strangers = [own for own in ancestors([tensor], blockers=known) if own not in known]
    if any(is_random(own) for own in strangers):
        raise ModelError(
            f"{name} depends on a random variable that is not in this PyMC model. Make it here, "
            'with a name, as in pm.Beta("x", 4, 6), and not with .dist.'
        )
    return tensor


def _by_level(model: ResolvedModel, name: str, tensor: Array, graph: pm.Model) -> Array:
    """The tensor's element for each level of a supplied parameter."""
    parameter = model.parameters[name]
    (free,) = parameter.free
    if free.labels is None:
        return tensor
    layout = model.quantities[name].layout
    coords = _expected_coords(model, name)
    shape = tuple(map(len, coords.values()))
    found = tuple(int(n) for n in pm.draw(tensor.shape, mode=UNCOMPILED))
    if found != shape:
        axes = " by ".join(
            f"{len(labels)} {dim}s ({listing(labels, 3)})" for dim, labels in coords.items()
        )
        raise ModelError(
            f"The tensor for {name} has the shape {found}. Give one value, or {axes}. For other "
            f"axes, give the model a formula for {name} that has them."
        )
    _require_same_labels(name, tensor, coords, graph)
    cells = [np.argmax(parameter.level == level) for level in range(free.size)]
    return tensor[np.unravel_index(layout.index.ravel()[cells], layout.shape)]


def _expected_coords(model: ResolvedModel, name: str) -> Coords:
    """Those of its posterior, without the ages at which it is 1."""
    coords = dict(model.quantities[name].layout.coords)
    full_age = model.declared[name].full_age
    if full_age is not None:
        coords["age"] = coords["age"][: full_age - model.grid.youngest]
    return coords


def _require_same_labels(name: str, tensor: Array, coords: Coords, graph: pm.Model) -> None:
    """Values go by position. So where the user's variables have labels, none may be misread."""
    dims_of, labels_of = graph.root.named_vars_to_dims, graph.root.coords
    for theirs, ours in zip(dims_of.get(tensor.name, ()), coords, strict=False):
        if theirs in DIMS and theirs != ours:
            raise ModelError(f"{tensor.name} is by {theirs} where {name} is by {ours}.")
    for variable in _in_same_order(tensor):
        for theirs, (ours, labels) in product(dims_of.get(variable.name, ()), coords.items()):
            wanted = list(map(str, labels))
            own = list(map(str, labels_of.get(theirs) or wanted))
            is_same_axis = theirs == ours and len(own) == len(wanted)
            if own != wanted and (is_same_axis or sorted(own) == sorted(wanted)):
                raise ModelError(
                    f"{variable.name} has the {ours}s {listing(own)}, and {name} needs "
                    f"{listing(labels)}, in that order."
                )


def _in_same_order(tensor: Array) -> Iterator[Array]:
    """The tensor, and those that it comes from with no element moved along its axis."""
    waiting, seen = [tensor], {tensor}
    while waiting:
        yield (variable := waiting.pop())
        if variable.owner and type(variable.owner.op).__name__ in _KEEP_ORDER:
            new = [own for own in variable.owner.inputs if own not in seen]
            seen.update(new)
            waiting += new
