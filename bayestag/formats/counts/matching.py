"""Which release each recovery belongs to: by its tag, or by the labels of its cohort."""

import re

import numpy as np
import pandas as pd

from bayestag.common.arrays import Codes
from bayestag.common.labels import squeeze
from bayestag.common.phrases import quoted
from bayestag.errors import DataError
from bayestag.formats.counts.cohorts import Cohorts
from bayestag.formats.counts.count_columns import first_repeat
from bayestag.formats.layouts.body import Body
from bayestag.formats.remarks import about, remark
from bayestag.formats.spelling.headings import PLACES

NONE = -1


def match_tags(releases: Body, recoveries: Body) -> Codes:
    """For each recovery, the position of its release, or `NONE`."""
    out, back = releases.text["tag"], recoveries.text["tag"]
    codes, tags = pd.factorize(pd.concat([out, back]))
    own, wanted = codes[: len(out)], codes[len(out) :]
    with about("the releases"):
        _require_distinct(releases, own)
    row_of = np.full(len(tags), NONE)
    row_of[own] = np.arange(len(out))
    rows = row_of[wanted]
    if (lost := rows == NONE).any():
        rows[lost] = _match_loosely(out, back[lost])
        if (found := lost & (rows != NONE)).any():
            why = "found a release only apart from case, spaces, hyphens or first zeros in the tag"
            remark(f"Of the recoveries, {recoveries.name_rows(found, why)}.")
    return rows


def report_other_places(releases: Body, recoveries: Body, rows: Codes) -> None:
    """A bare Area is read as a group, which a recovery takes from its release in ``rows``."""
    if "group" not in releases or "group" not in recoveries or "group" in recoveries.explained:
        return
    name = recoveries.headings["group"]
    differs = recoveries.text["group"].to_numpy() != releases.text["group"].to_numpy()[rows]
    if re.fullmatch(PLACES, squeeze(name)) and (moved := differs & (rows != NONE)).any():
        why = f"have another {quoted(name)} than their release"
        remark(
            f"Of the recoveries, {recoveries.name_rows(moved, why)}. Only that of the release was "
            "used, as a group.",
            "To model movement, head that column of the recoveries recovery_area.",
        )


def match_cohorts(released: Cohorts, recovered: Cohorts) -> Codes:
    """For each recovery, the position of its cohort among those released, or `NONE`."""
    place = {released.name(c): c for c in range(len(released))}
    places = np.array([place.get(recovered.name(c), NONE) for c in range(len(recovered))])
    return places[recovered.of_row]


def shared_labels(releases: Body, recoveries: Body) -> tuple[Body, Body]:
    """Without tags, only a label that both tables have can divide the cohorts."""
    if absent := [own for own in releases.traits if own not in recoveries]:
        raise DataError(f"Without tags to join them by, the recoveries need the {absent[0]} too.")
    if "release_area" in releases and "release_area" not in recoveries:
        raise DataError("Without tags to join them by, the recoveries need the release_area too.")
    for key in ("group", "age"):
        if key in releases and key not in recoveries:
            remark(
                f"Added up the releases over {quoted(releases.headings[key])}, since the "
                "recoveries have neither that column nor a tag to find it by.",
                f"If they have it under another heading, give that the meaning {key} with "
                "columns=.",
            )
            releases = releases.set_aside(key)
        elif key in recoveries and key not in releases:
            remark(
                f"Added up the recoveries over {quoted(recoveries.headings[key])}, which the "
                "releases lack."
            )
            recoveries = recoveries.set_aside(key)
        elif key in recoveries and _may_have_changed(recoveries, key):
            name = recoveries.headings[key]
            remark(
                f"{quoted(name)} among the recoveries was taken to be that at release.",
                "If it is that at recovery, join by tag, or name the right column with columns=.",
            )
    return releases, recoveries


def _may_have_changed(recoveries: Body, key: str) -> bool:
    """A bander's code of age is that at banding; a place, or an age in years, may be either."""
    heading = squeeze(recoveries.headings[key])
    if key in recoveries.explained:
        return False
    if key == "age":
        return heading == "age" and bool(recoveries.text[key].str.isdigit().any())
    return bool(re.fullmatch(PLACES, heading))


def _require_distinct(releases: Body, codes: Codes) -> None:
    blank = (releases.text["tag"] == "").to_numpy()
    if blank.any():
        raise releases.error(
            blank.argmax(), "tag", "the tag has no number. Give it one of its own."
        )
    if np.bincount(codes).max() > 1 and (twice := first_repeat(codes)):
        earlier, later = twice
        raise DataError(
            f"Rows {releases.row(earlier)} and {releases.row(later)} both release the tag "
            f"{quoted(releases.text['tag'].iloc[earlier])}. Keep only its first release: delete "
            "the other, or choose the rows with keep=. If it was caught alive and let go, that "
            "belongs among the recoveries, with the fate alive and recaptures=True."
        )


def _match_loosely(out: pd.Series, back: pd.Series) -> Codes:
    """A spreadsheet drops a tag's first zeros. A spelling that two releases share is no match."""

    def bare(tags: pd.Series) -> pd.Series:
        return tags.str.lower().str.replace(" ", "").str.replace("-", "").str.lstrip("0")

    theirs, wanted = bare(out).reset_index(drop=True), bare(back)
    near = theirs[theirs.isin(wanted) & (theirs != "")].drop_duplicates(keep=False)
    rows = wanted.map(pd.Series(near.index, near.to_numpy()))
    return np.asarray(rows.fillna(NONE), dtype=np.intp)
