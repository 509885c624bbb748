"""Sizes well above real use. Input beyond them is a slip, and is refused before it is built."""

from bayestag.errors import DataError

YEARS = 500
STEPS = 1_200
FLEETS = 100
AREAS = 30
MOVES = 5_000_000  # origins, by destinations, by cohorts, by steps
COHORTS = 100_000
CELLS = 20_000_000
RECORDS = 10_000_000
COLUMNS = 2_000
FILE_CELLS = 200_000_000
HEADER_ROWS = 100
SHEET_ROWS = 1_048_576  # Excel's own limit
EMPTY_YEARS = 10
ANIMALS = 10**12
LAST_YEAR = 9999
AGE = 200
FILE_BYTES = 2 * 10**9
WORKBOOK_BYTES = 500 * 10**6


def check_size(cohorts: int, first_year: int, last_year: int) -> None:
    """Refuse a table that would be too large, before anything is allocated for it."""
    years = last_year - first_year + 1
    if first_year < 0 or last_year > LAST_YEAR or years > YEARS:
        raise DataError(
            f"The years run from {first_year} to {last_year}, but a table holds at most {YEARS} "
            f"years, between 0 and {LAST_YEAR}. Look for a mistyped year."
        )
    if cohorts > COHORTS:
        raise DataError(
            f"There are {cohorts:,} cohorts, and the limit is {COHORTS:,}. "
            "Check that the group column holds groups and not tag numbers."
        )
    if cohorts * years > CELLS:
        raise DataError(
            f"{cohorts:,} cohorts by {years} years exceed the limit of {CELLS:,} cells. "
            "Look for a mistyped year, or analyse the groups apart."
        )


def check_steps(cohorts: int, steps: int, fleets: int) -> None:
    if steps > STEPS or fleets > FLEETS or cohorts * steps * fleets > CELLS:
        raise DataError(
            f"There are {cohorts:,} cohorts, {steps:,} steps and {fleets:,} fleets. The limits are "
            f"{STEPS:,} steps, {FLEETS} fleets, and {CELLS:,} for the three multiplied. Look for a "
            "mistyped date, or use longer steps."
        )


def check_areas(areas: int) -> None:
    if areas > AREAS:
        raise DataError(
            f"There are {areas:,} areas, and the limit is {AREAS}. Join them into larger ones, "
            "with labels={'area': {...}}."
        )


def check_years(first_year: int, last_year: int) -> None:
    check_size(1, first_year, last_year)


def check_cohorts(cohorts: int) -> None:
    check_size(cohorts, 0, 0)


def check_grid(rows: int, columns: int) -> None:
    """Refuse a file or a frame with too many rows or columns."""
    # A file of the most records allowed also has a header, and perhaps a title.
    if rows > RECORDS + HEADER_ROWS:
        raise DataError(
            f"There are more than {RECORDS:,} rows, which is the limit. Split the file."
        )
    if columns > COLUMNS or rows * columns > FILE_CELLS:
        raise DataError(
            f"There are {columns:,} columns, and the limits are {COLUMNS:,} columns and "
            f"{FILE_CELLS:,} cells. Delete the columns that are not part of the table."
        )
