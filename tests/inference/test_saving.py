import html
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
from bayestag.inference.fit_result import posterior_of
from bayestag.inference.saving.saved_priors import priors
from bayestag.models.families import instantaneous
from bayestag.models.model import resolved
from bayestag.models.specification import decode
from bayestag.parameters.deviations import Deviations
from bayestag.reporting.page.script import script
from bayestag.reporting.results import Results
from tests.support.cases import CASES, table

FORMAT_1 = Path(__file__).parent / "saved" / "format_1.nc"
FORMAT_3 = Path(__file__).parent / "saved" / "format_3.nc"
FORMAT_2 = FORMAT_1.with_name("format_2.nc")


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


@pytest.mark.parametrize("path", [FORMAT_1, FORMAT_2], ids=lambda path: path.stem)
def test_a_file_of_each_format_opens_whole(path):
    fit, stored = bt.load_fit(path), xr.load_datatree(path, engine="h5netcdf")
    assert len(fit.model.evidence) == 4
    rebuilt = replace(fit).idata
    for group in ("posterior", "observed_data", "constant_data"):
        saved = stored[group].to_dataset()
        xr.testing.assert_allclose(rebuilt[group].to_dataset()[list(saved)], saved)
    xr.testing.assert_allclose(fit.idata["posterior"].dataset, rebuilt["posterior"].dataset)
    assert np.isfinite(bt.residuals(fit)["quantile"]).any()


def test_format_1_keeps_the_defaults_that_it_was_fitted_with(tmp_path):
    bt.load_fit(FORMAT_1).save(tmp_path / "again.nc")
    for fit in map(bt.load_fit, [FORMAT_1, tmp_path / "again.nc"]):
        # The numbers are those of the release that wrote format 1.
        log_density = resolved(fit.model).density.posterior(posterior_of(fit).flat_x[0])[0]
        assert log_density == pytest.approx(-18764.782015625, abs=1e-6)
        rows = bt.check(fit).details
        is_new = (rows["check"] == "boundary") | (rows["where"] == "dome-shaped selectivity")
        assert (rows["z"][~is_new] ** 2).sum() == pytest.approx(378.0873, abs=0.01)
        prior = bt.prior_sensitivity(fit).prior
        medians = [prior[name].median() for name in ("F", "M", "F_live")]
        assert medians == pytest.approx([0.252148, 0.196176, 0.245204], abs=1e-6)
        assert fit.model.F_live == "group"
        assert "LogNormal(median=0.25, sigma=1) (default)" in repr(fit.model)
        assert repr(fit.model.replace(defaults=None)) == repr(CASES["everything"]())


def test_a_fit_that_the_old_sampler_capped_says_so_and_can_be_reported(tmp_path):
    with pytest.warns(bt.ConvergenceWarning, match="capped"):
        bt.load_fit(FORMAT_1.with_name("format_1_capped.nc")).save(tmp_path / "again.nc")
    with pytest.warns(bt.ConvergenceWarning, match="capped"):
        fit = bt.load_fit(tmp_path / "again.nc")
    bt.report(fit, tmp_path / "report.html")
    page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    assert "in error" in page.partition("Cautions")[2].partition("</ul>")[0]
    assert "another mode" not in page
    assert "The draws are from bayestag 0.1.0" in page
    names = {}
    with warnings.catch_warnings(action="ignore"):
        exec(script(Results(fit)).partition("estimates =")[0], names)
    assert repr(names["fit"].model) == repr(fit.model)


def test_format_2_records_the_priors_that_are_rebuilt_from_it():
    with h5py.File(FORMAT_2) as file:
        recorded = decode(json.loads(file.attrs["bayestag"])["priors"])
    model = bt.load_fit(FORMAT_2).model
    assert recorded.keys() == {rv.name for rv in model.pymc.free_RVs}
    assert recorded["F_live"]["level"] == bt.LogNormal(median=0.15, sigma=2)
    assert recorded == priors(model)


def mean_of_first_returns(fit):
    return bt.residuals(fit)["expected"].mean(["chain", "draw"]).to_numpy()[0, :3]


