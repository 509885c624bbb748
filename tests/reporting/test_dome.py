"""The analysis of a table whose oldest fish are caught less often than younger ones."""

import numpy as np
import pytest

import bayestag as bt
from bayestag.models.model import resolved
from bayestag.reporting.protocol.designs import Remedy, first_designs
from bayestag.reporting.protocol.study import Study
from benchmarks.boundaries import DOMES, F_BY_YEAR, REPORTING, YOUNGEST, table


def test_the_remedy_gives_every_rate_of_fishing_by_age():
    plan = bt.TagData.plan(500, (2001, 2004), ages=[2, 3, "4+"], fates=True)
    live = bt.InstantaneousRates(plan, reporting=0.5, F_live="1", release_survival=0.9)
    data = bt.simulate(live, F=0.3, F_live=0.1, M=0.2, seed=1)
    (design,) = first_designs(Study(data, 0.5))
    model = design.mended(Remedy("dome"), Remedy("nonmixing"), Remedy("fate")).model
    assert (model.selectivity, model.full_age) == (None, None)
    assert all("age" in resolved(model).parameters[name].dims for name in ("F", "F_new", "F_live"))


@pytest.mark.long
def test_the_analysis_ends_at_fishing_by_age_and_says_why():
    analysis = bt.analyze(table(DOMES[0], np.random.default_rng(1)), reporting=REPORTING, seed=1)
    assert any(
        text.startswith("Found, and allowed for: dome-shaped selectivity.")
        for text in analysis.findings
    )
    words = " ".join(str(analysis).split())
    assert "not allowed for" not in words
    assert "fully selected" not in words
    F = analysis.estimates.query("parameter == 'F_at_age'")
    ages = F["age"].astype(str).str.rstrip("+").astype(int) - YOUNGEST
    truth = F_BY_YEAR[F["year"].astype(int) - 2001] * np.array(DOMES[0])[ages]
    assert ((F["lower_95"] < truth) & (truth < F["upper_95"])).mean() > 0.8
