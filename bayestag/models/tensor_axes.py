"""Follow a tensor's axes back to the user's labelled variables, and refuse any that is misread.

A tensor has no labels, so its values are read by position. The PyMC variables that it is computed
from may have dims and coordinates, which show whether those positions mean what the model needs.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pymc as pm
from pytensor.scalar.basic import Second

from bayestag.common.arrays import Array
from bayestag.common.phrases import listing
from bayestag.errors import ModelError, warn
from bayestag.models.axis_labels import UserAxis
from bayestag.models.quantities import Coords
from bayestag.parameters.grid import DIMS
from bayestag.parameters.pymc_priors import is_random

# PyTensor's operations go by the names of their classes, since some of those are experimental.
_ELEMENTWISE = {"Elemwise", "LogAddExp", "XLogY", "XLog1PY", "TruncatedRV"}
_LIKE_FIRST_INPUT = {
    *("ViewOp", "SpecifyShape", "CheckAndRaise", "Alloc", "Softmax", "LogSoftmax", "CumOp"),
    *("IncSubtensor", "AdvancedIncSubtensor", "AdvancedIncSubtensor1", "FillDiagonal"),
    *("TensorFromXTensor", "XTensorFromTensor", "Rename"),
}
_BY_DIM_NAME = {
    *("XElemwise", "Transpose", "Broadcast", "ExpandDims", "Squeeze", "XReduce", "XCumReduce"),
    *("XRV", "DimSymbolicRandomVariable"),
}


@dataclass(frozen=True)
class _Source:
    """An axis of an ancestor, whose elements lie in the same order along the parameter's dim."""

    variable: Any
    position: int
    dim: str
    is_renamed: bool = False  # the user has given it another name on the way


def require_same_axes(name: str, tensor: Array, coords: Coords, graph: pm.Model) -> None:
    """Refuse a tensor whose ancestors show that its axes or labels are in another order."""
    sources = list(_sources(tensor, coords))
    reached = {(source.variable, source.position, source.dim) for source in sources}
    doubts = []
    for source in sources:
        variable, dim = source.variable, source.dim
        if (axis := _user_axis(source, graph.root)) is None:
            continue
        if axis.labels is not None and len(axis.labels) != len(coords[dim]):
            continue  # it has one element, which is broadcast
        called = variable.name or f"The tensor for {name}"
        others = _evident_other_dims(axis, dim, coords)
        # An axis that also reaches its proper place, as in x + x.T, is used twice by design.
        if others and not any((variable, source.position, other) in reached for other in others):
            raise ModelError(
                f"{called} is by {axis.name or others[0]} where {name} is by {dim}. Transpose it: "
                f"the axes of {name} are {listing(coords)}, in that order."
            )
        _require_same_labels(name, called, axis, dim, coords[dim])
        if others or axis.name == dim or axis.name not in DIMS:
            continue
        has_other_labels = axis.labels is not None and dim not in axis.dims_by_labels(coords)
        message = (
            f"{called} is by {axis.name} where {name} is by {dim}. For other axes, give the model "
            f"a formula for {name} that has them."
        )
        if variable is tensor and (axis.is_unlike(dim) or has_other_labels):
            raise ModelError(message)
        if axis.is_unlike(dim) and has_other_labels:  # it may be meant, as for a single cohort
            doubts.append(message)
    if doubts:
        warn(doubts[0])


def _evident_other_dims(axis: UserAxis, dim: str, coords: Coords) -> list[str]:
    """Return the parameter's axes that this one evidently is, if it is not ``dim``."""
    if named := axis.dim_by_name(coords):
        return [] if named == dim else [named]
    if axis.labels is None or list(axis.labels) == list(range(len(axis.labels))):
        return []  # numbers from 0 may only count the elements
    matching = axis.dims_by_labels(coords)
    return [] if dim in matching else matching