def test_format_3_keeps_its_log_deviations_and_warns_of_them(tmp_path):
    with pytest.warns(UserWarning) as caught:
        fit = bt.load_fit(FORMAT_3.with_name("format_3_log_deviations.nc"))
    messages = {warning.category: str(warning.message) for warning in caught}
    assert "M varies on the log scale while reporting" in messages[bt.BiasWarning]
    assert "F_total had an earlier definition" in messages[UserWarning]
    # The numbers are those of the release that wrote the file.
    assert mean_of_first_returns(fit) == pytest.approx([8.94898104, 40.10187752, 24.95432447])
    assert replace(fit).idata.posterior["M"].mean() == pytest.approx(0.20025124535)
    draws = fit.idata.posterior
    assert np.allclose(draws["F_total"], draws["F"].sum("fleet").max("age"))
    assert "added to the rate" in repr(fit.model.replace(defaults=None))

    fit.save(tmp_path / "again.nc")
    with pytest.warns(bt.BiasWarning):
        again = bt.load_fit(tmp_path / "again.nc", model=fit.model.replace(defaults=None))
    assert mean_of_first_returns(again) == pytest.approx(mean_of_first_returns(fit))


def test_format_3_keeps_length_at_the_start_of_a_step_and_warns_of_it():
    path = FORMAT_3.with_name("format_3_growth.nc")
    with pytest.warns(bt.BiasWarning, match="start of each step"):
        fit = bt.load_fit(path)
    assert mean_of_first_returns(fit) == pytest.approx([3.09685213, 23.55857396, 18.85910377])
    as_written = fit.model.replace(growth=replace(fit.model.growth, within_steps=True))
    with pytest.warns(bt.BiasWarning):
        assert not bt.load_fit(path, model=as_written).model.growth.within_steps


def test_format_4_has_additive_deviations_and_a_negative_binomial():
    path = FORMAT_3.with_name("format_4.nc")
    with warnings.catch_warnings(action="error", category=UserWarning):
        fit = bt.load_fit(path)
    assert fit.model.M.additive
    assert fit.model.growth.within_steps
    stored = xr.load_datatree(path, engine="h5netcdf")["posterior"].to_dataset()
    assert {"dispersion_linear", "dispersion_quadratic"} < set(stored)
    xr.testing.assert_allclose(replace(fit).idata["posterior"].to_dataset()[list(stored)], stored)
    heights = [resolved(fit.model).density.posterior(x)[0] for x in posterior_of(fit).flat_x[:2]]
    assert heights == pytest.approx([-1886.620652, -1887.88981], abs=1e-5), "as when it was written"


def test_a_later_change_of_a_default_does_not_change_a_saved_model(saved, latour, monkeypatch):
    monkeypatch.setattr(instantaneous, "FISHING", bt.LogNormal(median=9, sigma=0.1))
    monkeypatch.setattr(instantaneous, "_OF_FISHING", Deviations(sd=0.1))
    fit, loaded = latour("perfect"), bt.load_fit(saved)
    heights = [
        resolved(own.model).density.posterior(posterior_of(fit).flat_x[0])[0]
        for own in (fit, loaded)
    ]
    assert heights[0] == heights[1]
    assert "median=9" in repr(loaded.model.replace(defaults=None))


def test_defaults_cannot_be_mistaken_for_a_way_to_give_priors():
    with pytest.raises(bt.ModelError, match=r"give S=bt\.Param"):
        bt.Seber(table(), defaults={"S": bt.Beta(2, 2)})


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


def test_format_3_keeps_a_table_for_a_prior_and_what_was_added_in_pymc():
    """M was supplied with a Gamma(16, 80) prior, and reporting had a truncated Student-t."""
    fit = bt.load_fit(FORMAT_3)
    stored = xr.load_datatree(FORMAT_3, engine="h5netcdf")["posterior"].to_dataset()
    xr.testing.assert_allclose(replace(fit).idata["posterior"].to_dataset(), stored)
    assert "telemetry" in repr(fit)
    assert fit.model.reporting.distribution.ppf(0.9) == pytest.approx(
        0.45 + 0.04 * 1.638, abs=0.001
    )
    sensitivity = bt.prior_sensitivity(fit)
    assert float(sensitivity.prior["M"].std()) == pytest.approx(0.05, rel=4 / np.sqrt(8000))
    assert sensitivity.table.loc["M", "prior"] > 0


@pytest.mark.parametrize(
    ("name", "dims"),
    [("fleets", {"fleet", "quarter", "origin"}), ("captures", {"group", "length_cm"})],
)
def test_format_3_keeps_fleets_steps_areas_captures_and_covariates(name, dims):
    path = FORMAT_3.with_stem(f"format_3_{name}")
    stored = xr.load_datatree(path, engine="h5netcdf")["posterior"].to_dataset()
    assert dims <= set(stored.dims)
    rebuilt = replace(bt.load_fit(path)).idata["posterior"].to_dataset()
    xr.testing.assert_allclose(rebuilt, stored)
