"""Columns of dates, which all share one order of day and month."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bayestag.common.phrases import quoted
from bayestag.formats.layouts.body import Body
from bayestag.formats.remarks import remark
from bayestag.formats.spelling.dates import (
    TIME_OF_DAY,
    check_half_converted,
    day_comes_first,
    has_short_year,
    parse_day,
)

type Days = NDArray[np.datetime64]


def read_dates(body: Body, columns: Sequence[str], dayfirst: bool | None) -> list[Days]:
    """The days in each of these columns, with NaT for blanks."""
    days_only = {name: body.text[name].str.replace(TIME_OF_DAY, "", regex=True) for name in columns}
    body = replace(body, text=body.text.assign(**days_only))
    texts = []
    for column in columns:
        distinct = body.text[column].unique().tolist()
        check_half_converted(body.headings[column], distinct)
        texts += distinct
    if dayfirst is None:
        dayfirst = day_comes_first(texts)
    parse = partial(parse_day, dayfirst=dayfirst)
    days = [body.parse(column, parse, "M8[D]") for column in columns]
    if example := next(filter(has_short_year, texts), None):
        remark(f"Some years have two digits: {quoted(example)} was read as {parse(example)}.")
    return days
