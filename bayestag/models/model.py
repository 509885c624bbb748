"""What every family has: the table, the shared options, and the parts that a family fills in."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pandas as pd

from bayestag.common.arrays import Array, Library
from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import listing
from bayestag.data.tag_data import TagData
from bayestag.errors import ModelError
from bayestag.models.cell_equation import Derived
from bayestag.models.evidence import Evidence, RewardTags, Trial
from bayestag.models.family import Family, Fault, Mend
from bayestag.models.resolved import ResolvedModel
from bayestag.models.structure import Structure
from bayestag.parameters.deviations import LEARNT, Deviations
from bayestag.parameters.given import Param, Spec, plain
from bayestag.parameters.grid import Grid, Intervals
from bayestag.parameters.parameter import FLAT, Declared
from bayestag.parameters.priors import Prior
from bayestag.parameters.roles import Role, role_of_symbol

if TYPE_CHECKING:
    import pymc

# A side study has few animals for each year, so a fixed sd would have a say in every year.
_MEASURED = Deviations(learnt=LEARNT)
_EXAMPLES = {Role.REPORTING: ("0.43", "PlantedTags"), Role.LIVE_REPORTING: ("0.43", "RewardTags")}
POOLED_FATES = (
    "Fates are pooled, so a fish released alive counts as a death: S is the survival of "
    "the tag, and F includes releases. See adjust_for_release, CatchAndRelease and F_live."
)


@dataclass(frozen=True, eq=False, repr=False)
class Model(Displayed):
    """The options that every family takes. A model never changes; `replace` makes another.

    Parameters
    ----------
    data : TagData
    phi : optional
        The chance of surviving tagging with the tag in place. It is 1 unless given, or unless
        there is a `TaggingTrial`.
    evidence : list, optional
        `PlantedTags`, `RewardTags`, `ReleaseTrial` and `TaggingTrial`.
    intervals : mapping or list, optional
        The length in years of each recovery period. Periods that a mapping leaves out last 1.
    overdispersed : bool or prior
        Make each cohort Dirichlet-multinomial. A prior is that of the concentration.
    defaults : optional
        Set by `load_fit`, where a fit was made with other default priors than today's.
        ``model.replace(defaults=None)`` is the same model with today's.
    """

    data: TagData
    _: KW_ONLY
    phi: Spec | None = None
    evidence: Sequence[Evidence] = ()
    intervals: Intervals = None
    overdispersed: bool | Prior = False
    defaults: Mapping[str, Mapping[str, Any]] | None = None

    # The parameters that raise a tag's chance of being returned, where their roles do not say.
    _capture: ClassVar[tuple[str, ...]] = ()

    def __new__(cls, *args: Any, **arguments: Any) -> Self:
        if cls is Model:
            raise ModelError(
                "Choose a family: Brownie, Seber, InstantaneousRates, CatchAndRelease."
            )
        if len(args) > 1:
            raise ModelError(f"{cls.__name__} takes the table, then names, as in phi=0.9.")
        known = [field.name for field in fields(cls)]
        if unknown := [name for name in arguments if name not in known]:
            raise ModelError(
                f"{listing(unknown)} has no meaning for {cls.__name__}, "
                f"which takes {listing(known[1:], 30)}."
            )
        return super().__new__(cls)

    def __post_init__(self) -> None:
        if not isinstance(self.data, TagData):
            raise ModelError("A model takes a TagData first, from bt.read or TagData.from_frame.")
        for field in fields(self):
            object.__setattr__(self, field.name, plain(getattr(self, field.name)))
        if not isinstance(self.evidence, tuple):
            object.__setattr__(self, "evidence", (self.evidence,))
        if not all(isinstance(item, Trial | RewardTags) for item in self.evidence):
            raise ModelError("evidence takes PlantedTags, RewardTags, ReleaseTrial, TaggingTrial.")
        if not isinstance(self.defaults, Mapping | None):
            raise ModelError("defaults is set by load_fit. Give each parameter its own prior.")
        # Built now, so that a mistake is reported at its own line.
        if not self._resolved.size:
            self._resolved.density  # noqa: B018

    # What a family defines. In ``p`` each parameter is an array over (cohort, year).

    def _declare(self) -> list[Declared]:
        """The family's parameters."""
        raise NotImplementedError

    def _rates(self, p: SimpleNamespace, grid: Grid, xp: Library) -> tuple[Array, list[Array]]:
        """T, and g for each fate: see `cell_probabilities`."""
        raise NotImplementedError

    def _derived(self, p: SimpleNamespace, grid: Grid, xp: Library) -> dict[str, Derived]:
        """Rates to report beside the parameters."""
        return {}

    def _positive(self, p: SimpleNamespace) -> list[Derived]:
        """Values that must be above 0, besides the chance of never being seen."""
        return []

    def _mend(self, fault: Fault) -> Mend | None:
        """A remedy for a failed check. Without one, a term is added to the rates of capture."""
        return None

    @property
    def _by_fate(self) -> bool:
        """Whether the family has a g for each fate. If not, the table's fates are pooled."""
        return False

    def _from_outside(
        self, name: str, given: Spec | None, informed: bool = False, role: Role | None = None
    ) -> Declared:
        """A probability that the returns hardly identify, and so has no default."""
        role = role or role_of_symbol(name)
        no_prior = isinstance(given, str) or (isinstance(given, Param) and given.prior is None)
        if (given is None or no_prior) and not (informed or has_evidence(self, name)):
            example, trial = _EXAMPLES.get(role, ("0.9", "ReleaseTrial"))
            raise ModelError(
                f"{name} needs a value, a prior or evidence, since the returns hardly identify it. "
                f"Give {name}={example}, {name}=bt.Beta(mean={example}, sd=0.05), "
                f"bt.Param(formula, prior=...), or evidence=[bt.{trial}(...)]."
            )
        return Declared(
            name,
            "1" if given is None else given,
            FLAT,
            may_be_zero=role not in (Role.REPORTING, Role.LIVE_REPORTING),
            deviations=_MEASURED,
            role=role,
        )

    @cached_property
    def _resolved(self) -> ResolvedModel:
        pools_fates = bool(self.data.fates) and not self._by_fate
        return ResolvedModel(self._structure, pools_fates)

    def _structure(self, relaxed: Collection[str]) -> Structure:
        """For the ``relaxed`` parameters, the default replaces the priors of their levels."""
        if self._by_fate and not self.data.fates:
            raise ModelError(
                "Live releases need a table with a fate column (harvested, released_alive)."
            )
        table = self.data.pool("fate") if self.data.fates and not self._by_fate else self.data
        rewards = [item.matched_to(table) for item in self.evidence if isinstance(item, RewardTags)]
        declared = [*self._declare(), self._declare_phi()]
        family = Family(
            name=type(self).__name__,
            declared=[replace(item, relaxed=item.name in relaxed) for item in declared],
            capture=self._capture,
            rates=self._rates,
            derived=self._derived,
            positive=self._positive,
            mend=self._mend,
        )
        grid = Grid(table, rewards, self.intervals)
        return Structure(family, grid, self.evidence, self.overdispersed, self.defaults or {})

    def _declare_phi(self) -> Declared:
        given = self.phi
        if given is None:
            given = "1" if has_evidence(self, "phi") else 1
        return Declared(
            "phi",
            given,
            FLAT,
            keyed_by="cohort",
            may_be_zero=False,
            deviations=_MEASURED,
            role=Role.TAGGING_SURVIVAL,
        )

    @property
    def pymc(self) -> pymc.Model:
        """The PyMC model, to inspect, extend or sample. `fit` honours terms added to it."""
        return self._resolved.pymc

    def replace(self, **changes: Any) -> Self:
        """The same model with some arguments changed, as in ``model.replace(F_new="year")``."""
        return replace(self, **changes)

    @property
    def _arguments(self) -> dict[str, Any]:
        """The keywords that differ from their defaults."""
        given = ((field, getattr(self, field.name)) for field in fields(self)[1:])
        return {field.name: value for field, value in given if value != field.default}

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __blocks__(self) -> Sequence[Block]:
        model, table = self._resolved, self._resolved.grid.table
        rows = [
            (name, parameter.formula, parameter.n_free, parameter.priors)
            for name, parameter in model.parameters.items()
        ]
        notes = [f"Evidence: {item!r}." for item in self.evidence]
        shown = {*model.parameters, "evidence", "overdispersed", "defaults"}
        notes += [f"{k} = {v!r}." for k, v in self._arguments.items() if k not in shown]
        if self.overdispersed:
            notes.append("Overdispersed: each cohort is Dirichlet-multinomial.")
        if any(variable.free.joint for variable in model.variables):
            notes.append(
                "A default prior counts once: it is that of the common level or baseline. The "
                "levels deviate from that with the sd shown, on the log or logit scale."
            )
        if self.defaults:
            notes.append(
                "The default priors are those that the fit was saved with. For today's, use "
                "model.replace(defaults=None)."
            )
        if model.pools_fates:
            notes.append(POOLED_FATES)
        if table.missing.any():
            notes.append(f"{table.missing.sum()} missing or chopped cells count as never seen.")
        blocks: list[Block] = [
            f"{type(self).__name__} model of {model.grid.n_main} cohorts, "
            f"{table.years[0]} to {table.years[-1]}",
            pd.DataFrame(rows, columns=["parameter", "structure", "free", "prior"]),
        ]
        if notes:
            blocks.append("\n".join(notes))
        return blocks


def resolved(model: object) -> ResolvedModel:
    """The interface through which every analysis sees a model. Anything else is refused."""
    if not isinstance(model, Model):
        raise ModelError(
            f"This takes a model such as bt.Seber(data), not a {type(model).__name__}."
        )
    return model._resolved


def has_evidence(model: Model, name: str) -> bool:
    return any(item.parameter == name for item in model.evidence)
