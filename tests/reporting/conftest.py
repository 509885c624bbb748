import warnings

import pytest

import bayestag as bt


@pytest.fixture(scope="session")
def compared():
    """Short fits: these tests are of what is reported, not of the sampling."""

    def compared(models, **options):
        with warnings.catch_warnings(action="ignore"):
            return bt.compare(bt.fit_all(models, draws=100, chains=2, seed=1), **options)

    return compared


@pytest.fixture(scope="session")
def by_fate():
    plan = bt.TagData.plan(800, (2001, 2004), groups=["<script>", "Île/Nord"], fates=True)
    rates = {"F": 0.2, "F_live": 0.2, "M": 0.15, "reporting": 0.5, "release_survival": 0.9}
    return bt.simulate(bt.InstantaneousRates(plan, **rates), seed=1)
