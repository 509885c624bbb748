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
        scores.append(2 * named + (years > 1) + (named > 0 and years > 0))
        # Looking beyond a row of numbers could take rows of data for a title.
        if sum(map(is_numeric, row)) >= 3 and not (years > 1 and not named):
            break
    if max(scores) == 0:
        return max(range(len(scores)), key=lambda i: sum(map(bool, rows[i]))), 0
    return scores.index(max(scores)), max(scores)


def joined(rows: Sequence[Row], at: int, headings: Headings) -> tuple[list[str], int]:
    """The headings, and the position of the header's last row.

    Journals put the recovery years in a row below the other headings, and pandas puts them above.
    """
    header = list(rows[at])
    first = next((j for j, cell in enumerate(header) if headings.named([cell])), None)
    if first is None or any(isinstance(m, int) for c in header for m in headings.candidates(c)):
        return header, at
    for other in (at + 1, at - 1):
        if 0 <= other < len(rows) and headings.years(rows[other]):
            row = rows[other]
            if other > at and not row[first] and all(headings.candidates(c) for c in row if c):
                return [lower or upper for upper, lower in zip(header, row, strict=True)], other
            if other < at and headings.years(row) > 1:
                return [lower or upper for upper, lower in zip(row, header, strict=True)], at
    return header, at
