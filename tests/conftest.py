import functools
from pathlib import Path

import pytest

import bayestag as bt

OUTSIDE = Path(__file__).parents[2] / "shared" / "data" / "outside"


@pytest.fixture(scope="session")
def outside():
    """Finds a table of another package, whose licence keeps it out of this repository."""

    def find(name):
        if not (OUTSIDE / name).exists():
            pytest.skip(
                f"{name} is not redistributed; put it in ../shared/data/outside to run this"
            )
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
