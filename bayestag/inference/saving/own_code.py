"""A file holds no code. It keeps what the user's code gave, and so can recognise that code."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from bayestag.common.phrases import listing
from bayestag.errors import ModelError
from bayestag.inference.extension import Extension, KeptExtension, LiveExtension
from bayestag.inference.run import Run, free_draws
from bayestag.inference.saving.saved_priors import priors
from bayestag.models.model import Model, resolved
from bayestag.models.resolved import ResolvedModel
from bayestag.models.specification import FAMILIES, decode, encode

EXTENSION_GROUPS = _LOGS, _PRIOR = "term_log_density", "extended_prior"


class WrongModel(Exception):
    """The model given to `load_fit` is not the one that was fitted, or none was given."""


def signature(model: Model, run: Run) -> list[float]:
    """The cell probabilities and derived rates at the first draw, which other code changes."""
    given = resolved(model)
    x = given.unconstrain({name: draws[0, 0] for name, draws in run.free.items()}, ())
    arrays = [given.probabilities(x), *(given.in_layout(name, x) for name in given.derived)]
    return list(np.nan_to_num(np.concatenate([array.ravel() for array in arrays])).tolist())


def own_model(specification: dict[str, Any], given: Model | type[Model] | None) -> Model | None:
    """The saved model, made from the user's own family or model; or None if the file is enough."""
    family, arguments = specification["model"]["type"], specification["model"]["arguments"]
    if given is None:
        if specification.get("own_family"):
            raise WrongModel(
                f"{family} is a family of your own. Give it, as in load_fit(path, model={family})."
            )
        return None
    kind = given if isinstance(given, type) else type(given)
    if not issubclass(kind, Model) or kind.__name__ != family:
        raise WrongModel(f"it is a fit of {family}, and model= is a {kind.__name__}.")
    if (kind in FAMILIES) == bool(specification.get("own_family")):
        raise WrongModel(f"it is a fit of another family that is also named {family}.")
    try:
        if isinstance(given, type):
            return given(**{name: decode(value) for name, value in arguments.items()})
        supplied = {
            k: decode(x)
            for k, x in arguments.items()
            if isinstance(x, dict) and x["type"] == "Supplied"
        }
        model = replace(given, **supplied) if supplied else given
    except ModelError as error:
        raise WrongModel(str(error)) from None
    ours = _as_json(encode(model))["arguments"]
    names = [name for name in arguments if name != "defaults"]
    if others := [name for name in names if ours.get(name) != arguments[name]]:
        raise WrongModel(f"it was fitted with another {listing(others)} than model= has.")
    return model


def require_same_code(model: Model, run: Run, specification: dict[str, Any]) -> None:
    ours, saved = signature(model, run), specification["own_family"]
    if specification["format"] < 4 and isinstance(model, FAMILIES):
        # Some of the derived rates that it inherits have been corrected since.
        probabilities = slice(resolved(model).possible.size)
        ours, saved = ours[probabilities], saved[probabilities]
    if len(ours) != len(saved) or not np.allclose(ours, saved, rtol=1e-8, atol=0):
        raise WrongModel(
            f"the equations of {type(model).__name__} have changed since it was saved."
        )
    if _as_json(encode(priors(model))) != specification["priors"]:
        raise WrongModel(f"the priors of {type(model).__name__} have changed since it was saved.")


def with_terms_of(model: Model, run: Run, seed: int) -> Run:
    """The run, joined again to the terms that were added to the model's ``pymc``."""
    given, kept = resolved(model), run.extension
    if kept is None or run.added is None or not given.is_extended:
        raise WrongModel("it was fitted without the terms that model= has added to its pymc.")
    host, draws = given.host(), free_draws(given, run.free).assign(run.added)
    names = [term.name for term in host.terms if term.changes_posterior]
    is_same = host.has_draws_in(draws) and (kept.logs is None or set(names) == set(kept.logs))
    if is_same and kept.logs is not None:
        ours = host.log_densities(names, draws.isel(chain=[0], draw=slice(10)))
        is_same = all(np.allclose(ours[name], kept.logs[name][:1, :10]) for name in names)
    if not is_same:
        raise WrongModel("it was fitted with other terms than model= has added to its pymc.")
    return replace(run, terms=tuple(host.terms), extension=LiveExtension(host, given, draws, seed))


def extension_groups(model: ResolvedModel, extension: Extension | None) -> dict[str, xr.Dataset]:
    if extension is None or extension.logs is None:
        return {}
    # A term's name is the user's text, which netCDF might not take as that of a variable.
    logs = np.array(list(extension.logs.values())).reshape(
        len(extension.logs), -1 if extension.logs else 0
    )
    groups = {
        _LOGS: xr.Dataset(
            {"logs": (("term", "sample"), logs)}, attrs={"terms": json.dumps(list(extension.logs))}
        )
    }
    if extension.prior is not None:
        free = {own.name: model.value(own.name)(extension.prior[None]) for own in model.variables}
        groups[_PRIOR] = free_draws(model, free)
    return groups


def kept_extension(model: ResolvedModel, tree: xr.DataTree) -> KeptExtension:
    if _LOGS not in tree.children:
        return KeptExtension()
    shape = tree["sample_stats"]["diverging"].shape
    pairs = zip(json.loads(tree[_LOGS].attrs["terms"]), tree[_LOGS]["logs"].to_numpy(), strict=True)
    logs, prior = {name: values.reshape(shape) for name, values in pairs}, None
    if _PRIOR in tree.children:
        free = {own.name: tree[_PRIOR][own.name].to_numpy() for own in model.variables}
        prior = model.unconstrain(free, (tree[_PRIOR].sizes["draw"],))
    return KeptExtension(logs, prior)


def _as_json(value: Any) -> Any:
    return json.loads(json.dumps(value))
