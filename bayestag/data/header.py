"""Finding the header among titles, and joining one that takes two rows."""

from collections.abc import Sequence

from bayestag.data.cells import is_numeric
from bayestag.data.headings import Headings

type Row = Sequence[str]


def find(rows: Sequence[Row], headings: Headings) -> tuple[int, int]:
    """The position of the row that is most like a header, and its score, 0 if it is not at all."""
    scores = []
    for row in rows:
        named, years = headings.named(row), headings.years(row)
        score = 2 * named + (years > 1) + (named > 0 and years > 0)
        # A title can mention several headings, but most of its words are not among them.
        scores.append(score if 2 * (named + years) > sum(map(bool, row)) else min(score, 4))
        # Looking beyond a row of numbers could take rows of data for a title.
        numbers = sum(map(is_numeric, row))
        if numbers >= max(3, sum(map(bool, row)) / 2) and not (years > 1 and not named):
            break
    if max(scores) == 0:
        return max(range(len(scores)), key=lambda i: sum(map(bool, rows[i]))), 0
    return scores.index(max(scores)), max(scores)


def joined(rows: Sequence[Row], at: int, headings: Headings) -> tuple[list[str], int]:
    """The headings, and the position of the header's last row.

    Journals put the recovery years in a row below the other headings, and pandas puts them above.
    """
    for top in (at, at - 1):
        if 0 <= top < len(rows) - 1:
            upper, lower = rows[top], rows[top + 1]
            if _years_below(upper, lower, headings) or _years_above(upper, lower, headings):
                return [b or a for a, b in zip(upper, lower, strict=True)], top + 1
    return list(rows[at]), at


def _years_below(upper: Row, lower: Row, headings: Headings) -> bool:
    named = [j for j, cell in enumerate(upper) if headings.named([cell])]
    return (
        len(named) > 1
        and not lower[named[0]]
        and not any(headings.years([cell]) for cell in upper)
        and headings.years(lower) > 0
        and all(headings.candidates(cell) for cell in lower if cell)
    )


def _years_above(upper: Row, lower: Row, headings: Headings) -> bool:
    return (
        headings.years(upper) > 0
        and headings.named(lower) > 1
        and not any(map(is_numeric, lower))
        and not any(b for a, b in zip(upper, lower, strict=True) if headings.years([a]))
    )
