"""Releases in one table and recoveries in another, as banding offices keep them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayestag.common.arrays import Codes, Integers, Mask
from bayestag.common.labels import squeeze
from bayestag.common.phrases import listing, quoted
from bayestag.errors import DataError
from bayestag.formats.counts.cohorts import Cohorts, cohorts_of
from bayestag.formats.counts.date_columns import (
    Times,
    came_back_early,
    check_first_month,
    read_times,
    recovery_periods_of,
    release_periods,
)
from bayestag.formats.counts.filters import Filter, filters_of, passing
from bayestag.formats.counts.kinds import IF_RECAPTURED, kinds_of, require_no_captures
from bayestag.formats.counts.live_records import Marked, counted_encounters, encounters
from bayestag.formats.counts.matching import (
    NONE,
    match_cohorts,
    match_tags,
    report_other_places,
    shared_labels,
)
from bayestag.formats.counts.study_years import (
    check_last_step,
    recovery_periods,
    report_empty_years,
    without_late_releases,
)
from bayestag.formats.counts.totals import split_totals
from bayestag.formats.layouts.body import Body
from bayestag.formats.options import Options
from bayestag.formats.remarks import about, remark
from bayestag.formats.spelling.cell_values import UNKNOWN
from bayestag.formats.spelling.headings import IGNORE, OF_RETURNS, columns_option
from bayestag.formats.table_arrays import TableArrays

_RELEASES, _RECOVERIES = "the releases", "the recoveries"
_MOST_NAMED = 20  # rows


@dataclass(frozen=True)
class _Returns:
    """Each recovery's cohort, or `NONE` if it has none; and when its tag was released."""

    body: Body
    cohort: Codes
    out: Times
    release: Codes | None = None  # a number for its tag, if its release was found by that


def read_two_tables(releases: Body, recoveries: Body, options: Options) -> TableArrays:
    options.refuse("a table of releases", "layout", "first_year")
    if absent := [own for own in recoveries.traits if own not in releases]:
        raise DataError(f"The {absent[0]} must be among the releases, for every animal.")
    with about(_RELEASES):
        releases = _without_totals(releases)
        _check_not_serial(releases, options)
        is_single = _animals(releases, options).max() <= 1
    with about(_RECOVERIES):
        recoveries = _without_totals(recoveries)
    have_tags = "tag" in releases and "tag" in recoveries
    if have_tags and not is_single and not releases.text["tag"].is_unique:
        recoveries, have_tags = recoveries.set_aside("tag"), False  # they are codes of batches
    if options.recaptures is not None:
        if not have_tags or _animals(releases, options).min() != 1 or not is_single:
            raise DataError("recaptures= needs a row for each animal, and its tag in both tables.")
        return _with_live_captures(releases, recoveries, options)
    join = _by_tag if have_tags else _by_cohort
    releases, cohorts, returns = join(releases, recoveries, options)
    released = np.bincount(cohorts.of_row, _animals(releases, options)).astype(np.int64)
    with about(_RECOVERIES):
        return _counted(_matched(returns), cohorts, released, options)


def _with_live_captures(releases: Body, recoveries: Body, options: Options) -> TableArrays:
    releases, cohorts, returns = _by_tag(releases, recoveries, options)
    with about(_RELEASES):
        marked = Marked(cohorts, read_times(releases, ["release"], options)[0])
    with about(_RECOVERIES):
        returns = _matched(returns)
        assert returns.release is not None
        back = _recovery_times(returns, options)
        met = encounters(returns.body, returns.release, back, marked, options)
        return counted_encounters(marked, met, options)


def _recovery_times(returns: _Returns, options: Options) -> Times:
    body = returns.body
    if body.text.empty:
        raise DataError("No row is left. Check keep=.")
    (back,) = read_times(body, ["recovery"], options)
    if not back.happened.all():
        raise body.error(back.happened.argmin(), back.column, "every recovery needs this date.")
    check_first_month([returns.out, back], body.calendar, options)
    if body.calendar.is_annual:
        _check_season(returns.out, back, options)
    return back


def _without_totals(body: Body) -> Body:
    rows, totals = split_totals(body)
    if len(totals.text):
        remark(f"Left out row {listing(totals.text.index)} as totals.")
    return rows


