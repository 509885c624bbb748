"""What to tell a user whose table lacks a column. A column is named only if its cells would do."""

import re
from collections.abc import Sequence

import numpy as np

from bayestag.common.phrases import listing, quoted
from bayestag.errors import DataError
from bayestag.formats.layouts.catalogue import NUMBERED, TableLayout
from bayestag.formats.layouts.columns import Columns
from bayestag.formats.spelling.cell_values import is_blank, is_count
from bayestag.formats.spelling.dates import is_date
from bayestag.formats.spelling.headings import Meaning, columns_option


def lacking(
    columns: Columns,
    layout: TableLayout,
    choices: Sequence[str],
    meanings: Sequence[Meaning | None],
) -> DataError:
    """The table has none of ``choices``, of which ``layout`` needs one."""
    shown = listing(map(quoted, columns.names), 12)
    unknown = [
        j for j, meaning in enumerate(meanings) if meaning is None and not columns.unnamed[j]
    ]
    suggestions = [
        columns_option(columns.names[j], meaning)
        for meaning in choices
        for j in unknown
        if _could_be(columns, j, meaning)
    ]
    if choices == (NUMBERED,):
        remedy = "Head each column of returns with its year"
        return DataError(
            f"No column is a recovery year or date: the headings are {shown}. "
            f"{remedy}.{_if_half(columns)}"
        )
    example = suggestions[0] if len(suggestions) == 1 else columns_option("Heading", choices[0])
    return DataError(
        f"This looks like {layout.words}, but has no column for {' or '.join(choices[:2])}: the "
        f"headings are {shown}. Add it, or say which it is, as in "
        f"{example}.{_other_ways(columns, layout)}"
    )


def _could_be(columns: Columns, j: int, meaning: str) -> bool:
    texts = [text for text in columns.rows[j].unique() if not is_blank(text)]
    values = columns.numbers([j])[:, 0]
    are_years = bool(texts) and all(re.fullmatch(r"(18|19|20)\d\d", text) for text in texts)
    if meaning.endswith("_date"):
        return bool(texts) and all(map(is_date, texts[:100]))
    if meaning.endswith("_year"):
        return are_years
    if meaning == "released":
        # A column after the returns may as well hold the number never seen.
        returns = np.nansum(columns.numbers(columns.numbered), axis=1)
        is_first = not columns.numbered or j < min(columns.numbered)
        return (
            is_first
            and not are_years
            and all(map(is_count, texts))
            and not (values < returns).any()
        )
    return meaning == "count" and not are_years and all(map(is_count, texts))


def _other_ways(columns: Columns, layout: TableLayout) -> str:
    if layout.name == "wide" and "released" not in columns:
        if columns.meanings[-1] is None and not columns.unnamed[-1]:
            option = columns_option(columns.names[-1], "never_seen")
            return f" If the last column holds the number never seen, give {option}."
        return " If the last column holds the number never seen, give layout='marray'."
    return _if_half(columns)


def _if_half(columns: Columns) -> str:
    if columns.headings.side or columns.has_time("recovery"):
        return ""
    return " If this lists only the releases, give the other table as recoveries=."
