"""A change in nutpie, and options that cannot be met."""

import nutpie
import pytest

import bayestag as bt
from bayestag.engine import nuts


@pytest.fixture
def model(small):
    return bt.Brownie(small, S="1", f="1")


@pytest.mark.long
def test_a_change_in_nutpie_leads_to_pymc(model, monkeypatch):
    expected = bt.fit(model, seed=1).summary()["mean"].to_numpy()
    sample = nutpie.sample

    def changed(compiled, **options):
        if "return_raw_trace" in options:
            raise TypeError("unexpected keyword 'return_raw_trace'")
        return sample(compiled, **options)

    monkeypatch.setattr(nutpie, "sample", changed)
    with pytest.warns(UserWarning, match="return_raw_trace.*sampled through PyMC") as caught:
        fit = bt.fit(model, seed=1)
    assert not any("options" in str(own.message) for own in caught)
    assert fit.summary()["mean"].to_numpy() == pytest.approx(expected, rel=0.03)


def test_a_class_that_nutpie_drops_is_such_a_change(monkeypatch):
    monkeypatch.delattr("nutpie.compile_pymc.CompiledPyMCModel")
    with pytest.raises(nuts.NutpieChanged, match="CompiledPyMCModel"):
        nuts.sample_tape(None, None, None, {})


@pytest.mark.parametrize("adaptation", ["flow", "dense", None])
def test_an_adaptation_that_cannot_run(model, adaptation):
    with pytest.raises(bt.ModelError, match="adaptation is 'draw_diag'"):
        bt.fit(model, adaptation=adaptation)


def test_a_cache_that_is_a_file(model, tmp_path):
    path = tmp_path / "fits"
    path.write_text("mine")
    with pytest.raises(bt.ModelError, match="fits is a file"):
        bt.fit_all({"a": model}, cache=path)
    with pytest.raises(bt.ModelError, match="fits is a file"):
        bt.simulation_study(model, {"S": 0.6, "f": 0.1}, cache=path)
