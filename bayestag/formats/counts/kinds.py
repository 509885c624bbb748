"""How returns are split: by fleet, and within a fleet by fate."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from bayestag.common import limits
from bayestag.common.arrays import Integers
from bayestag.common.labels import FATES, fate_label, fleet_label, is_name_of_sum, squeeze
from bayestag.common.phrases import quoted
from bayestag.errors import DataError
from bayestag.formats.layouts.body import Body
from bayestag.formats.spelling.cell_values import is_blank
from bayestag.formats.spelling.headings import IGNORE, columns_option


@dataclass(frozen=True)
class Kinds:
    fleets: tuple[str, ...] = ()
    fates: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [" ".join(pair).strip() for pair in product(self.fleets or [""], self.fates or [""])]


UNSPLIT = Kinds()


def kinds_of(returns: Body) -> tuple[Kinds, Integers]:
    """Those of some rows of returns, and the position of each row's own."""
    fates, fate = (FATES, _fates(returns)) if "fate" in returns else ((), 0)
    if "fleet" not in returns or returns.text.empty:
        return Kinds(fates=fates), fate + np.zeros(len(returns.text), dtype=np.int64)
    labels = returns.parse("fleet", partial(_fleet, returns), object)
    fleets, first, fleet = np.unique(labels.astype(str), return_index=True, return_inverse=True)
    limits.check_steps(1, 1, len(fleets))
    check_spellings(returns, "fleet", first, fleets.tolist())
    return Kinds(tuple(fleets.tolist()), fates), fleet * (len(fates) or 1) + fate


def _fleet(body: Body, text: str) -> str:
    label = body.label("fleet", text)
    if is_blank(label):
        raise DataError(
            "the return has no fleet. Give it one, such as unknown; or, to do without fleets, give "
            f"{columns_option(body.headings['fleet'], IGNORE)}."
        )
    if label == text and (is_name_of_sum(label) or label == "others"):
        raise DataError(
            f"{quoted(text)} would seem to stand for other fleets. Leave such rows out with keep=, "
            f"or rename it, as in labels={{'fleet': {{{quoted(text)}: 'rest'}}}}."
        )
    return fleet_label(label)


def _fates(body: Body) -> Integers:
    try:
        return body.parse(
            "fate", lambda text: FATES.index(fate_label(body.label("fate", text))), np.int64
        )
    except DataError as error:
        pooled = columns_option(body.headings["fate"], IGNORE)
        raise DataError(
            f"{error} Say what each code means with labels= or, to do without fates, give {pooled}."
        ) from None


def check_spellings(body: Body, key: str, rows: Integers, labels: Iterable[str]) -> None:
    """Refuse Hudson beside hudson, which would split one group or fleet in two."""
    seen: dict[str, str] = {}
    for row, label in zip(rows, labels, strict=True):
        # Signs and points tell apart such groups as <711 and >711, or 1.2 and 12.
        is_words = label.rstrip(".").replace(" ", "").isalpha()
        bare = squeeze(label) if is_words else label.casefold()
        if seen.setdefault(bare, label) != label:
            raise body.error(
                row,
                key,
                f"{quoted(label)} is nearly the {key} {quoted(seen[bare])}. "
                "Spell them alike, or give them names that differ more.",
            )
