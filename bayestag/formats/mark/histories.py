"""LDLD encounter histories: for each year a mark for a capture, and one for a dead recovery."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from bayestag.common import limits
from bayestag.common.ages import age_label
from bayestag.common.phrases import quoted
from bayestag.common.steps import ANNUAL
from bayestag.errors import DataError
from bayestag.formats.counts.cohorts import Cohorts
from bayestag.formats.counts.live_histories import first_capture, table_of_histories
from bayestag.formats.mark.label_comments import group_labels
from bayestag.formats.mark.statements import Statement
from bayestag.formats.options import Options
from bayestag.formats.remarks import remark
from bayestag.formats.table_arrays import TableArrays

_FREQUENCY = re.compile(r"-?[0-9]{1,12}")  # negative for animals lost on capture


def read_histories(statements: list[Statement], text: str, options: Options) -> TableArrays:
    """``text`` is the whole file, whose comments may name the groups."""
    first_history, *first_numbers = statements[0].words
    limits.check_years(1, len(first_history) // 2)
    for statement in statements:
        _check_form(statement, len(first_history), len(first_numbers))
    n_groups = _group_count(statements, len(first_numbers), options.groups or options.ages)
    labels = group_labels(text, n_groups, options)
    tally: Counter[tuple[str, int, int, int]] = Counter()
    for statement in statements:
        history, *words = statement.words
        try:
            occasion = first_capture(history)
        except DataError as problem:
            raise statement.error(str(problem)) from None
        for group, word in enumerate(words[:n_groups]):
            if not _FREQUENCY.fullmatch(word):
                raise statement.error(f"{quoted(word)} is not a count. Write a whole number.")
            if int(word) < 0 and len(history[::2].replace("0", "")) < 2:
                raise statement.error(f"{word} is not a count. Only a recapture can be a loss.")
            if int(word):
                tally[history, group, occasion, -1 if int(word) < 0 else 1] += int(word)
    if not tally:
        raise DataError("The file has no releases.")
    histories, groups, occasions, _ = zip(*tally, strict=True)
    pairs, of_row = np.unique(np.column_stack([groups, occasions]), axis=0, return_inverse=True)
    marked = Cohorts(
        of_row=of_row,
        calendar=ANNUAL,
        release=labels.first_year + pairs[:, 1],
        group=tuple(labels.names[group] for group in pairs[:, 0]) if labels.names else None,
        age=tuple(age_label(labels.ages[group]) for group in pairs[:, 0]) if labels.ages else None,
        traits={},
    )
    numbers = np.array(list(tally.values()))
    return table_of_histories(histories, marked, numbers, labels.first_year, options)


def _check_form(statement: Statement, digits: int, columns: int) -> None:
    history, *numbers = statement.words
    if not re.fullmatch(r"([01A-Za-z][01])+", history) or not numbers:
        raise statement.error(
            f"{quoted(' '.join(statement.words))} is neither 'recovery matrix group=1;' nor an "
            "LDLD history, with two marks for each year, followed by its frequency."
        )
    if (len(history), len(numbers)) != (digits, columns):
        raise statement.error(
            f"there are {len(history)} digits and {len(numbers)} numbers, but the first "
            f"history has {digits} and {columns}. Look for a lost digit or semicolon."
        )


def _group_count(statements: list[Statement], columns: int, names: Sequence[object] | None) -> int:
    """The numbers after a history are a frequency for each group, and then any covariates."""
    if names is not None:
        if len(names) < columns:
            remark(
                f"Left out the last {columns - len(names)} numbers of each history as covariates."
            )
        return min(len(names), columns)
    rows = [statement.words[1:] for statement in statements]
    whole = all(_FREQUENCY.fullmatch(word) for row in rows for word in row)
    # A row for each animal is in one group. A row for each history is not always of one animal.
    exclusive = whole and all(sum(int(word) != 0 for word in row) <= 1 for row in rows)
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
