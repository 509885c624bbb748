import warnings

import pytest

import bayestag as bt


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return function(*arguments, draws=100, chains=2, seed=1, **options)


@pytest.fixture(scope="session")
def fitted():
    """A short fit: these tests are of the drawing, not the sampling."""
    return lambda model: quietly(bt.fit, model)


@pytest.fixture(scope="session")
def nonmixing(fitted):
    data = bt.load_dataset("latour_nonmixing")
    return fitted(bt.InstantaneousRates(data, reporting=bt.Beta(mean=0.5, sd=0.03)))


@pytest.fixture(scope="session")
def sensitivity(nonmixing):
    return bt.prior_sensitivity(nonmixing, reporting=[0.4, 0.6])


@pytest.fixture(scope="session")
def comparison():
    models = bt.candidates(
        bt.Seber, bt.load_dataset("rappahannock"), S=["1", "year"], r=["1", "year"]
    )
    return bt.compare(quietly(bt.fit_all, models))
