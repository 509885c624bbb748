"""A fit in one netCDF file: ArviZ's groups, and the model as JSON in the root's attributes."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayestag.common.files import write_bytes
from bayestag.common.version import __version__
from bayestag.errors import ConvergenceWarning, DataError, ModelError, Trouble
from bayestag.inference.other_samplers import OFF_POSTERIOR, UNCHECKED
from bayestag.inference.posterior import Posterior
from bayestag.inference.run import Run
from bayestag.inference.saving.before_format_4 import (
    with_added_arguments,
    with_earlier_growth,
    with_todays_rates,
)
from bayestag.inference.saving.capped import CAPPED, is_capped
from bayestag.inference.saving.own_code import (
    EXTENSION_GROUPS,
    WrongModel,
    extension_groups,
    kept_extension,
    own_model,
    require_same_code,
    signature,
    with_terms_of,
)
from bayestag.inference.saving.saved_priors import priors, saved_model
from bayestag.inference.settings import NOT_KEPT, Settings, is_plain
from bayestag.models.labelled import observed_data
from bayestag.models.model import Model, resolved
from bayestag.models.specification import encode, is_built_in
from bayestag.models.terms import AddedTerm

FORMAT = 4


@dataclass(frozen=True)
class SavedFit:
    """All that the file holds."""

    model: Model
    seed: int
    run: Run
    idata: xr.DataTree
    corrected: Sequence[str] = ()  # the derived rates that the file defined otherwise


def write_fit(fit: SavedFit, path: str | os.PathLike[str]) -> None:
    specification = {
        "format": FORMAT,
        "written_by": __version__,
        "sampled_by": fit.run.sampled_by,
        "model": encode(fit.model),
        "defaults": encode(resolved(fit.model).defaults),
        "priors": encode(priors(fit.model)),
        "unreached": list(map(str, fit.run.unreached)),
        "seed": fit.seed,
        "settings": _plain_settings(fit.run.settings),
        "imported": fit.run.imported,
        "own_family": None if is_built_in(fit.model) else signature(fit.model, fit.run),
        "terms": list(map(asdict, fit.run.terms)),
        "extended": fit.run.extension is not None,
        "added": None if fit.run.added is None else list(fit.run.added),
    }
    tree = fit.idata.copy()
    for name, group in extension_groups(resolved(fit.model), fit.run.extension).items():
        tree[name] = xr.DataTree(group)
    tree.attrs = tree.attrs | {"bayestag": json.dumps(specification)}
    # HDF5's checksum makes a damaged block an error, and not a different number.
    packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
    encoding = {
        node.path: {name: packing for name, x in node.data_vars.items() if x.ndim and _numeric(x)}
        for node in tree.subtree
    }
    # Built in memory, since HDF5 ends the process if a write of its own fails. So does Python
    # if it collects xarray's view of that memory from a traceback, hence the copy.
    content = bytes(tree.to_netcdf(engine="h5netcdf", encoding=encoding))
    write_bytes(content, path, overwrite=True)


def read_fit(path: str | os.PathLike[str], given: Model | type[Model] | None) -> SavedFit:
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        tree = xr.load_datatree(path, engine="h5netcdf")
        if "bayestag" not in tree.attrs:
            raise DataError(f"{path} holds no bayestag model; it was not written by fit.save.")
        specification = json.loads(tree.attrs.pop("bayestag"))
        if specification["format"] > FORMAT:
            raise DataError(
                f"{path} is in format {specification['format']}, newer than the {FORMAT} that "
                f"bayestag {__version__} reads. Upgrade bayestag."
            )
    except DataError:
        raise
    except Exception as error:  # HDF5 reports damage in many ways
        raise _damaged(path, error) from error
    try:
        is_earlier = specification["format"] < 4
        if is_earlier:
            specification["model"] = with_added_arguments(specification["model"])
        as_fitted = with_earlier_growth(given) if is_earlier else given
        saved = _rebuild(tree, specification, own_model(specification, as_fitted))
        if specification.get("own_family"):
            require_same_code(saved.model, saved.run, specification)
        # Terms that were added to a model with today's priors are not those of an earlier one.
        is_superseded = is_earlier and saved.model is not given
        if isinstance(given, Model) and resolved(given).is_extended and not is_superseded:
            return replace(saved, run=with_terms_of(saved.model, saved.run, saved.seed))
        return saved
    except WrongModel as error:
        raise ModelError(f"{path}: {error}") from None
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise _damaged(path, error) from error


def _rebuild(tree: xr.DataTree, specification: dict, given: Model | None) -> SavedFit:
    model, seed = saved_model(specification, given), specification["seed"]
    draws, added = tree["posterior"].to_dataset(), specification["added"]
    run = Run(
        settings=Settings(**specification["settings"]),
        free={v.name: draws[v.name].to_numpy() for v in resolved(model).variables},
        statistics={str(name): x.to_numpy() for name, x in tree["sample_stats"].data_vars.items()},
        added=None if added is None else draws[added].drop_attrs(),
        unreached=tuple(map(_unreached, specification.get("unreached", ()))),
        sampled_by=specification.get("sampled_by", specification["written_by"]),
        terms=tuple(
            AddedTerm(**own | {"bears_on": tuple(own["bears_on"])})
            for own in specification.get("terms", ())
        ),
        imported=specification.get("imported", False),
    )
    # Before format 3 a file says only that something was added.
    if specification.get("extended", added is not None):
        run = replace(run, extension=kept_extension(resolved(model), tree))
    tree = tree.drop_nodes(EXTENSION_GROUPS, errors="ignore")
    posterior = Posterior(model, seed, run)
    for name, counts in observed_data(posterior.model).items():
        saved = tree["observed_data"][str(name)]
        if saved.shape != counts.shape or not np.allclose(counts, saved, rtol=1e-13, atol=1e-9):
            raise ValueError("its observed counts are not those of its table")
    if not np.isfinite(posterior.x).all():
        raise ValueError("some draws are not numbers")
    if specification["format"] == 1 and is_capped(posterior):
        run = replace(run, unreached=(_unreached(CAPPED),))
    if specification["format"] < 4:
        return SavedFit(model, seed, run, *with_todays_rates(tree, posterior))
    return SavedFit(model, seed, run, tree)


def _plain_settings(settings: Settings) -> dict[str, Any]:
    """An option of pm.sample that is an object is kept only as a word."""
    options = {k: x if is_plain(x) else NOT_KEPT for k, x in settings.options.items()}
    return {"draws": settings.draws, "chains": settings.chains, "options": options}


def _unreached(message: str) -> ConvergenceWarning:
    """A file holds only the words, and only these kinds."""
    kinds = {
        CAPPED: Trouble.CAPPED,
        UNCHECKED: Trouble.UNCHECKED,
        OFF_POSTERIOR: Trouble.OFF_POSTERIOR,
    }
    return ConvergenceWarning(message, kind=kinds.get(message, Trouble.ANOTHER_MODE))


def _numeric(array: xr.DataArray) -> bool:
    return array.dtype.kind in "biuf"


def _damaged(path: Path, error: Exception) -> DataError:
    return DataError(f"{path} is damaged, or is not a saved fit ({error}). Fit the model again.")