def _check_not_serial(releases: Body, options: Options) -> None:
    """A bare Number heads a count in some tables, and numbers the rows or the bands in others."""
    heading = releases.headings.get("released", "")
    if squeeze(heading) in ("n", "number") and "released" not in releases.explained:
        steps = np.diff(releases.counts("released", options.thousands))
        if len(steps) > 1 and (steps == 1).mean() > 0.5:
            raise DataError(
                f"{quoted(heading)} counts up row by row, so it may be no number released. Give "
                f"{columns_option(heading, IGNORE)}, or the meaning tag or released."
            )


def _by_tag(releases: Body, recoveries: Body, options: Options) -> tuple[Body, Cohorts, _Returns]:
    with about(_RELEASES):
        kept = passing(releases, filters_of(releases, options), of_recoveries=False)
        omitted, releases = releases.take(~kept), releases.take(kept)
        out, cohorts = _release_cohorts(releases, options)
    rows = match_tags(releases, recoveries)
    is_wanted = (rows != NONE) | ~recoveries.text["tag"].isin(omitted.text["tag"]).to_numpy()
    recoveries, rows = recoveries.take(is_wanted), rows[is_wanted]
    with about(_RECOVERIES):
        # A label of the release has done its work there, and may have changed by the recovery.
        own = [f for f in filters_of(recoveries, options) if not _is_label(f, releases)]
        passes = passing(recoveries, own, of_recoveries=True)
    rows = rows[passes]
    report_other_places(releases, recoveries.take(passes), rows)
    cohort = np.where(rows == NONE, NONE, cohorts.of_row[rows])
    # A batch of tags with one code, as coded wires have, can come back many times.
    is_batch = _animals(releases, options)[rows] > 1
    tag = np.where(is_batch, len(releases.text) + np.arange(len(rows)), rows)
    return releases, cohorts, _Returns(recoveries.take(passes), cohort, out.take(rows), tag)


def _by_cohort(
    releases: Body, recoveries: Body, options: Options
) -> tuple[Body, Cohorts, _Returns]:
    if "release_date" not in recoveries and "release_year" not in recoveries:
        raise DataError(
            "A recovery finds its release by a tag that has a row of its own among the releases, "
            "or by its year of release. The recoveries have neither. Add one, or name it with "
            "columns=."
        )
    releases, recoveries = _filtered_alike(releases, recoveries, options)
    releases, recoveries = shared_labels(releases, recoveries)
    with about(_RELEASES):
        _, cohorts = _release_cohorts(releases, options)
    with about(_RECOVERIES):
        if recoveries.text.empty:
            raise DataError("No row is left. Check keep=.")
        (out,) = read_times(recoveries, ["release"], options)
        own = cohorts_of(recoveries, release_periods(recoveries, out, options))
    return releases, cohorts, _Returns(recoveries, match_cohorts(cohorts, own), out)


def _filtered_alike(releases: Body, recoveries: Body, options: Options) -> tuple[Body, Body]:
    """Without tags, the recoveries of the releases left out must be known by the same column."""
    of_releases, of_recoveries = filters_of(releases, options), filters_of(recoveries, options)
    for own in of_releases:
        if recoveries.headed(own.heading) is None:
            raise DataError(
                f"keep= leaves out releases by {quoted(own.heading)}, but their recoveries cannot "
                "be known without tags. Give keep= a heading that both tables have, or use "
                "data.select."
            )
    shared = [own for own in of_recoveries if releases.headed(own.heading)]
    with about(_RELEASES):
        kept = passing(releases, of_releases, of_recoveries=False)
    with about(_RECOVERIES):
        of_kept = recoveries.take(passing(recoveries, shared, of_recoveries=False))
        rest = [own for own in filters_of(of_kept, options) if not releases.headed(own.heading)]
        return releases.take(kept), of_kept.take(passing(of_kept, rest, of_recoveries=True))


def _is_label(own: Filter, releases: Body) -> bool:
    return own.meaning not in OF_RETURNS and releases.headed(own.heading) is not None


