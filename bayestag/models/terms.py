"""What a user has added to a model in PyMC, in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from bayestag.common.display import Block

type TermKind = Literal["prior", "level", "potential", "data", "derived"]

SAME_HEIGHT = (
    0.05  # of log density, between two models taken as one: it allows for single precision
)
_KINDS = {
    "prior": "a variable",
    "level": "a variable that depends on others",
    "potential": "a potential, taken as part of the prior",
    "data": "data",
    "derived": "a derived value",
}


@dataclass(frozen=True)
class AddedTerm:
    """One named variable or potential."""

    name: str
    kind: TermKind
    distribution: str
    bears_on: tuple[str, ...]  # the tag model's parameters

    @property
    def changes_posterior(self) -> bool:
        return self.kind != "derived"


def term_blocks(terms: Sequence[AddedTerm]) -> list[Block]:
    if not terms:
        return []
    rows = [(t.name, _KINDS[t.kind], t.distribution, ", ".join(t.bears_on)) for t in terms]
    return [pd.DataFrame(rows, columns=["added in PyMC", "is", "distribution", "bears on"])]
