"""From a grid to a body: which layout a table has, and which columns it uses."""

import re
from collections.abc import Sequence

import pandas as pd

from bayestag.common import limits
from bayestag.common.phrases import listing, plural, quoted
from bayestag.errors import DataError
from bayestag.formats.grids.packing import grid_of_frame
from bayestag.formats.layouts.body import LONG, RECORDS, WIDE, Body
from bayestag.formats.layouts.note_rows import without_notes
from bayestag.formats.remarks import remark
from bayestag.formats.spelling.cell_values import cell_text, is_blank, is_count, is_numeric
from bayestag.formats.spelling.dates import is_date
from bayestag.formats.spelling.header_row import find_header, joined_header
from bayestag.formats.spelling.headings import IGNORE, Headings, Meaning, columns_option

_USED = {
    WIDE: {"release_year", "released", "total", "never_seen"},
    LONG: {"release_year", "released", "recovery_year", "count"},
    # A number of animals is kept only so that the reader of records can refuse it.
    RECORDS: {"tag", "release_date", "recovery_date", "released", "count"},
}
_IN_EVERY_LAYOUT = {"group", "age", "fate"}
_NO_HEADING = re.compile(r"|Unnamed: \d+|X|\.\.\.1")  # as pandas and R fill one in


def body_of_grid(grid: pd.DataFrame, headings: Headings) -> Body:
    """The table in a file, below any title and above any notes."""
    if grid.empty:
        raise DataError("The file is empty.")
    start = grid.head(limits.HEADER_ROWS).to_numpy().tolist()
    header_at, _ = find_header(start, headings)
    names, header_end = joined_header(start, header_at, headings)
    for number, row in zip(grid.index, start[:header_at], strict=False):
        if _is_more_than_a_title(row, headings):
            header_number = grid.index[header_at]
            remark(f"Left out row {number}, and all else above the header in row {header_number}.")
            break
    rows = grid.iloc[header_end + 1 :]
    # Printed tables and joined files repeat their header.
    for header in start[header_at : header_end + 1]:
        rows = rows[~(rows == header).all(axis=1)]
    return _body(names, without_notes(rows), headings)


def body_of_frame(frame: pd.DataFrame, headings: Headings) -> Body:
    """The table in a frame. Named index levels count as columns."""
    if any(frame.index.names):
        levels = [name for name in frame.index.names if name is not None and name not in frame]
        frame = frame.reset_index(levels, allow_duplicates=True).reset_index(drop=True)
    names = [_heading(name) for name in frame]
    has_releases = {"release_year", "release_date"} & set(headings.meanings(names))
    if not has_releases and any(frame.index[:1]):
        # Like the row names of a matrix in R, an index without a name may be the release years.
        frame, names = frame.reset_index(allow_duplicates=True), ["", *names]
    return _body(names, grid_of_frame(frame), headings)


def _is_more_than_a_title(row: list[str], headings: Headings) -> bool:
    if headings.count_years(row):  # the upper half of a header
        return False
    return sum(map(is_numeric, row)) > 1 or headings.count_names(row) > 1


def _heading(name: object) -> str:
    """Of a heading with several levels, as pivoting gives, the last that is not blank."""
    levels = name if type(name) is tuple else (name,)
    texts = [cell_text(level).strip() for level in levels]
    return next(filter(None, reversed(texts)), "")


