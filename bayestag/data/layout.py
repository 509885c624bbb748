"""From a grid to a sheet: which layout a table has, and which columns it uses."""

import re
from collections.abc import Sequence

import pandas as pd

from bayestag.data import cells, header, limits
from bayestag.data.cells import is_blank, quoted
from bayestag.data.dates import is_date
from bayestag.data.headings import IGNORE, Headings, Meaning, option
from bayestag.data.notes import without_notes
from bayestag.data.remarks import remark
from bayestag.data.sheet import LONG, RECORDS, WIDE, Sheet
from bayestag.display import listing
from bayestag.errors import DataError

_USED = {
    WIDE: {"release_year", "released", "total", "never_seen"},
    LONG: {"release_year", "released", "recovery_year", "count"},
    # A number of animals is kept only so that the reader of records can refuse it.
    RECORDS: {"tag", "release_date", "recovery_date", "released", "count"},
}


def from_grid(grid: pd.DataFrame, headings: Headings) -> Sheet:
    """The table in a file, below any title and above any notes."""
    if grid.empty:
        raise DataError("The file is empty.")
    start = grid.head(limits.HEADER_ROWS).to_numpy().tolist()
    at, _ = header.find(start, headings)
    names, last = header.joined(start, at, headings)
    for number, row in zip(grid.index, start[:at], strict=False):
        if (sum(map(cells.is_numeric, row)) > 1 or headings.named(row) > 1) and not headings.years(
            row
        ):
            remark(f"Left out row {number}, and all else above the header in row {grid.index[at]}.")
            break
    body = grid.iloc[last + 1 :]
    # Printed tables and joined files repeat their header.
    for row in start[at : last + 1]:
        body = body[~(body == row).all(axis=1)]
    return from_body(names, without_notes(body), headings)


def from_body(names: Sequence[str], body: pd.DataFrame, headings: Headings) -> Sheet:
    """Give each column its meaning. A column that has none is reported or refused."""
    if body.empty:
        raise DataError("The table has no rows of data below its header.")
    unnamed = [not name or bool(re.fullmatch(r"Unnamed: \d+|X|\.\.\.1", name)) for name in names]
    names = [name or f"column {j + 1}" for j, name in enumerate(names)]
    meanings = headings.meanings(names)
    _recognise_dates(meanings, body)
    layout = _layout(meanings)
    if unnamed[0] and meanings[0] is None:
        if layout == WIDE and "release_year" not in meanings and "released" in meanings:
            meanings[0] = "release_year"
        elif body[0].is_unique and body[0].str.isdigit().all():
            # The row numbers of R or pandas.
            meanings[0] = IGNORE
    _check_essentials(layout, meanings, names)
    if layout == WIDE and "count" in meanings and "total" not in meanings:
        # Beside the years, a column such as Recaptures can only be their total.
        meanings[meanings.index("count")] = "total"

    kept: dict[int, Meaning] = {}
    left_out = []
    for j, (name, meaning) in enumerate(zip(names, meanings, strict=True)):
        used = isinstance(meaning, int) and layout == WIDE
        if meaning is not None and (used or meaning in {"group", "age", "fate", *_USED[layout]}):
            kept[j] = meaning
        elif meaning != IGNORE and not (unnamed[j] and (body[j] == "").all()):
            _check_unused(layout, name, body[j], unnamed[j])
            left_out.append(name)
    if left_out:
        example = "tag" if layout == RECORDS and "tag" not in meanings else "group"
        remark(
            f"Left out the column{'s' * (len(left_out) > 1)} {listing(map(quoted, left_out), 12)}.",
            f"To use one, give its meaning, as in {option(left_out[0], example)}.",
        )
    text = body[list(kept)].rename(columns=kept)
    return Sheet(layout, text, {meaning: names[j] for j, meaning in kept.items()})


def _recognise_dates(meanings: list[Meaning | None], body: pd.DataFrame) -> None:
    """Released and Recaptured head numbers in some tables, and dates in others."""
    for number, date in (("released", "release_date"), ("count", "recovery_date")):
        if number in meanings and date not in meanings:
            j = meanings.index(number)
            first = next((text for text in body[j].unique() if not is_blank(text)), "")
            if is_date(first) and not first.isdigit():
                meanings[j] = date


def _layout(meanings: Sequence[Meaning | None]) -> str:
    if "release_date" in meanings or "recovery_date" in meanings:
        dated = "release_date" in meanings and "recovery_date" in meanings
        if dated or not any(isinstance(meaning, int) for meaning in meanings):
            return RECORDS
    if any(isinstance(meaning, int) for meaning in meanings):
        return WIDE
    if "tag" in meanings:
        return RECORDS
    return LONG if "recovery_year" in meanings or "count" in meanings else WIDE


def _check_essentials(layout: str, meanings: list[Meaning | None], names: list[str]) -> None:
    if layout == WIDE and not any(isinstance(meaning, int) for meaning in meanings):
        raise DataError(
            f"No column is a recovery year or date: the headings are "
            f"{listing(map(quoted, names), 12)}. Head each column of returns with its year, or say "
            f"what it holds, as in {option(names[-1], 'recovery_year')}."
        )
    needed = {
        WIDE: ["release_year", "never_seen" if "never_seen" in meanings else "released"],
        LONG: ["release_year", "released", "recovery_year", "count"],
        RECORDS: ["release_date", "recovery_date"],
    }
    for meaning in needed[layout]:
        if meaning not in meanings:
            unknown = [name for name, found in zip(names, meanings, strict=True) if found is None]
            raise DataError(
                f"This looks like {layout}, but has no column for {meaning}: the headings are "
                f"{listing(map(quoted, names), 12)}. Add it, or say which it is, as in "
                f"{option([*unknown, 'Heading'][0], meaning)}."
            )


def _check_unused(layout: str, name: str, column: pd.Series, unnamed: bool) -> None:
    """Refuse to leave out what may be returns under a mistyped heading, or a shifted row."""
    remedy = f"give its meaning or year with columns=, or give {option(name, IGNORE)}."
    if unnamed:
        row = column.index[(column != "").argmax()]
        raise DataError(
            f"Row {row} has {quoted(column[row])} in {name}, which has no heading. Look for a "
            f"stray separator, or {remedy}"
        )
    if layout != RECORDS:
        values = [text for text in column.unique() if not is_blank(text)]
        if re.match(r"\D?\d{2}", name) or (values and all(map(_is_count, values))):
            raise DataError(
                f"The column {quoted(name)} may hold counts, but its heading is not one that "
                f"{layout} has. Correct it, {remedy}"
            )


def _is_count(text: str) -> bool:
    try:
        cells.count(text)
    except DataError:
        return False
    return True
