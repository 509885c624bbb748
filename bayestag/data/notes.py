"""Rows that are not data: ruled lines, units, comments, and the notes below a table."""

import re

import pandas as pd

from bayestag.data.cells import is_numeric, quoted
from bayestag.data.dates import is_date
from bayestag.data.remarks import remark
from bayestag.display import listing

_RULE = r"[-=_+:| ]+|```\w*"


def without_notes(body: pd.DataFrame) -> pd.DataFrame:
    """The rows of data. Whatever held words is reported."""
    if body.empty:
        return body
    ruled = body.apply(lambda column: column.str.fullmatch(_RULE) | (column == ""))
    body = body[~ruled.all(axis=1)]
    lone = ((body != "").sum(axis=1) == 1).to_numpy()
    notes = lone & body[0].str.startswith("#").to_numpy()
    notes[:1] |= body.head(1).map(_is_unit).all(axis=1).to_numpy(dtype=bool)
    for position in reversed(range(len(body))):
        if not notes[position] and not _is_note(body.iloc[position].tolist()):
            break
        notes[position] = True
    if notes.any():
        first = quoted(" ".join(body[notes].iloc[0]).strip())
        remark(f"Left out row {listing(body.index[notes])} as notes, starting {first}.")
    return body[~notes]


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(r"|\(\D*\)|\[\D*\]", cell))


def _is_note(row: list[str]) -> bool:
    """A sentence, perhaps cut at its commas, and not a row of data that lost its separators."""
    cells = [cell for cell in row if cell]
    words = re.split(r"[\s,;]+", " ".join(cells))
    return (
        len(words) >= 2 * len(cells)
        and 2 * sum(map(is_numeric, words)) < len(words)
        and not any(is_numeric(cell) or is_date(cell) for cell in cells)
    )
