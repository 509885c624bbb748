"""LDLD encounter histories: for each year a digit for a release, and one for a dead recovery."""

import re
from collections import Counter
from collections.abc import Sequence

from bayestag.common import limits
from bayestag.common.phrases import quoted
from bayestag.errors import DataError
from bayestag.formats.mark.statements import COUNT, GroupCounts, Statement
from bayestag.formats.remarks import remark

_NEVER = -1  # what str.find gives for a history with no recovery

type _Tally = Counter[tuple[int, int]]  # animals, by occasion of release and of recovery


def read_histories(
    statements: list[Statement], names: Sequence[object] | None
) -> tuple[list[GroupCounts], int]:
    """The counts of each group, and the number of occasions."""
    first_history, *first_numbers = statements[0].words
    occasions = len(first_history) // 2
    limits.check_years(1, occasions)
    for statement in statements:
        _check_form(statement, len(first_history), len(first_numbers))
    n_groups = _group_count(statements, len(first_numbers), names)
    tallies: list[_Tally] = [Counter() for _ in range(n_groups)]
    for statement in statements:
        events = _release_and_recovery(statement)
        frequencies = statement.counts(statement.words[1 : n_groups + 1])
        for tally, frequency in zip(tallies, frequencies, strict=True):
            tally[events] += frequency
    releases = {release for release, _ in tallies[0]}
    limits.check_size(n_groups * len(releases), 1, occasions)
    return [_cohorts(tally, releases, occasions) for tally in tallies], occasions


def _check_form(statement: Statement, digits: int, columns: int) -> None:
    history, *numbers = statement.words
    if not re.fullmatch(r"([01][01])+", history) or not numbers:
        raise statement.error(
            f"{quoted(' '.join(statement.words))} is neither 'recovery matrix group=1;' nor an "
            "LDLD history, with two digits (0 or 1) for each year, followed by its frequency."
        )
    if (len(history), len(numbers)) != (digits, columns):
        raise statement.error(
            f"there are {len(history)} digits and {len(numbers)} numbers, but the first "
            f"history has {digits} and {columns}. Look for a lost digit or semicolon."
        )


def _release_and_recovery(statement: Statement) -> tuple[int, int]:
    history = statement.words[0]
    live, dead = history[::2], history[1::2]
    release, recovery = live.find("1"), dead.find("1")
    if live.count("1") != 1 or dead.count("1") > 1 or _NEVER < recovery < release:
        raise statement.error(
            f"{quoted(history)} is not one release and at most one later recovery. "
            "Histories with live recaptures need another kind of model."
        )
    return release, recovery


def _cohorts(tally: _Tally, releases: set[int], occasions: int) -> GroupCounts:
    cohorts = {}
    for release in releases:
        returns = [tally[release, recovery] for recovery in range(release, occasions)]
        cohorts[release] = (tally[release, _NEVER] + sum(returns), returns)
    return cohorts


def _group_count(statements: list[Statement], columns: int, names: Sequence[object] | None) -> int:
    """The numbers after a history are a frequency for each group, and then any covariates."""
    if names is not None:
        if len(names) < columns:
            remark(
                f"Left out the last {columns - len(names)} numbers of each history as covariates."
            )
        return min(len(names), columns)
    rows = [statement.words[1:] for statement in statements]
    whole = all(COUNT.fullmatch(word) for row in rows for word in row)
    # A row for each animal is in one group. A row for each history is not always of one animal.
    exclusive = whole and all(sum(int(word) > 0 for word in row) <= 1 for row in rows)
    distinct = len({statement.words[0] for statement in statements}) == len(rows)
    if columns > 1 and not exclusive:
        are_frequencies = whole and distinct and any(int(row[0]) > 1 for row in rows)
        if not are_frequencies:
            raise DataError(
                f"Each history has {columns} numbers, which may be groups or covariates. "
                "Name the groups, as in groups=['male', 'female']."
            )
        remark(
            f"The {columns} numbers after each history were read as {columns} groups.",
            "Name them with groups= to confirm that, or to leave out covariates.",
        )
    return columns
