"""Tags that have more than one row."""

import numpy as np
import pandas as pd

from bayestag.common.arrays import Integers, Mask
from bayestag.common.phrases import quoted
from bayestag.errors import DataError
from bayestag.formats.counts.cohorts import cohorts_of
from bayestag.formats.counts.date_columns import Days
from bayestag.formats.counts.kinds import IF_RECAPTURED, kinds_of
from bayestag.formats.layouts.body import Body
from bayestag.formats.spelling.headings import IGNORE, columns_option


def repeated_tags(body: Body, out: Days, back: Days, release_year: Integers) -> Mask:
    """The rows other than that of each tag's first return."""
    repeated = np.zeros(len(out), dtype=bool)
    if "tag" not in body:
        return repeated
    blank = body.text["tag"] == ""
    if blank.any():
        raise body.error(blank.argmax(), "tag", f"the tag has no number. {_if_not_tags(body)}")
    tag = pd.factorize(body.text["tag"])[0]
    rows = np.flatnonzero(np.bincount(tag)[tag] > 1)
    if not rows.size:
        return repeated
    # By tag, then by date. NaT sorts last, so a row with no return never hides one that has.
    rows = rows[np.lexsort((back[rows], tag[rows]))]
    is_later = np.r_[False, tag[rows][1:] == tag[rows][:-1]]
    # For each of these rows, the position among them of its tag's first.
    first = np.maximum.accumulate(np.where(is_later, 0, np.arange(len(rows))))

    cohort = cohorts_of(body.take(rows), release_year[rows]).of_row
    same_day = back[rows] == back[rows][first]
    fate = np.zeros(len(rows), dtype=np.int64)
    fate[same_day] = kinds_of(body.take(rows[same_day]))[1]
    conflicts = {
        "release dates": out[rows] != out[rows][first],
        "groups, ages or covariates" if body.traits else "groups or ages": cohort != cohort[first],
        "fleets or fates on one day" if "fleet" in body else "fates on one day": same_day
        & (fate != fate[first]),
    }
    for what, differs in conflicts.items():
        if differs.any():
            wrong = differs.argmax()
            upper, lower = sorted([rows[first[wrong]], rows[wrong]])
            raise DataError(
                f"Rows {body.row(upper)} and {body.row(lower)} give the tag "
                f"{quoted(body.text['tag'].iloc[upper])} two {what}. Correct one. "
                + f"{_if_not_tags(body)} {IF_RECAPTURED}"
            )
    repeated[rows[is_later]] = True
    return repeated


def _if_not_tags(body: Body) -> str:
    option = columns_option(body.headings["tag"], IGNORE)
    return f"If every row is a tag of its own, give {option}."
