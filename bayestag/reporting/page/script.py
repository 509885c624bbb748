"""Python code that repeats an analysis, draw for draw."""

from __future__ import annotations

import pprint
from collections.abc import Mapping
from dataclasses import MISSING, asdict, fields, is_dataclass
from typing import Any

from bayestag.comparison.ranking import Comparison
from bayestag.data.tag_data import TagData
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.settings import NOT_KEPT, is_plain
from bayestag.models.specification import is_built_in
from bayestag.parameters.given import plain
from bayestag.parameters.tabulated import Tabulated
from bayestag.reporting.results import Results


def script(results: Results) -> str | None:
    """The code, with the table in it, or None if a model holds code of the user's own."""
    fits = results.fits
    for fit in fits.values():
        run = posterior_of(fit).run
        has_objects = (
            not is_plain(run.settings.options) or NOT_KEPT in run.settings.options.values()
        )
        if run.extension or run.imported or has_objects or not is_built_in(fit.model):
            return None
    writer = _Writer()
    if comparison := results.comparison:
        source, best = "comparison", "comparison.best"
        members = [f"    {plain(name)!r}: {writer.fit(fit, 8)}," for name, fit in fits.items()]
        steps = ["fits = {", *members, "}", f"comparison = bt.compare(fits, {_how(comparison)})"]
    else:
        source = best = "fit"
        steps = [f"fit = {writer.fit(results.leading, 4)}"]
    if results.adjust:
        draws = f"bt.adjust_for_release({source}, {writer.keywords(plain(results.adjust))})"
        steps.append(f"estimates = bt.summary({draws}[{results.rates!r}])")
    elif comparison:
        steps.append(
            "estimates = {rate: bt.summary(bt.average(comparison, rate)) "
            f"for rate in {list(results.draws)!r}}}"
        )
    else:
        steps.append(f"estimates = fit.summary({results.rates!r})")
    steps += [f"check = bt.check({best})", f"sensitivity = bt.prior_sensitivity({best})"]
    tables = [
        f"{name} = bt.TagData.from_dict(\n{_literal(table.to_dict())}\n)"
        for table, name in writer.tables.items()
    ]
    for prior, name in writer.priors.items():
        tables.append(f"{name} = bt.Tabulated(**\n{_literal(asdict(prior))}\n)")
    return "\n\n".join(["import bayestag as bt", *tables, "\n".join(steps)])


class _Writer:
    """Writes values as code, and gives a name to each table and long prior that it meets."""

    def __init__(self) -> None:
        self.tables: dict[TagData, str] = {}
        self.priors: dict[Tabulated, str] = {}

    def fit(self, fit: Fit, indent: int) -> str:
        asked = posterior_of(fit).run.settings
        options = {"seed": fit.seed, "draws": asked.draws, "chains": asked.chains} | asked.options
        inside, last = "\n" + " " * indent, "\n" + " " * (indent - 4)
        return f"bt.fit({inside}{self.code(fit.model)},{inside}{self.keywords(options)},{last})"

    def keywords(self, given: Mapping[str, Any]) -> str:
        return ", ".join(f"{name}={self.code(value)}" for name, value in given.items())

    def code(self, value: Any) -> str:
        """Unlike a prior's repr, this keeps every digit."""
        if isinstance(value, TagData):
            return self.tables.setdefault(value, f"data{len(self.tables) or ''}")
        if isinstance(value, Tabulated):
            return self.priors.setdefault(value, f"prior{len(self.priors) or ''}")
        if isinstance(value, Mapping):
            items = (f"{self.code(key)}: {self.code(item)}" for key, item in value.items())
            return "{" + ", ".join(items) + "}"
        if isinstance(value, tuple):
            inside = ", ".join(map(self.code, value))
            return f"({inside},)" if len(value) == 1 else f"({inside})"
        if is_dataclass(value):
            own = {field: getattr(value, field.name) for field in fields(value)}
            given = {f.name: x for f, x in own.items() if f.default is MISSING or x != f.default}
            return f"bt.{type(value).__name__}({self.keywords(given)})"
        return repr(plain(value))


def _how(comparison: Comparison) -> str:
    # LOO warns only of a high Pareto k that was not refitted.
    skipped = comparison.ic == "loo" and any(own.warning for own in comparison.scores.values())
    words = f"ic={comparison.ic!r}, by={comparison.by!r}, method={comparison.method!r}"
    return f"{words}, refit=False" if skipped else words


def _literal(plain_values: dict[str, Any]) -> str:
    return pprint.pformat(plain_values, width=100, compact=True, sort_dicts=False)
