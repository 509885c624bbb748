import functools
import os
import shutil

import pytest

import bayestag as bt
from benchmarks.outside import OUTSIDE, SETTING


@pytest.fixture(scope="session")
def outside():
    """Finds a table of another package, whose licence keeps it out of this repository."""

    def find(name):
        if not (OUTSIDE / name).exists():
            pytest.skip(f"{name} is not redistributed; set {SETTING} to its folder to run this")
        return OUTSIDE / name

    return find


@pytest.fixture(scope="session")
def latour():
    """The instantaneous-rates fit to one of Latour's tables, made once."""

    @functools.cache
    def fitted(name):
        model = bt.InstantaneousRates(bt.load_dataset(f"latour_{name}"), reporting=0.5)
        return bt.fit(model, seed=1)

    return fitted


@pytest.fixture(scope="session")
def rappahannock_fit():
    with pytest.warns(bt.IdentifiabilityWarning):
        return bt.fit(bt.Seber(bt.load_dataset("rappahannock")), seed=1)


@pytest.fixture
def small():
    return bt.TagData.from_matrix([1048, 580], [[48, 27, 15], [50, 24]], first_year=2001)


@pytest.fixture
def stocks():
    """Two groups and two fates."""
    return bt.TagData(
        group=("Hudson River", "Hudson River", "Maryland"),
        release_year=[2001, 2002, 2001],
        released=[100, 90, 80],
        years=[2001, 2002],
        counts=[[[5, 3], [4, 2]], [[0, 0], [7, 6]], [[9, 8], [1, 0]]],
        observed=[[[True] * 2] * 2] * 3,
        fates=("harvested", "released_alive"),
    )


@pytest.fixture
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH; install it to see the pages in a browser")
    from playwright.sync_api import sync_playwright

    root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, chromium_sandbox=not root)
