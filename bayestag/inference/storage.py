"""A fit in one netCDF file: ArviZ's groups, and the model as JSON in the root's attributes."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import xarray as xr

from bayestag.common.files import replacing
from bayestag.common.version import __version__
from bayestag.errors import ConvergenceWarning, DataError, ModelError, warn
from bayestag.inference.result import Fit
from bayestag.inference.sampling import Settings
from bayestag.inference.saved_priors import priors, saved_model
from bayestag.models.observations import observed
from bayestag.models.specification import FAMILIES, encode
from bayestag.tape.program import Program

FORMAT = 2
_CAP = 0.0123
CAPPED = (
    f"The version that made this fit capped the last year's f_kill + f_live at {_CAP} in error, so "
    "they and the last S are wrong. Fit it again: bt.fit(fit.model.replace(defaults=None))."
)


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    if type(fit.model) not in FAMILIES:
        raise ModelError(
            f"A saved fit holds no code, so {type(fit.model).__name__} cannot be rebuilt from one. "
            "Keep the draws with fit.idata.to_netcdf(path)."
        )
    specification = {
        "format": FORMAT,
        "written_by": __version__,
        "sampled_by": fit._sampled_by,
        "model": encode(fit.model),
        "defaults": encode(fit.model._structure.defaults),
        "priors": encode(priors(fit.model)),
        "unreached": fit._unreached,
        "seed": fit.seed,
        "settings": asdict(fit._settings),
        "added": None if fit._added is None else list(fit._added),
    }
    tree = fit.idata.copy()
    tree.attrs = tree.attrs | {"bayestag": json.dumps(specification)}
    # HDF5's checksum makes a damaged block an error, and not a different number.
    packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
    encoding = {
        node.path: {name: packing for name, x in node.data_vars.items() if x.ndim and _numeric(x)}
        for node in tree.subtree
    }
    with replacing(Path(path).expanduser()) as partial:
        tree.to_netcdf(partial, engine="h5netcdf", encoding=encoding)


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Open a fit written by `Fit.save`. Its draws and priors are those saved; no code is run."""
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
        fit = _rebuild(tree, specification)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise _damaged(path, error) from error
    for message in fit._unreached:
        warn(message, ConvergenceWarning)
    if fit._added is not None:
        warn("The draws include the terms added to model.pymc, but the loaded model does not.")
    return fit


def _rebuild(tree: xr.DataTree, specification: dict) -> Fit:
    model, added = saved_model(specification), specification["added"]
    posterior = tree["posterior"].to_dataset()
    fit = Fit(
        model,
        specification["seed"],
        Settings(**specification["settings"]),
        {v.name: posterior[v.name].to_numpy() for v in model._structure.variables},
        {str(name): x.to_numpy() for name, x in tree["sample_stats"].data_vars.items()},
        None if added is None else posterior[added].drop_attrs(),
        tuple(specification.get("unreached", ())),
        specification.get("sampled_by", specification["written_by"]),
    )
    for name, counts in observed(model._structure).items():
        if not np.array_equal(counts, tree["observed_data"][str(name)]):
            raise ValueError("its observed counts are not those of its table")
    if not np.isfinite(fit._x).all():
        raise ValueError("some draws are not numbers")
    if specification["format"] == 1 and _is_capped(fit):
        fit = replace(fit, _unreached=(CAPPED,))
    fit.__dict__["idata"] = tree
    return fit


def _is_capped(fit: Fit) -> bool:
    """Whether the draws press against the false limit that the sampler of format 1 could set."""
    structure, cells = fit.model._structure, fit.model._density.nodes.cells
    if "f_kill" not in structure.declared or "year" not in structure.parameters["reporting"].dims:
        return False
    last = Program(cells["f_kill"][:, -1])(fit._flat_x) + Program(cells["f_live"][:, -1])(
        fit._flat_x
    )
    highest = last.max(axis=0)
    return bool(((highest > 0.8 * _CAP) & (highest <= _CAP * (1 + 1e-9))).any())


def _numeric(array: xr.DataArray) -> bool:
    return array.dtype.kind in "biuf"


def _damaged(path: Path, error: Exception) -> DataError:
    return DataError(f"{path} is damaged, or is not a saved fit ({error}). Fit the model again.")
