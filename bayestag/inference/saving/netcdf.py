"""A fit in one netCDF file: ArviZ's groups, and the model as JSON in the root's attributes."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr

from bayestag.common.files import replacing
from bayestag.common.version import __version__
from bayestag.errors import ConvergenceWarning, DataError, ModelError, Trouble
from bayestag.inference.posterior import Posterior, Run
from bayestag.inference.saving.capped import CAPPED, is_capped
from bayestag.inference.saving.saved_priors import priors, saved_model
from bayestag.inference.settings import Settings
from bayestag.models.labelled import observed_data
from bayestag.models.model import Model, resolved
from bayestag.models.specification import FAMILIES, encode

FORMAT = 2


@dataclass(frozen=True)
class SavedFit:
    """All that the file holds."""

    model: Model
    seed: int
    run: Run
    idata: xr.DataTree


def write_fit(fit: SavedFit, path: str | os.PathLike[str]) -> None:
    if type(fit.model) not in FAMILIES:
        raise ModelError(
            f"A saved fit holds no code, so {type(fit.model).__name__} cannot be rebuilt from one. "
            "Keep the draws with fit.idata.to_netcdf(path)."
        )
    specification = {
        "format": FORMAT,
        "written_by": __version__,
        "sampled_by": fit.run.sampled_by,
        "model": encode(fit.model),
        "defaults": encode(resolved(fit.model).defaults),
        "priors": encode(priors(fit.model)),
        "unreached": list(map(str, fit.run.unreached)),
        "seed": fit.seed,
        "settings": asdict(fit.run.settings),
        "added": None if fit.run.added is None else list(fit.run.added),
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


def read_fit(path: str | os.PathLike[str]) -> SavedFit:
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
        return _rebuild(tree, specification)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise _damaged(path, error) from error


def _rebuild(tree: xr.DataTree, specification: dict) -> SavedFit:
    model, seed = saved_model(specification), specification["seed"]
    draws, added = tree["posterior"].to_dataset(), specification["added"]
    run = Run(
        settings=Settings(**specification["settings"]),
        free={v.name: draws[v.name].to_numpy() for v in resolved(model).variables},
        statistics={str(name): x.to_numpy() for name, x in tree["sample_stats"].data_vars.items()},
        added=None if added is None else draws[added].drop_attrs(),
        unreached=tuple(map(_unreached, specification.get("unreached", ()))),
        sampled_by=specification.get("sampled_by", specification["written_by"]),
    )
    posterior = Posterior(model, seed, run)
    for name, counts in observed_data(posterior.model).items():
        if not np.array_equal(counts, tree["observed_data"][str(name)]):
            raise ValueError("its observed counts are not those of its table")
    if not np.isfinite(posterior.x).all():
        raise ValueError("some draws are not numbers")
    if specification["format"] == 1 and is_capped(posterior):
        run = replace(run, unreached=(_unreached(CAPPED),))
    return SavedFit(model, seed, run, tree)


def _unreached(message: str) -> ConvergenceWarning:
    """A file holds only the words, and only these two kinds."""
    kind = Trouble.CAPPED if message == CAPPED else Trouble.ANOTHER_MODE
    return ConvergenceWarning(message, kind=kind)


def _numeric(array: xr.DataArray) -> bool:
    return array.dtype.kind in "biuf"


def _damaged(path: Path, error: Exception) -> DataError:
    return DataError(f"{path} is damaged, or is not a saved fit ({error}). Fit the model again.")