def _require_same_labels(
    name: str, called: str, axis: UserAxis, dim: str, wanted: list[Any]
) -> None:
    if axis.labels is None:
        return
    positions = axis.positions(dim, wanted)
    is_wrong = axis.name == dim if positions is None else positions != sorted(positions)
    if is_wrong:
        raise ModelError(
            f"{called} has the {dim}s {listing(axis.labels)}, and {name} needs "
            f"{listing(wanted)}, in that order."
        )


def _user_axis(source: _Source, graph: pm.Model) -> UserAxis | None:
    """Return what is known of an axis. Only a variable of the PyMC model has labels."""
    variable, labels = source.variable, None
    if variable.name in graph.named_vars_to_dims:
        dims = graph.named_vars_to_dims[variable.name]
        name = dims[source.position] if len(dims) == variable.ndim else None
        labels = graph.coords.get(name)
    elif hasattr(variable.type, "dims"):
        name = variable.type.dims[source.position]
    else:
        return None
    if name is None:
        return None
    return UserAxis("" if source.is_renamed else name, None if labels is None else tuple(labels))


def _sources(tensor: Array, coords: Coords) -> Iterator[_Source]:
    """Yield the tensor's axes and those that they come from, with the nearest first."""
    waiting = [_Source(tensor, position, dim) for position, dim in enumerate(coords)]
    seen = set(waiting)
    while waiting:
        yield (source := waiting.pop(0))
        variable = source.variable
        for parent, position in _parent_axes(variable, source.position):
            is_renamed = source.is_renamed or (
                "Rename" in _kinds(variable)
                and parent.type.dims[position] != variable.type.dims[position]
            )
            earlier = _Source(parent, position, source.dim, is_renamed)
            if earlier not in seen:
                seen.add(earlier)
                waiting.append(earlier)


def _parent_axes(variable: Any, position: int) -> list[tuple[Any, int]]:
    """Return the inputs that give a variable this axis, each with the axis's position in it."""
    if variable.owner is None:
        return []
    op, inputs, kinds = variable.owner.op, variable.owner.inputs, _kinds(variable)
    if kinds & _BY_DIM_NAME:
        name = variable.type.dims[position]
        having = [parent for parent in inputs if name in getattr(parent.type, "dims", ())]
        return [(parent, parent.type.dims.index(name)) for parent in having]
    if "DimShuffle" in kinds:
        earlier = op.new_order[position]
        return [] if earlier == "x" else [(inputs[0], earlier)]
    if "CAReduce" in kinds:
        reduced = [axis % inputs[0].ndim for axis in op.axis]
        kept = [axis for axis in range(inputs[0].ndim) if axis not in reduced]
        return [(inputs[0], kept[position])]
    if "Subtensor" in kinds:
        index = [*op.idx_list, *[slice(None)] * (inputs[0].ndim - len(op.idx_list))]
        kept = [axis for axis, entry in enumerate(index) if isinstance(entry, slice)]
        return [(inputs[0], kept[position])] if index[kept[position]] == slice(None) else []

    if isinstance(getattr(op, "scalar_op", None), Second):  # ones_like takes only a shape
        parents = inputs[1:]
    elif kinds & _ELEMENTWISE:
        parents = inputs
    elif kinds & _LIKE_FIRST_INPUT:
        parents = inputs[:1]
    elif is_random(variable):
        parents = _parameters_shaped_like(variable)
    else:
        return []
    from_end = variable.ndim - position  # broadcasting lines up the last axes
    return [
        (parent, parent.ndim - from_end)
        for parent in parents
        if getattr(parent, "ndim", 0) >= from_end
    ]


def _parameters_shaped_like(variable: Any) -> list[Any]:
    """Return a random variable's parameters that have its axes, such as a mean."""
    op = variable.owner.op
    if not op.signature:
        return []
    inputs, outputs = (re.findall(r"\(.*?\)", side) for side in op.signature.split("->"))
    parameters = zip(op.dist_params(variable.owner), inputs, strict=False)
    return [parameter for parameter, core_dims in parameters if core_dims == outputs[0]]


def _kinds(variable: Any) -> set[str]:
    """Return the names of the class of the operation that made a variable, and of its bases."""
    return {kind.__name__ for kind in type(variable.owner.op).__mro__}
