import json
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import arviz as az
import h5py
import numpy as np
import pytest
import xarray as xr

import bayestag as bt
from tests.support.cases import CASES, table

FORMAT_1 = Path(__file__).parent / "saved" / "format_1.nc"


def quick(model):
    with warnings.catch_warnings(action="ignore"):
        return bt.fit(model, draws=30, tune=50, seed=1, target_accept=0.8)


@pytest.fixture
def saved(tmp_path, latour):
    latour("perfect").save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


@pytest.mark.parametrize("name", CASES)
def test_every_family_and_option_survives(name, tmp_path):
    fit = quick(CASES[name]())
    fit.save(tmp_path / "fit.nc")
    loaded = bt.load_fit(tmp_path / "fit.nc")
    assert loaded.idata.identical(fit.idata)
    assert loaded.model.data == fit.model.data
    assert repr(loaded.model) == repr(fit.model)
    assert replace(loaded).idata.identical(fit.idata), "the rebuilt model gives the same draws"


def test_a_loaded_fit_gives_the_same_analyses(saved, latour):
    fit, loaded = latour("perfect"), bt.load_fit(saved)
    assert bt.check(loaded).table.equals(bt.check(fit).table)
    assert bt.residuals(loaded).identical(bt.residuals(fit))
    assert bt.loo(loaded).elpd == bt.loo(fit).elpd
    assert bt.prior_sensitivity(loaded).table.equals(bt.prior_sensitivity(fit).table)


def test_arviz_opens_it(saved, latour):
    assert az.from_netcdf(saved).posterior["M"].equals(latour("perfect").idata.posterior["M"])


def test_labels_stay_text(tmp_path):
    groups = ["<b>", "=A1", "Île/Nord"]
    quick(bt.Seber(table(groups=groups), S="group", r="group + year")).save(tmp_path / "fit.nc")
    assert bt.load_fit(tmp_path / "fit.nc").summary("S")["group"].tolist() == groups


def test_a_file_of_format_1_opens_whole():
    fit, stored = bt.load_fit(FORMAT_1), xr.load_datatree(FORMAT_1, engine="h5netcdf")
    assert len(fit.model.evidence) == 4
    rebuilt = replace(fit).idata
    for group in ("posterior", "observed_data", "constant_data"):
        xr.testing.assert_allclose(rebuilt[group].to_dataset(), stored[group].to_dataset())
    assert np.isfinite(bt.residuals(fit)["quantile"]).any()


def test_a_newer_format_is_refused(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["bayestag"] = json.dumps({"format": 99})
    with pytest.raises(bt.DataError, match=r"format 99.*Upgrade"):
        bt.load_fit(saved)


def test_a_formula_in_a_file_cannot_run_code(saved, tmp_path):
    with h5py.File(saved, "r+") as file:
        specification = json.loads(file.attrs["bayestag"])
        specification["model"]["arguments"]["F"] = f"open('{tmp_path}/ran', 'w')"
        file.attrs["bayestag"] = json.dumps(specification)
    with pytest.raises(bt.DataError):
        bt.load_fit(saved)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("damage", ["empty", "cut short", "text", "one byte of the draws"])
def test_damage_is_a_clear_error(saved, damage):
    content = bytearray(saved.read_bytes())
    with h5py.File(saved) as file:
        content[file["posterior/F"].id.get_chunk_info(0).byte_offset + 500] ^= 1
    cuts = {"empty": b"", "cut short": content[: len(content) // 2], "text": b"year,released"}
    saved.write_bytes(cuts.get(damage, content))
    with pytest.raises(bt.DataError, match="damaged"):
        bt.load_fit(saved)


def test_another_netcdf_file_is_not_taken_for_a_fit(tmp_path, latour):
    latour("perfect").idata.to_netcdf(tmp_path / "draws.nc", engine="h5netcdf")
    with pytest.raises(bt.DataError, match=r"fit\.save"):
        bt.load_fit(tmp_path / "draws.nc")


DIES_MIDWAY = """
import os, sys, h5netcdf, bayestag as bt
fit, create = bt.load_fit(sys.argv[1]), h5netcdf.Group.create_variable
def dying(group, name, *args, **options):
    return os._exit(9) if name == "returns" else create(group, name, *args, **options)
h5netcdf.Group.create_variable = dying
fit.save(sys.argv[1])
"""


def test_a_save_killed_midway_leaves_the_old_file_whole(saved):
    before = saved.read_bytes()
    assert subprocess.run([sys.executable, "-c", DIES_MIDWAY, saved]).returncode == 9
    assert saved.read_bytes() == before
