"""A study's table of returns as bayestag reads it, and the fit of the right model."""

import warnings

import bayestag as bt
from tests.support.random_studies.animals import tag_returns
from tests.support.random_studies.composing import Study


def table_of(rng, study: Study) -> bt.TagData:
    covariates = ["size"] if study.growth else None
    table = bt.TagData.from_frame(tag_returns(rng, study), covariates=covariates)
    return table.chop(study.chop) if study.chop else table


def right_model(study: Study, table: bt.TagData):
    """Return the model with the true structure. It is told the rates that returns cannot tell."""
    arguments = dict(study.arguments)
    if study.family in ("Brownie", "Seber"):
        del arguments["reporting"]
    if study.growth:
        arguments["growth"] = bt.Growth(*study.growth, length="size")
    curves = arguments.get("selectivity")
    if isinstance(curves, dict) and isinstance(next(iter(curves)), tuple):
        # Each fleet's peak is fixed at 1, and the rest of its curve is estimated.
        priors = {key: 1 if share == 1 else bt.Beta(1, 1) for key, share in curves.items()}
        arguments["selectivity"] = bt.Param("fleet:age", prior=priors)
    return getattr(bt, study.family)(table, **arguments)


def fitted(rng, study: Study) -> bt.Fit:
    """Return a short fit. The tolerances allow for its few draws, of which it would warn."""
    model = right_model(study, table_of(rng, study))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return bt.fit(model, draws=300, chains=2, cores=1, seed=int(rng.integers(2**31)))
