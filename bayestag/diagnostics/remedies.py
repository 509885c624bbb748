"""Code that a user can paste to allow for a failed assumption."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from bayestag.common.arguments import is_number
from bayestag.models.base import Model
from bayestag.models.selectivity import LOGISTIC
from bayestag.parameters.param import Param
from bayestag.parameters.priors import Prior


@dataclass(frozen=True)
class Remedies:
    model: Model

    def mixing(self) -> str:
        if "F" not in self._declared:
            return self.capture("new")
        if isinstance(getattr(self.model, "F", None), Mapping | tuple):
            return 'add F_new="year", and take the first year out of F'
        return _replace({"F_new": _quoted(self._formula("F")), **self._with("new", ["F_live"])})

    def chop(self, years: int) -> str:
        return _replace({"data": f"data.chop({years})"})

    def phi(self, level: object, factor: str = "cohort") -> str:
        others = 1 if self.model.phi is None else self.model.phi
        if not is_number(others) or self.model._has_evidence("phi"):
            return f"give {factor} {level} a phi of its own"
        priors = f'{{{_quoted(level)}: bt.Beta(1, 1), "others": {others}}}'
        own = priors if factor == "cohort" else f'bt.Param("{factor}", prior={priors})'
        return _replace({"phi": own})

    def capture(self, term: str) -> str:
        return self.adding(term, self.model._capture)

    def mortality(self, term: str) -> str:
        # In Seber's form a change in natural deaths is also a change in the share reported.
        return self.adding(term, ["M"] if "M" in self._declared else ["S", "r"])

    def selectivity(self) -> str:
        if "F" not in self._declared:
            return self.capture("age")
        grid = self.model._structure.grid
        return _replace({"selectivity": '"age"', "full_age": _quoted(grid.axis("age")[1][-1])})

    def any_ages(self) -> str:
        """Fishing by age in place of a selectivity, so that it may fall with age."""
        names = ("selectivity", "full_age", *LOGISTIC)
        dropped = {name: "None" for name in names if getattr(self.model, name, None) is not None}
        return _replace(self._with("age", self.model._capture) | dropped)

    def adding(self, term: str, names: Iterable[str]) -> str:
        return _replace(self._with(term, names))

    def _with(self, term: str, names: Iterable[str]) -> dict[str, str]:
        finer = {"periods": "year", "ages": "age"}.get(term.partition("(")[0], term)
        changes = {}
        for name in names:
            if name in self._declared:
                old = self._formula(name)
                if old == "1" or not re.search(rf"(?<![|(\w]){finer}\b", old):
                    changes[name] = self._keeping_prior(
                        name, term if old == "1" else f"{old} + {term}"
                    )
        return changes

    def _keeping_prior(self, name: str, formula: str) -> str:
        given = getattr(self.model, name, None)
        prior = given.prior if isinstance(given, Param) else given
        quoted = _quoted(formula)
        return f"bt.Param({quoted}, prior=bt.{prior!r})" if isinstance(prior, Prior) else quoted

    def _formula(self, name: str) -> str:
        formula = self.model._structure.parameters[name].formula.strip(" ~")
        return "1" if formula == "." else formula

    @property
    def _declared(self) -> Iterable[str]:
        return self.model._structure.declared


def _replace(changes: dict[str, str]) -> str:
    if not changes:
        return "let the rates that vary there interact, as with * in place of +"
    return f"try model.replace({', '.join(f'{name}={code}' for name, code in changes.items())})"


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