def _release_cohorts(releases: Body, options: Options) -> tuple[Times, Cohorts]:
    (out,) = read_times(releases, ["release"], options)
    return out, cohorts_of(releases, release_periods(releases, out, options))


def _animals(body: Body, options: Options) -> Integers:
    """How many each row stands for."""
    columns = [meaning for meaning in ("released", "count") if meaning in body]
    if not columns:
        return np.ones(len(body.text), dtype=np.int64)
    numbers = body.counts(columns[0], options.thousands)
    if (numbers < 0).any():
        raise body.error((numbers < 0).argmax(), columns[0], "give the number of animals.")
    return numbers


def _matched(returns: _Returns) -> _Returns:
    lost = returns.cohort == NONE
    if lost.any():
        by = "cohort" if returns.release is None else "tag"
        rows = returns.body.name_rows(
            lost, f"of {len(lost):,} rows match no release by {by}", _MOST_NAMED
        )
        if lost.all():
            raise DataError(
                f"{rows}. Check that the two tables belong together, and spell it alike."
            )
        remark(f"{rows}, and were left out.")
    release = None if returns.release is None else returns.release[~lost]
    return _Returns(
        returns.body.take(~lost), returns.cohort[~lost], returns.out.take(~lost), release
    )


def _counted(
    returns: _Returns, cohorts: Cohorts, released: Integers, options: Options
) -> TableArrays:
    body, cohort, out = returns.body, returns.cohort, returns.out
    back = _recovery_times(returns, options)
    year, is_dated = recovery_periods_of(body, back, out, options)
    animals, repeated = _animals(body, options), _repeats(returns, back)
    # Such a tag leaves the releases too: kept as never seen, it would lower the recovery rate.
    early = ~repeated & came_back_early(back, out, options)
    released = released - np.bincount(cohort[early], animals[early], len(released)).astype(np.int64)

    counted = is_dated & ~repeated & ~early
    periods, empty = recovery_periods(body.calendar, cohorts.release, year[counted], options)
    check_last_step(body.calendar, back, periods, options)
    late = counted & (year > periods[-1])
    counted &= ~late
    kinds, kind = kinds_of(body.take(counted), cohorts.area)
    require_no_captures(kinds)
    cells = cohorts.filled(periods, 0, kinds)
    places = cohort[counted], year[counted] - periods[0], kind
    np.add.at(cells, places, animals[counted])
    if options.blanks == "missing":
        cells[:, np.isin(periods, empty)] = UNKNOWN

    reasons = {
        "that repeat a tag, of which only the first return counts": repeated,
        f"of tags back in under {options.min_days} days, which also leave the releases": early,
        f"of returns after {body.calendar.name(periods[-1])}, whose tags count as never seen": late,
    }
    if parts := [body.name_rows(rows, why) for why, rows in reasons.items() if rows.any()]:
        remark(
            f"Left out, of {len(cohort):,} rows: {'; '.join(parts)}.",
            IF_RECAPTURED if repeated.any() else "",
        )
    report_empty_years(body.calendar, empty, options)
    return without_late_releases(cohorts.table(released, periods, cells, None, kinds))


def _repeats(returns: _Returns, back: Times) -> Mask:
    """The rows other than each tag's first return."""
    if "tag" not in returns.body:
        return np.zeros(len(returns.cohort), dtype=bool)
    text = returns.body.text["tag"]
    tags = pd.factorize(text)[0] if returns.release is None else returns.release
    order = np.argsort(back.latest, kind="stable")
    repeated = np.empty(len(tags), dtype=bool)
    repeated[order] = pd.Series(tags[order]).duplicated()
    return repeated & (text != "").to_numpy()


def _check_season(out: Times, back: Times, options: Options) -> None:
    """A calendar year cuts a season in two, unless the releases come at its start."""
    if options.first_month != 1 or "year" in (out.precision, back.precision):
        return
    months = out.earliest[~out.is_inexact].astype("M8[M]").astype(np.int64) % 12 + 1
    if len(months) and months.min() > 3:
        remark(
            f"No tag that came back was released before month {months.min()}, but years were "
            "counted from January.",
            f"If a tagging year starts with the releases, give first_month={months.min()}.",
        )
