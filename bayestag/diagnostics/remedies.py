"""Code that a user can paste to allow for a failed assumption."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass

from bayestag.common.arguments import is_number
from bayestag.models.family import Fault, Mend, Plus
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.given import Param
from bayestag.parameters.priors import Prior
from bayestag.parameters.roles import SELECTIVITY_CURVE, Role
from bayestag.parameters.tabulated import Tabulated

# The factor that makes each of these terms needless.
_FINER = {"periods": "year", "ages": "age"}
_OF_CATCHES = re.compile(r"(fleet\*)?(fleet|year|quarter|month|periods\(.*\))")  # as they are kept


@dataclass(frozen=True)
class Remedies:
    """Each is the family's own, if it has one, and otherwise a term added to some formulas."""

    model: ResolvedModel

    def mixing(self) -> str:
        return self._of_family(Fault.UNMIXED) or self.capture("new")

    def young_caught_less(self) -> str:
        if estimated_selectivity(self.model):  # it has failed, and fishing by age fits any shape
            return self.old_caught_less()
        return self._of_family(Fault.YOUNG_CAUGHT_LESS) or self.capture("age")

    def old_caught_less(self) -> str:
        return self._of_family(Fault.OLD_CAUGHT_LESS) or self.capture("age")

    def chop(self, years: int) -> str:
        return _replace({"data": f"data.chop({years})"})

    def phi(self, level: object, factor: str = "cohort") -> str:
        others = self.model.declared["phi"].given  # an option of every family
        if not is_number(others):
            return f"give {factor} {level} a phi of its own"
        priors = f'{{{_quoted(level)}: bt.Beta(1, 1), "others": {others}}}'
        own = priors if factor == "cohort" else f'bt.Param("{factor}", prior={priors})'
        return _replace({"phi": own})

    def capture(self, term: str) -> str:
        if not self.model.capture:
            return f"let the chance of a return vary with {term}"
        return self.adding(term, self.model.capture)

    def mortality(self, term: str) -> str:
        natural = self.model.named(Role.NATURAL_MORTALITY)
        # In Seber's form a change in natural deaths is also a change in the share reported.
        return self.adding(term, natural or self.model.named(Role.SURVIVAL, Role.DEATHS_REPORTED))

    def movement(self) -> str:
        """A chance for every pair of areas; or, if it has those, a memory of the release."""
        parameter = self.model.parameters["movement"]
        if not parameter.free or parameter.bare_formula == "1":
            return _replace({"movement": _quoted("origin:destination")})
        if not re.search(
            r"origin\s*[:*]\s*destination|destination\s*[:*]\s*origin", parameter.formula
        ):
            return self.adding("origin:destination", ["movement"])
        return (
            "animals may return to, or keep to, their own area; let movement vary with release_area"
        )

    def fidelity(self, term: str) -> str:
        if self.model.named(Role.FIDELITY):
            return self.adding(term, self.model.named(Role.FIDELITY))
        return _replace({"fidelity": _quoted(term)})

    def adding(self, term: str, names: Iterable[str]) -> str:
        return self._as_code(Mend(dict.fromkeys(names, Plus(term))))

    def _of_family(self, fault: Fault) -> str | None:
        mend = self.model.mend(fault)
        return None if mend is None else self._as_code(mend)

    def _as_code(self, mend: Mend) -> str:
        if mend.advice:
            return mend.advice
        changes = {}
        for name, change in mend.changes.items():
            if not isinstance(change, Plus) or name not in self.model.declared:
                continue
            if name in self.model.supplied:
                return f"let your own {name} vary more freely with {change.term}"
            if self.model.catches and not _OF_CATCHES.fullmatch(change.term):
                return (
                    f"let {name} vary with {change.term}; FleetCatches must then be of one kind of "
                    "animal, or be left out"
                )
        for name, change in mend.changes.items():
            if not isinstance(change, Plus):
                changes[name] = "None" if change is None else _quoted(change)
            elif name in self.model.declared and (formula := self._with_term(name, change.term)):
                changes[name] = self._keeping_prior(name, formula)
        return _replace(changes)

    def _with_term(self, name: str, term: str) -> str | None:
        """The parameter's formula with one more term, or None if it already varies so."""
        old = self.model.parameters[name].bare_formula
        if old == "1":
            return term
        if term.startswith("fleet*") and old == "fleet":
            return term
        factor = _FINER.get(term.partition("(")[0], term)
        is_fixed_effect = re.search(rf"(?<![|(\w]){re.escape(factor)}(?!\w)", old)
        return None if is_fixed_effect else f"{old} + {term}"

    def _keeping_prior(self, name: str, formula: str) -> str:
        given = self.model.declared[name].given
        prior = given.prior if isinstance(given, Param) else given
        kept = []
        if isinstance(prior, Tabulated):  # too long to write out
            kept.append(
                f"prior=model.{name}.prior" if isinstance(given, Param) else f"prior=model.{name}"
            )
        elif isinstance(prior, Prior):
            kept.append(f"prior=bt.{prior!r}")
        if isinstance(given, Param) and given.fixed:
            kept.append(f"fixed={given.fixed!r}")
        return f"bt.Param({_quoted(formula)}, {', '.join(kept)})" if kept else _quoted(formula)


def estimated_selectivity(model: ResolvedModel) -> list[str]:
    """Return the estimated parameters of a selectivity that depends on age, if there is one."""
    curve = model.name_of(Role.SELECTIVITY)
    if curve not in model.quantities or "age" not in model.quantities[curve].layout.coords:
        return []
    names = model.named(Role.SELECTIVITY, *SELECTIVITY_CURVE)
    return [name for name in names if name in model.estimated]


def _replace(changes: dict[str, str]) -> str:
    if not changes:
        return "let the rates that vary there interact, as with * in place of +"
    return f"try model.replace({', '.join(f'{name}={code}' for name, code in changes.items())})"


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
