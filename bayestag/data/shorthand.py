"""What printed tables leave to the reader: groups as subheadings, and labels given only once."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayestag.data.cells import is_numeric, quoted
from bayestag.data.remarks import remark
from bayestag.data.sheet import Sheet
from bayestag.errors import DataError

LABELS = ("group", "age", "release_year")


def written_out(sheet: Sheet) -> Sheet:
    """The table with its group, age and release year on every row."""
    sheet = _with_subheadings(sheet)
    keys = [key for key in LABELS if key in sheet]
    labels = sheet.text[keys]
    blank = labels == ""
    filled = labels.mask(blank).ffill()
    same = filled == filled.shift()
    # A cohort's later rows, which have neither a year nor a number released of their own.
    continued = blank["release_year"] & ("fate" in sheet or "recovery_year" in sheet)
    if "released" in sheet:
        continued &= sheet.text["released"] == ""
    for key in keys:
        # In a column that ever repeats its label, a blank is an omission and not a ditto.
        changed = (~same & blank.any()).drop(columns=key).any(axis=1) & (key != "group")
        repeats = (same[key] & ~blank[key] & ~changed).any()
        alone = keys == ["release_year"] and "fate" not in sheet and "recovery_year" not in sheet
        wrong = blank[key] & (filled[key].isna() | (~continued & (repeats or alone)))
        if wrong.any():
            raise sheet.error(wrong.argmax(), key, f"the cell is blank. Give the row's {key}.")
    text = sheet.text.copy()
    text[keys] = filled
    return replace(sheet, text=text)


def _with_subheadings(sheet: Sheet) -> Sheet:
    filled = sheet.text != ""
    first = sheet.text.iloc[:, 0]
    lone = (filled.sum(axis=1) == 1) & filled.iloc[:, 0]
    lone[lone] = np.array([not is_numeric(text) for text in first[lone]], dtype=bool)
    if not lone.any():
        return sheet
    if (idle := lone & lone.shift(-1, fill_value=True)).any():
        raise DataError(
            f"Row {sheet.row(idle.argmax())} holds only {quoted(first[idle].iloc[0])}, with no "
            "counts below it. If it is a note, start it with #."
        )
    if first.name == "group":
        names: pd.Series = first.mask(first == "").ffill().fillna("")
    elif "group" in sheet or not lone.iloc[0]:
        raise DataError(
            f"Row {sheet.row(lone.argmax())} holds only {quoted(first[lone].iloc[0])}. If it names "
            "a group, give every group such a row; if it is a note, start it with #."
        )
    else:
        names = first.where(lone).ffill()
        if lone.sum() == 1:
            remark(f"Row {sheet.row(0)}, {quoted(first.iloc[0])}, was read as the name of a group.")
    text = sheet.text.assign(group=names)[~lone]
    return Sheet(sheet.layout, text, {"group": "group"} | sheet.headings)
