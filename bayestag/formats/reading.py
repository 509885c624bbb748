"""The way from a file or a frame to its counts, step by step."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from bayestag.common.ages import is_age_word
from bayestag.common.labels import is_name_of_sum
from bayestag.common.phrases import listing
from bayestag.errors import DataError
from bayestag.formats.counts.encounters import read_encounters
from bayestag.formats.counts.filters import check_keep
from bayestag.formats.counts.liberty import read_liberty
from bayestag.formats.counts.long import read_long
from bayestag.formats.counts.marray import read_marray_rows
from bayestag.formats.counts.records import read_records
from bayestag.formats.counts.two_tables import read_two_tables
from bayestag.formats.counts.wide import read_wide
from bayestag.formats.decoding import decode, file_bytes
from bayestag.formats.grids.sheets import Choice
from bayestag.formats.layouts.area_columns import with_areas_settled
from bayestag.formats.layouts.body import Body
from bayestag.formats.layouts.catalogue import (
    HISTORIES,
    LIBERTY,
    LONG,
    MARRAY,
    RECORDS,
    RECOVERIES,
    RELEASES,
    WIDE,
)
from bayestag.formats.layouts.recognition import body_of, layout_of
from bayestag.formats.mark.inp import read_mark
from bayestag.formats.options import Options
from bayestag.formats.remarks import about, keeping_remarks, remark
from bayestag.formats.sources import Source, columns_of, has_sheets
from bayestag.formats.spelling.cell_values import is_blank
from bayestag.formats.spelling.headings import Headings, columns_option
from bayestag.formats.table_arrays import TableArrays

type Reading = tuple[TableArrays, list[str]]  # with the remarks on what was left out or assumed

_READERS = {
    WIDE: read_wide,
    LIBERTY: read_liberty,
    MARRAY: read_marray_rows,
    LONG: read_long,
    HISTORIES: read_encounters,
    RECORDS: read_records,
}


def read_source(source: Source, options: Options, *, of_tags: bool = False) -> Reading:
    """A frame is read just as a file would be. With ``of_tags`` it must have a row for each tag."""
    options.refuse("one table", "recovery_sheet")
    with keeping_remarks() as remarks:
        if isinstance(source, Path) and source.suffix.lower() == ".inp":
            return read_mark(decode(file_bytes(source), options.encoding), options), remarks
        _refuse_foreign_options([source], options)
        headings = Headings.of(options.columns, options.covariates)
        columns = columns_of(source, Choice(options.sheet, headings), options.encoding)
        headings.require_given(columns.names)
        (columns,) = with_areas_settled(columns)
        layout = layout_of(columns, options.layout)
        body = body_of(columns, layout, options)
        if of_tags and layout is not RECORDS:
            raise DataError(f"This is {body.layout}, with no dates. Use TagData.from_frame.")
        _check_options([body], options)
        if layout not in (RECORDS, HISTORIES):
            options.refuse(body.layout, "recaptures")
        return _labelled(_READERS[layout](body, options), [body], options), remarks


def read_frame(frame: pd.DataFrame, options: Options, *, of_tags: bool = False) -> Reading:
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"Give a pandas DataFrame, not a {type(frame).__name__}.")
    return read_source(frame, options, of_tags=of_tags)


def read_pair(releases: Source, recoveries: Source, options: Options) -> Reading:
    """``recoveries`` may also name a sheet of the file of ``releases``."""
    sheet, is_one_file = options.recovery_sheet, False
    if isinstance(recoveries, Path) and not recoveries.is_file() and has_sheets(releases):
        options.refuse("one workbook", "recovery_sheet")
        recoveries, sheet = releases, str(recoveries)
    if isinstance(recoveries, Path) and isinstance(releases, Path):
        is_one_file = recoveries.samefile(releases)
    if is_one_file and sheet is None:
        raise DataError(
            "The releases and the recoveries are one file. Give recoveries= the other file, or "
            "its sheet."
        )
    if not has_sheets(releases):
        options.refuse("not a workbook", "sheet")
    if not has_sheets(recoveries):
        options.refuse("not a workbook", "recovery_sheet")
    _refuse_foreign_options([releases, recoveries], options)

    given = Headings.of(options.columns, options.covariates)
    first = Choice(options.sheet, replace(given, side="release"), sheet if is_one_file else None)
    second = Choice(sheet, replace(given, side="recovery"), option="recovery_sheet")
    with keeping_remarks() as remarks:
        with about("the releases"):
            out = columns_of(releases, first, options.encoding)
        with about("the recoveries"):
            back = columns_of(recoveries, second, options.encoding)
        given.require_given([*out.names, *back.names])
        out, back = with_areas_settled(out, back)
        with about("the releases"):
            bodies = [body_of(out, RELEASES, options)]
        with about("the recoveries"):
            bodies.append(body_of(back, RECOVERIES, options))
        if bodies[0].calendar != bodies[1].calendar:
            raise DataError("Only one of the tables has quarters. Give both, or give step='year'.")
        _check_options(bodies, options)
        return _labelled(read_two_tables(bodies[0], bodies[1], options), bodies, options), remarks


def _refuse_foreign_options(sources: Sequence[Source], options: Options) -> None:
    options.refuse("not a MARK .inp file", "groups")
    is_text = [isinstance(own, Path) and not has_sheets(own) for own in sources]
    if not any(map(has_sheets, sources)):
        options.refuse("a text file" if any(is_text) else "a frame", "sheet")
    if not any(is_text):
        options.refuse("a workbook" if any(map(has_sheets, sources)) else "a frame", "encoding")


def _check_options(bodies: Sequence[Body], options: Options) -> None:
    check_keep(bodies, options)
    for meaning in options.labels or ():
        held = ("release_area", "history") if meaning == "area" else (meaning,)
        if not any(own in body for body in bodies for own in held):
            raise DataError(
                f"labels= has codes for {meaning}, but no column holds that. Say which does, as in "
                f"{columns_option('Heading', meaning)}."
            )


def _labelled(table: TableArrays, bodies: Sequence[Body], options: Options) -> TableArrays:
    """With any one age that the user gave, and a remark on groups that may be none."""
    if options.ages is not None:
        if table.age is not None or len(options.ages) > 1:
            raise DataError(
                "ages= names the ages of a MARK file's groups, or the one age of a table that has "
                f"none. For a column of ages, give {columns_option('Heading', 'age')}, and labels= "
                "for its codes."
            )
        table = replace(table, age=(str(options.ages[0]),) * len(table.released))
    if len(table.groups) > 1:
        for group in filter(_is_doubtful_group, table.groups):
            remark(f"{group!r} was read as a group of its own.", "If it is none, remove its rows.")
    if table.groups and table.age is None and all(map(is_age_word, table.groups)):
        remark(
            f"The groups {listing(table.groups)} are named like ages, but in a group the young "
            "never grow up.",
            f"Give {columns_option(bodies[0].headings['group'], 'age')}; in a MARK file, ages=.",
        )
    if table.again:
        _report_excess_releases(table)
    return table


def _report_excess_releases(table: TableArrays) -> None:
    caught = table.counts[:, :, table.kinds.is_live].sum(axis=(0, 2))
    let_go = (table.released * table.is_again) @ (table.periods_out == 0)
    if (excess := let_go > caught).any():
        remark(
            "More animals are released again than were caught alive, in "
            f"{listing(map(table.calendar.name, table.periods[excess]))}.",
            "Check those numbers, unless the cohorts that they came from are left out on purpose.",
        )


def _is_doubtful_group(name: str) -> bool:
    """Such a name may mark an unknown group, or rows that sum the others."""
    return is_blank(name) or is_name_of_sum(name)