def _body(header: Sequence[str], rows: pd.DataFrame, headings: Headings) -> Body:
    """Give each column its meaning. A column that has none is reported or refused."""
    if rows.empty:
        raise DataError("The table has no rows of data below its header.")
    unnamed = [bool(_NO_HEADING.fullmatch(name)) for name in header]
    names = [name or f"column {j + 1}" for j, name in enumerate(header)]
    meanings = headings.meanings(names)
    _recognise_dates(meanings, rows)
    layout = _layout(meanings)
    if unnamed[0] and meanings[0] is None:
        meanings[0] = _meaning_of_row_names(rows[0], layout, meanings)
    _check_essentials(layout, meanings, names)
    if layout == WIDE and "count" in meanings and "total" not in meanings:
        # Beside the years, a column such as Recaptures can only be their total.
        meanings[meanings.index("count")] = "total"

    kept: dict[int, Meaning] = {}
    left_out = []
    for j, (name, meaning) in enumerate(zip(names, meanings, strict=True)):
        if meaning is not None and _is_used(meaning, layout):
            kept[j] = meaning
            continue
        is_empty = unnamed[j] and (rows[j] == "").all()
        if meaning != IGNORE and not is_empty:
            _check_unused(layout, name, rows[j], unnamed[j])
            left_out.append(name)
    if left_out:
        example = "tag" if layout == RECORDS and "tag" not in meanings else "group"
        remark(
            f"Left out the {plural('column', len(left_out))} {listing(map(quoted, left_out), 12)}.",
            f"To use one, give its meaning, as in {columns_option(left_out[0], example)}.",
        )
    text = rows[list(kept)].rename(columns=kept)
    return Body(layout, text, {meaning: names[j] for j, meaning in kept.items()})


def _meaning_of_row_names(
    column: pd.Series, layout: str, meanings: Sequence[Meaning | None]
) -> Meaning | None:
    """Of a first column that has no heading."""
    if layout == WIDE and "release_year" not in meanings and "released" in meanings:
        return "release_year"
    if column.is_unique and column.str.isdigit().all():  # the row numbers of R or pandas
        return IGNORE
    return None


def _is_used(meaning: Meaning, layout: str) -> bool:
    if isinstance(meaning, int):
        return layout == WIDE
    return meaning in _IN_EVERY_LAYOUT or meaning in _USED[layout]


def _recognise_dates(meanings: list[Meaning | None], rows: pd.DataFrame) -> None:
    """Released and Recaptured head numbers in some tables, and dates in others."""
    for number, dated in (("released", "release_date"), ("count", "recovery_date")):
        if number in meanings and dated not in meanings:
            j = meanings.index(number)
            first = next((text for text in rows[j].unique() if not is_blank(text)), "")
            if is_date(first) and not first.isdigit():
                meanings[j] = dated


def _layout(meanings: Sequence[Meaning | None]) -> str:
    if "release_date" in meanings and "recovery_date" in meanings:
        return RECORDS
    if any(isinstance(meaning, int) for meaning in meanings):
        return WIDE
    if "release_date" in meanings or "recovery_date" in meanings or "tag" in meanings:
        return RECORDS
    if "recovery_year" in meanings or "count" in meanings:
        return LONG
    return WIDE


def _check_essentials(layout: str, meanings: list[Meaning | None], names: list[str]) -> None:
    if layout == WIDE and not any(isinstance(meaning, int) for meaning in meanings):
        raise DataError(
            f"No column is a recovery year or date: the headings are "
            f"{listing(map(quoted, names), 12)}. Head each column of returns with its year, or say "
            f"what it holds, as in {columns_option(names[-1], 'recovery_year')}."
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
                f"{columns_option([*unknown, 'Heading'][0], meaning)}."
            )


def _check_unused(layout: str, name: str, column: pd.Series, unnamed: bool) -> None:
    """Refuse to leave out what may be returns under a mistyped heading, or a shifted row."""
    remedy = f"give its meaning or year with columns=, or give {columns_option(name, IGNORE)}."
    if unnamed:
        row = column.index[(column != "").argmax()]
        raise DataError(
            f"Row {row} has {quoted(column[row])} in {name}, which has no heading. Look for a "
            f"stray separator, or {remedy}"
        )
    if layout != RECORDS:
        values = [text for text in column.unique() if not is_blank(text)]
        is_like_a_year = re.match(r"\D?\d{2}", name)
        if is_like_a_year or (values and all(map(is_count, values))):
            raise DataError(
                f"The column {quoted(name)} may hold counts, but its heading is not one that "
                f"{layout} has. Correct it, {remedy}"
            )
